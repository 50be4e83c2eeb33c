//! The live path while the database is away, frozen or locked, and what must not happen meanwhile.

use serde_json::{Value, json};
use simulator::{CallType, Network, Simulator, Urgency};

use crate::support::*;

const RADIO_HZ: u32 = 1000;

/// Starts a gateway whose way to PostgreSQL is a cable that can fail.
async fn through(cable: &Cable, proxy: &str) -> TestApp {
    let installation = Installation::on(Engine::Postgres, proxy, "");
    let tokens = TestApp::add_accounts(&installation).await;
    let serving = installation.serve_through(cable).await;
    TestApp::around(installation, serving, tokens).await
}

async fn simulated(cable: &Cable) -> (TestApp, Simulator) {
    let network =
        Simulator::start("127.0.0.1:0".parse().unwrap(), Network::sample()).await.unwrap();
    (through(cable, &format!("sip:{};transport=tcp", network.local_addr())).await, network)
}

async fn post(desk: &Client, things: &str, thing: &Value, action: &str) {
    desk.post(&format!("/{things}/{}/{action}", thing["id"].as_str().unwrap()), &json!({}))
        .await
        .expect(204);
}

/// Does what a console does after a reload: it acknowledges a new alert, calls that radio, hears it,
/// talks and hangs up.
async fn answer_a_mayday(desk: &Client, network: &Simulator) {
    assert_eq!(desk.get("/me").await.expect(200)["registration"], "registered");
    desk.get("/directory/users?q=engine").await.expect(200);
    desk.events("heartbeat=true&after=1").await.unwrap().next("heartbeat").await;
    let (mut console, mut live) = (Console::open(desk).await, desk.socket("/live").await.unwrap());
    live.say(&json!({"board": true})).await;
    live.next("board").await;

    network.control().raise_alert(&id("engine7")).unwrap();
    let change = live.until(|it| it["data"]["alerts"][0].is_object()).await;
    post(desk, "alerts", &change["data"]["alerts"][0], "acknowledge").await;
    live.until(|it| it["data"]["alerts"][0]["acknowledged_by"] == "desk1").await;

    let new = json!({"kind": "private", "target": id("engine7"), "commencement": "auto"});
    let call = desk.post("/calls", &new).await.expect(202);
    console.floor("idle").await;
    console.press_key(&call);
    let heard = || network.radio(&id("engine7")).unwrap().heard.frames;
    eventually("speech", async || (heard() > 10).then_some(())).await;
    console.say(json!({"type": "key_up"}));
    console.floor("idle").await;
    network.control().talk(&id("engine7")).unwrap();
    console.hears(RADIO_HZ).await;
    post(desk, "calls", &call, "end").await;
    console.until(|view| view["calls"] == json!([])).await;
}

async fn join_fire_ops(desk: &Client) {
    let join = json!({"user": id("desk1"), "group": id("fire-ops"), "affiliated": true});
    desk.post("/affiliations", &join).await.expect(200);
}

#[tokio::test]
async fn a_mayday_is_answered_while_the_database_is_stopped_and_recorded_after_a_restart_of_both() {
    let cable = Cable::lay().await;
    let (mut app, network) = simulated(&cable).await;
    join_fire_ops(&app.desk1).await;
    cable.suffer(Fault::Closed);
    app.serving.logs("lost the database").await;
    answer_a_mayday(&app.desk1, &network).await;
    app.desk1.post("/requests", &group_call("medic4", "ems")).await.expect(503);

    eventually("the spool", async || app.installation.spooled().contains("\"left\"").then_some(()))
        .await;
    app.serving.kill().await;
    let mut serving = app.installation.serve_through(&cable).await;
    serving.logs("waiting for the database").await;
    for (path, status) in [("/healthz", 200), ("/readyz", 503)] {
        assert_eq!(Client::new(&serving.url).at_root(path).await.status, status);
    }
    cable.suffer(Fault::None);
    serving.logs("this node leads").await;
    app.turn_to(serving).await;

    let mut entries = app.supervisor.items("/audit").await;
    entries.retain(|it| it["type"] == "alert.updated" || it["type"] == "call.updated");
    assert!(entries.iter().rev().map(|it| it["at"].as_str()).is_sorted(), "{entries:?}");
    let told: Vec<_> = entries.iter().rev().map(|it| it["message"].as_str().unwrap()).collect();
    let endings =
        ["active.", "acknowledged at desk1.", "ringing.", "active.", "The desk left the call."];
    assert!(
        told.len() == 5 && told.iter().zip(endings).all(|(it, end)| it.ends_with(end)),
        "{told:?}"
    );
    app.installation.run("audit verify").await;
}

#[tokio::test]
async fn a_mayday_and_a_ringing_call_are_answered_while_the_database_is_frozen() {
    let cable = Cable::lay().await;
    let (app, network) = simulated(&cable).await;
    join_fire_ops(&app.desk1).await;
    app.desk1
        .call(reqwest::Method::PUT, "/calls/settings", r#"{"auto_answer":false}"#)
        .await
        .expect(200);
    let mut events = app.desk1.events("").await.unwrap();
    cable.suffer(Fault::Silence);
    answer_a_mayday(&app.desk1, &network).await;

    let mut console = Console::open(&app.desk1).await;
    network.control().call(&id("medic4"), &id("desk1"), CallType::Normal).unwrap();
    post(&app.desk1, "calls", &console.call("ringing").await, "answer").await;
    console.call("active").await;
    let mut live = app.desk1.socket("/live").await.unwrap();
    live.until(|it| it["data"]["has_storage"] == false).await;

    cable.suffer(Fault::None);
    live.until(|it| it["data"]["has_storage"] == true).await;
    events
        .until(|it| it["data"]["caller"] == id("medic4") && it["data"]["state"] == "active")
        .await;
}

#[tokio::test]
async fn a_locked_table_holds_up_only_those_who_need_it() {
    for (table, needs_it) in [("credentials", "/requests"), ("favourites", "/directory/favourites")]
    {
        let cable = Cable::lay().await;
        let (app, network) = simulated(&cable).await;
        join_fire_ops(&app.desk1).await;
        let mut database = Database::of(&app.installation).await;
        database.run(&format!("BEGIN; LOCK TABLE {table}")).await;
        let reads = futures_util::future::join_all((0..5).map(|_| app.desk2.get(needs_it)));
        let waiting = format!("pg_locks WHERE NOT granted AND relation = '{table}'::regclass");
        let meanwhile = async {
            eventually("a blocked read", async || {
                (database.count(&waiting).await > 0).then_some(())
            })
            .await;
            answer_a_mayday(&app.desk1, &network).await;
            // The gateway gives a blocked read up after ten seconds, and says so.
            assert!(
                !app.serving.log.borrow().contains("lock timeout"),
                "the live path waited for {table}"
            );
            database.run("ROLLBACK").await;
        };
        tokio::join!(reads, meanwhile);
    }
}

#[tokio::test]
async fn a_leader_without_the_database_keeps_its_desks_registered() {
    let (cable, mut peer) = (Cable::lay().await, Peer::granting(2).await);
    let mut app = through(&cable, &peer.uri()).await;
    cable.suffer(Fault::Closed);
    app.serving.logs("lost the database").await;
    let before = peer.registers();
    eventually("refreshes", async || (peer.registers() >= before + 8).then_some(())).await;
    assert_eq!(peer.tell("desk1", &alert("engine7", RAISED)).await, 200);
    assert_eq!(app.desk1.get("/board").await.expect(200)["alerts"][0]["user"], id("engine7"));
}

#[tokio::test]
async fn a_credential_that_was_revoked_before_the_outage_stays_revoked() {
    let (cable, peer) = (Cable::lay().await, Peer::start().await);
    let mut app = through(&cable, &peer.uri()).await;
    let browser = app.stranger().signed_in("desk1").await;
    let mut live = browser.socket("/live").await.unwrap();
    browser.delete("/session").await.expect(204);
    assert_eq!(live.close_code().await, 4401);
    cable.suffer(Fault::Closed);
    app.serving.logs("lost the database").await;
    browser.get("/board").await.expect(503);
    app.desk1.get("/board").await.expect(200);
}

#[tokio::test]
async fn a_dead_leaders_spool_reaches_the_next_leader_when_that_machine_is_back() {
    let cable = Cable::lay().await;
    let (mut app, network) = simulated(&cable).await;
    let (radios, mut console) = (network.control(), Console::open(&app.desk1).await);
    join_fire_ops(&app.desk1).await;
    radios.raise_alert(&id("engine9")).unwrap();
    let earlier =
        app.desk1.await_body("/alerts", |it| it["items"][0].is_object()).await["items"][0].take();
    let call_me = with(private_call("medic4", "desk1"), json!({"commencement": "manual"}));
    let request = app.desk1.send(&call_me).await;
    let call = console.call("ringing").await;
    app.desk1
        .await_body(&request, |it| it["call"] == call["id"] && it["state"] == "accepted")
        .await;

    cable.suffer(Fault::Closed);
    post(&app.desk1, "calls", &call, "answer").await;
    radios.cancel_alert(&id("engine9")).unwrap();
    radios.raise_alert(&id("engine7")).unwrap();
    radios.ask_for_call_back(&id("ladder2"), &id("desk1"), Urgency::High).unwrap();
    let is_spooled = || {
        ["\"active\",", "cancelled", "engine7", "ladder2"]
            .iter()
            .all(|it| app.installation.spooled().contains(it))
    };
    eventually("the spool", async || is_spooled().then_some(())).await;
    app.serving.kill().await;

    // The next leader is on another machine, so it has a spool of its own.
    let [spool, away] = ["dispatch.spool", "away"].map(|name| app.installation.path(name));
    std::fs::rename(&spool, &away).unwrap();
    app.start_again().await;
    // This takes the revision that the cancel in the spool has too.
    post(&app.desk1, "alerts", &earlier, "acknowledge").await;
    assert_eq!(app.desk1.state(&request).await, "accepted");

    let mut standby = app.installation.command("serve");
    let _standby = standby.env("MCPTT_DISPATCH_DATABASE_SPOOL", away).spawn().unwrap();
    let users =
        |list: &Value| json!(Vec::from_iter(list.as_array().unwrap().iter().map(|it| &it["user"])));
    let is_whole = |board: &Value| {
        users(&board["alerts"]) == json!([id("engine7")])
            && users(&board["call_backs"]) == json!([id("ladder2")])
    };
    app.desk1.await_body("/board", is_whole).await;
    app.desk1.await_body(&request, |request| request["state"] == "succeeded").await;
    assert_eq!(users(&json!(app.desk1.items("/alerts?active=true").await)), json!([id("engine7")]));
}

#[tokio::test]
async fn a_desk_that_registers_anew_without_the_database_rejoins_its_groups() {
    let cable = Cable::lay().await;
    let (mut app, network) = simulated(&cable).await;
    join_fire_ops(&app.desk1).await;
    cable.suffer(Fault::Closed);
    app.serving.logs("lost the database").await;
    let address = network.local_addr();
    network.shutdown().await;
    let _network = Simulator::start(address, Network::sample()).await.unwrap();
    app.serving.logs("desk is off the network").await;
    let own = format!("/affiliations?user={}", id("desk1"));
    app.desk1.await_body(&own, |groups| groups["items"][0]["id"] == id("fire-ops")).await;
}

#[tokio::test]
async fn a_request_is_refused_if_its_rights_cannot_be_read_after_its_check() {
    let (app, mut peer) = TestApp::scripted("").await;
    let mut database = Database::of(&app.installation).await;
    let checked = with(group_call("ladder2", "hazmat"), json!({"verify_affiliation": true}));
    let request = app.desk1.send(&checked).await;
    let subscribe = peer.receive().await;
    database.run("ALTER TABLE accounts RENAME TO unreadable").await;
    let affiliated = format!(
        "<presence xmlns='urn:ietf:params:xml:ns:pidf' xmlns:m='urn:3gpp:ns:mcpttPresInfo:1.0' entity='{}'>\
         <tuple id='radio'><status><m:affiliation group='{}' status='affiliated'/></status></tuple></presence>",
        id("ladder2"),
        id("hazmat")
    );
    peer.tell_once(&subscribe, &affiliated).await;
    let checking = "requests WHERE state = 'checking'";
    eventually("the check's end", async || (database.count(checking).await == 0).then_some(()))
        .await;
    database.run("ALTER TABLE unreadable RENAME TO accounts").await;
    let request = app.desk1.get(&request).await.expect(200);
    assert_eq!(
        json!([request["state"], request["cause"]["code"]]),
        json!(["refused", "storage_unavailable"])
    );
}

#[tokio::test]
async fn a_disabled_desk_leaves_the_network_although_its_account_could_not_be_read_at_first() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    let mut database = Database::of(&app.installation).await;
    database.run("UPDATE accounts SET disabled = TRUE WHERE name = 'desk2'").await;
    database.run("ALTER TABLE accounts RENAME TO unreadable").await;
    database.add_event("account.updated", "desk2", "{}").await;
    app.serving.logs("cannot read an account").await;
    database.run("ALTER TABLE unreadable RENAME TO accounts").await;
    let is_gone = async || (peer.tell("desk2", &alert("engine7", "")).await == 404).then_some(());
    eventually("the desk to leave", is_gone).await;
}
