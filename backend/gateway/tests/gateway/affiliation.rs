//! Checking, changing and watching affiliation, against the simulator.

use futures_util::future::join_all;
use serde_json::{Value, json};
use simulator::{Group, Network, Radio, Simulator};

use crate::support::*;

fn checked(user: &str, group: &str) -> Value {
    with(group_call(user, group), json!({"verify_affiliation": true}))
}

fn change(user: &str, group: &str, affiliated: bool) -> Value {
    json!({"user": id(user), "group": id(group), "affiliated": affiliated})
}

/// As the simulator has them, on the user's first device.
fn groups(network: &Simulator, user: &str) -> Vec<String> {
    let mut groups = network.radio(&id(user)).unwrap().devices.remove(0).affiliated;
    groups.sort();
    groups
}

fn is_affiliated_to(view: &Value, groups: &[&str]) -> bool {
    let items = view["items"].as_array().unwrap().iter();
    let ids = items.filter(|item| item["status"] == "affiliated").map(|it| it["id"].clone());
    view["knowledge"] == "known" && ids.eq(groups.iter().map(|group| json!(id(group))))
}

/// Adds a group to the network, with a new radio for each of its affiliated members.
fn add_group(network: &mut Network, name: &str, members: impl Iterator<Item = String>) {
    let members: Vec<_> = members.map(|member| id(&member)).collect();
    let model = Radio { affiliated: vec![id(name)], ..network.radios[0].clone() };
    network.radios.extend(members.iter().map(|id| Radio { id: id.clone(), ..model.clone() }));
    network.groups.push(Group { id: id(name), members, ..network.groups[0].clone() });
}

async fn members_of(app: &TestApp, group: &str) -> Value {
    let path = format!("/affiliations?group={}", id(group));
    app.desk1.await_body(&path, |view| view["knowledge"] != "pending").await
}

async fn steps(client: &Client, path: &str) -> Vec<Value> {
    client
        .items(&format!("{path}/timeline"))
        .await
        .iter()
        .map(|step| step["code"].clone())
        .collect()
}

#[tokio::test]
async fn a_user_is_affiliated_and_called_and_keeps_every_earlier_group() {
    let (app, network) = TestApp::simulated("").await;
    let path = app.desk1.send(&checked("ladder2", "hazmat")).await;
    assert_eq!(app.desk1.result(&path).await["state"], "succeeded");
    assert_eq!(groups(&network, "ladder2"), [id("fire-ops"), id("hazmat")]);
    assert_eq!(
        steps(&app.desk1, &path).await[..4],
        ["checking", "affiliating", "affiliation_changed", "sending"]
    );

    let again = app.desk1.send(&checked("ladder2", "hazmat")).await;
    app.desk1.result(&again).await;
    assert_eq!(steps(&app.desk1, &again).await[..3], ["checking", "affiliated", "sending"]);
    eventually("no subscription", async || network.subscriptions().is_empty().then_some(())).await;
}

#[tokio::test]
async fn a_check_that_fails_says_why_and_the_message_never_leaves() {
    let (app, network) = TestApp::simulated("mcptt.affiliation_timeout_s = 4").await;
    let view_only = json!({"rights": ["remote-group-call", "view-affiliation"]});
    app.admin.patch("/accounts/desk2", &view_only).await.expect(200);
    for (desk, user, group, code) in [
        (&app.desk2, "ladder2", "hazmat", "not_affiliated"),
        (&app.desk1, "brush6", "fire-ops", "no_device"),
        (&app.desk1, "patrol22", "police-north", "affiliation_not_confirmed"),
    ] {
        let result = desk.send_and_wait(&checked(user, group)).await;
        assert_eq!(json!([result["state"], result["cause"]["code"]]), json!(["refused", code]));
        assert_eq!(network.radio(&id(user)).unwrap().requests, 0);
    }
    let no_member = app.desk1.send_and_wait(&checked("engine7", "traffic")).await;
    assert_eq!(no_member["state"], "refused");
    assert_eq!(groups(&network, "engine7"), [id("fire-ops"), id("hazmat")]);
    let unknown = app.desk1.send_and_wait(&checked("nobody", "hazmat")).await;
    assert_eq!(unknown["cause"]["code"], "affiliation_not_known");
}

#[tokio::test]
async fn without_the_right_nothing_is_asked_of_the_network() {
    let (app, mut peer) = TestApp::scripted("").await;
    app.desk2.post("/requests", &checked("ladder2", "hazmat")).await.expect(403);
    app.desk2.get(&format!("/affiliations?user={}", id("ladder2"))).await.expect(403);
    for caller in [&app.desk2, &app.supervisor] {
        caller.post("/affiliations", &change("ladder2", "hazmat", true)).await.expect(403);
    }
    let mut live = app.desk2.socket("/affiliations/live").await.unwrap();
    live.say(&json!({"users": [id("ladder2")]})).await;
    live.until(|view| view["knowledge"] == "not-known").await;

    app.desk2.send(&group_call("engine7", "fire-ops")).await;
    assert!(peer.receive().await.text.starts_with("MESSAGE"));
}

#[tokio::test]
async fn two_dispatchers_who_change_one_user_at_once_lose_neither_change() {
    let mut sample = Network::sample();
    sample.desks[1].may_change_affiliation = true;
    let added = ["ems", "hazmat", "traffic"];
    for group in sample.groups.iter_mut().filter(|it| [id("ems"), id("traffic")].contains(&it.id)) {
        group.members.push(id("ladder2"));
    }
    let network = Simulator::start("127.0.0.1:0".parse().unwrap(), sample).await.unwrap();
    let app = TestApp::start(&format!("sip:{}", network.local_addr()), "").await;
    app.admin
        .patch("/accounts/desk2", &json!({"rights": ["change-affiliation"]}))
        .await
        .expect(200);

    let changes = added.map(|group| change("ladder2", group, true));
    let desks = [&app.desk1, &app.desk2, &app.desk1];
    for answer in
        join_all(desks.iter().zip(&changes).map(|(desk, it)| desk.post("/affiliations", it))).await
    {
        assert_eq!(answer.expect(200)["result"], "changed");
    }
    assert_eq!(groups(&network, "ladder2"), ["ems", "fire-ops", "hazmat", "traffic"].map(id));
}

#[tokio::test]
async fn deaffiliating_takes_one_group_and_is_on_the_record() {
    let (app, network) = TestApp::simulated("").await;
    let mut events = app.supervisor.events("").await.unwrap();
    for (group, left) in [("hazmat", &[id("fire-ops")][..]), ("fire-ops", &[])] {
        app.desk1.post("/affiliations", &change("engine7", group, false)).await.expect(200);
        assert_eq!(groups(&network, "engine7"), left);
    }
    for result in ["asked", "changed"] {
        let record = events.next("affiliation.changed").await["data"].take();
        assert_eq!(json!([record["dispatcher"], record["result"]]), json!(["desk1", result]));
    }
}

#[tokio::test]
async fn watchers_share_one_subscription_which_is_rebuilt_and_ends_when_unused() {
    let (app, network) = TestApp::simulated("").await;
    let interest = json!({"users": [id("ladder2")]});
    let mut tabs = Vec::new();
    for _ in 0..2 {
        let mut tab = app.desk1.socket("/affiliations/live").await.unwrap();
        tab.say(&interest).await;
        tab.until(|view| is_affiliated_to(view, &["fire-ops"])).await;
        tabs.push(tab);
    }
    assert_eq!(network.subscriptions(), [id("ladder2")]);
    network.set_affiliation(&id("ladder2"), 0, &[&id("hazmat")]).unwrap();
    tabs[0].until(|view| is_affiliated_to(view, &["hazmat"])).await;

    let address = network.local_addr();
    network.shutdown().await;
    tabs[0].until(|view| view["knowledge"] == "not-known").await;
    let network = Simulator::start(address, Network::sample()).await.unwrap();
    tabs[0].until(|view| is_affiliated_to(view, &["fire-ops"])).await;

    drop(tabs);
    eventually("no subscription", async || network.subscriptions().is_empty().then_some(())).await;
}

#[tokio::test]
async fn a_group_shows_its_affiliated_members_unless_the_server_will_not_say() {
    let (app, _network) = TestApp::simulated("").await;
    assert!(is_affiliated_to(&members_of(&app, "traffic").await, &["motor1", "motor2"]));
    assert_eq!(members_of(&app, "police-south").await["knowledge"], "not-known");
}

#[tokio::test]
async fn a_group_of_ten_thousand_is_read_whole_and_one_past_the_limit_disturbs_nothing_else() {
    let mut sample = Network::sample();
    add_group(&mut sample, "region", (0..10_000).map(|number| format!("unit{number}")));
    // A few very long IDs pass the limit on a NOTIFY more cheaply than 60,000 members would.
    add_group(&mut sample, "nation", (0..9).map(|number| number.to_string().repeat(1_000_000)));
    let (app, _network) = TestApp::on_network(sample, "").await;

    let nation = members_of(&app, "nation").await;
    assert_eq!(nation["knowledge"], "not-known");
    assert!(nation["reason"].as_str().unwrap().contains("the limit is 8388608"), "{nation}");
    let region = members_of(&app, "region").await;
    assert_eq!(region["items"].as_array().unwrap().len(), 10_000, "{}", region["reason"]);
    assert!(!app.serving.log.borrow().contains("no contact with the SIP proxy"));
}

#[tokio::test]
async fn a_desk_rejoins_its_groups_when_the_network_has_forgotten_them() {
    let (app, network) = TestApp::simulated("").await;
    for (group, affiliated) in
        [("ems", true), ("hazmat", true), ("traffic", true), ("hazmat", false)]
    {
        app.desk2.post("/affiliations", &change("desk2", group, affiliated)).await.expect(200);
    }
    let address = network.local_addr();
    network.shutdown().await;
    app.desk2.await_registration("retrying").await;
    let _network = Simulator::start(address, Network::sample()).await.unwrap();
    let own = format!("/affiliations?user={}", id("desk2"));
    app.desk2.await_body(&own, |view| is_affiliated_to(view, &["ems", "traffic"])).await;
}

#[tokio::test]
async fn a_restart_refuses_a_request_that_was_being_checked() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    let path = app.desk1.send(&checked("ladder2", "hazmat")).await;
    assert!(peer.receive().await.text.starts_with("SUBSCRIBE"));
    assert_eq!(app.desk1.state(&path).await, "checking");
    app.serving.kill().await;
    app.start_again().await;
    assert_eq!(app.desk1.state(&path).await, "refused");
}

#[tokio::test]
async fn a_lapsed_authorisation_is_renewed_and_the_request_is_not_resent() {
    let (app, network) = TestApp::simulated("").await;
    network.forget_authorisation(&id("desk1")).unwrap();
    let request = group_call("engine7", "fire-ops");
    assert_eq!(app.desk1.send_and_wait(&request).await["cause"]["warning"], 141);
    let own = format!("/affiliations?user={}", id("desk1"));
    app.desk1.await_body(&own, |view| view["knowledge"] == "known").await;
    app.desk1.await_registration("registered").await;
    assert_eq!(app.desk1.send_and_wait(&request).await["state"], "succeeded");
    assert_eq!(network.radio(&id("engine7")).unwrap().requests, 1);
}

#[tokio::test]
async fn a_server_that_tells_only_once_is_enough_unless_the_right_has_gone_meanwhile() {
    let (app, mut peer) = TestApp::scripted("").await;
    let affiliated = format!(
        "<presence xmlns='urn:ietf:params:xml:ns:pidf' entity='{}'><tuple id='1'><status>\
         <affiliation xmlns='' group='{}' status='affiliated'/></status></tuple></presence>",
        id("ladder2"),
        id("hazmat"),
    );
    let sent = app.desk1.send(&checked("ladder2", "hazmat")).await;
    let subscribe = peer.receive().await;
    peer.tell_once(&subscribe, &affiliated).await;
    while !peer.accept().await.text.starts_with("MESSAGE") {}
    peer.tell("desk1", &outcome("ladder2", "hazmat", "success")).await;
    assert_eq!(app.desk1.state(&sent).await, "succeeded");

    let withdrawn = app.desk1.send(&checked("ladder2", "hazmat")).await;
    let subscribe = peer.receive().await;
    app.admin.patch("/accounts/desk1", &json!({"rights": []})).await.expect(200);
    peer.tell_once(&subscribe, &affiliated).await;
    assert_eq!(app.desk1.result(&withdrawn).await["cause"]["code"], "not_allowed");
}
