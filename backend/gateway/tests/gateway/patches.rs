//! Patches: making them, talking on them, and that they can always be removed.

use serde_json::{Value, json};
use simulator::{CallType, Network};

use crate::support::*;

fn of(groups: [&str; 2]) -> Value {
    json!({"groups": groups.map(id)})
}

fn path_of(patch: &Value) -> String {
    format!("/patches/{}", patch["id"].as_str().unwrap())
}

async fn await_patches(client: &Client, count: usize) -> Value {
    client.await_body("/board", |board| board["patches"].as_array().unwrap().len() == count).await["patches"].take()
}

#[tokio::test]
async fn the_key_for_one_group_reaches_the_other_and_a_radio_of_that_is_heard() {
    for network in both_networks() {
        let (app, simulator) = with_documents(network, "").await;
        join(&app.desk1, "desk1", &["fire-ops"]).await;
        let incident = app
            .desk1
            .post("/incidents", &json!({"title": "Crash", "groups": [id("fire-ops")]}))
            .await
            .expect(201);
        let mut console = Console::open(&app.desk1).await;
        let patch = app.desk1.post("/patches", &of(["fire-ops", "police-north"])).await.expect(201);
        assert_eq!(pick(&patch, "state name"), json!(["active", "Fire Ops + Police North"]));

        simulator.control().call(&id("patrol11"), &id("police-north"), CallType::Normal).unwrap();
        let call = console.call("active").await;
        assert_eq!(pick(&call, "target patched"), pick(&patch, "uri groups"));
        console.hears(RADIO_HZ).await;
        console.floor("idle").await;
        let heard = || simulator.radio(&id("patrol12")).unwrap().heard;
        let before = heard().frames;
        console.say(json!({"type": "press", "groups": [id("fire-ops")]}));
        eventually("the desk's voice", async || (heard().frames > before + 15).then_some(())).await;
        assert!(heard().strongest_frequency().unwrap().abs_diff(MICROPHONE_HZ) <= 25);
        hang_up(&app.desk1, &mut console, &call).await;

        app.desk1
            .post("/calls", &json!({"kind": "group", "target": id("fire-ops")}))
            .await
            .expect(202);
        assert_eq!(console.call("active").await["target"], patch["uri"]);
        app.desk1.delete(&path_of(&patch)).await.expect(204);
        console.falls_quiet().await;
        assert!(simulator.control().patches().is_empty());
        let timeline = format!("/incidents/{}/timeline", incident["id"].as_str().unwrap());
        let words =
            ["The patch Fire Ops + Police North: Removed.", "Patrol 11 to Fire Ops + Police North"];
        app.desk1
            .await_body(&timeline, |it| words.iter().all(|words| it.to_string().contains(words)))
            .await;
    }
}

#[tokio::test]
async fn a_patch_outlasts_a_crash_and_its_desk_removes_it_without_the_right() {
    let (mut app, simulator) = with_documents(Network::sample(), "").await;
    let patch = app.desk1.post("/patches", &of(["ems", "traffic"])).await.expect(201);
    app.admin.patch("/accounts/desk1", &json!({"withhold": ["patch"]})).await.expect(200);
    app.serving.kill().await;
    app.start_again().await;
    assert_eq!(app.supervisor.items("/patches").await, [patch.clone()]);
    app.desk1.post("/patches", &of(["hazmat", "command"])).await.expect(403);
    app.desk1.delete(&path_of(&patch)).await.expect(204);
    assert!(simulator.control().patches().is_empty());
    assert!(app.desk1.items("/patches").await.is_empty());
}

#[tokio::test]
async fn an_idle_patch_reminds_its_desk_and_a_refusal_names_the_group() {
    let (app, simulator) = with_documents(Network::sample(), "patches.remind_after_s = 1").await;
    let patch = app.desk1.post("/patches", &of(["police-north", "traffic"])).await.expect(201);
    app.desk1.await_body("/board", |board| board["patches"][0]["idle"] == true).await;
    app.desk1.post(&format!("{}/keep", path_of(&patch)), &json!({})).await.expect(204);
    await_entry(&app.supervisor, "The patch Police North + Traffic: Kept.").await;

    let refusal = app.desk1.post("/patches", &of(["hazmat", "traffic"])).await.expect(409);
    assert_eq!(
        pick(&refusal, "code detail"),
        json!(["patched", "Traffic is in another patch. Remove that first."])
    );
    join(&app.desk1, "desk1", &["ems"]).await;
    let mut console = Console::open(&app.desk1).await;
    simulator.control().call(&id("medic1"), &id("ems"), CallType::Emergency).unwrap();
    console.call("active").await;
    let refusal = app.desk1.post("/patches", &of(["hazmat", "ems"])).await.expect(409);
    assert_eq!(
        pick(&refusal, "code detail"),
        json!(["in_emergency", "The network refuses while there is an emergency on EMS."])
    );
    for groups in [["ems", "ems"], ["ems", "engine7"]] {
        assert_eq!(app.desk1.post("/patches", &of(groups)).await.expect(422)["field"], "groups");
    }
    await_patches(&app.desk1, 1).await;
}

#[tokio::test]
async fn a_patch_from_another_console_shows_once_and_goes_when_the_network_says() {
    let (app, mut peer) = TestApp::scripted("").await;
    let notice = |action| {
        format!(
            "<mcpttregroup xmlns='urn:3gpp:ns:preconfiguredRegroup:1.0'><mcpttregroup-Params>\
             <mcptt-regroup-uri><mcptt-regroup-uri>{}</mcptt-regroup-uri></mcptt-regroup-uri>\
             <groups-for-regroup><group>{}</group><group>{}</group></groups-for-regroup>\
             <regroup-action>{action}</regroup-action></mcpttregroup-Params></mcpttregroup>",
            id("theirs"),
            id("ems"),
            id("traffic")
        )
    };
    let regroup = "application/vnd.3gpp.mcptt-regroup+xml";
    for desk in ["desk1", "desk2"] {
        assert_eq!(peer.request("MESSAGE", desk, regroup, &notice("create")).await, 200);
    }
    let patch = await_patches(&app.desk2, 1).await[0].take();
    assert_eq!(pick(&patch, "uri state dispatcher"), json!([id("theirs"), "active", null]));
    app.desk2.delete(&path_of(&patch)).await.expect(403);
    assert_eq!(peer.request("MESSAGE", "desk1", regroup, &notice("erase")).await, 400);
    assert_eq!(peer.request("MESSAGE", "desk1", regroup, &notice("remove")).await, 200);
    await_patches(&app.desk1, 0).await;
}

#[tokio::test]
async fn a_patch_whose_answer_never_came_stands_unconfirmed_and_can_be_forced_off() {
    let (app, mut peer) =
        TestApp::scripted(&format!("mcptt.preconfigured_group = '{}'", id("spare"))).await;
    let mut answer = async |status| {
        let message = peer.expect("MESSAGE").await;
        peer.answer(&message, status, "").await;
    };
    let asked = of(["ems", "traffic"]);
    let (refusal, ()) = tokio::join!(app.desk1.post("/patches", &asked), answer(504));
    assert_eq!(refusal.expect(409)["code"], "no_response");
    let patch = await_patches(&app.desk1, 1).await[0].take();
    assert_eq!(patch["state"], "unconfirmed");
    for (query, status) in [("", 409), ("?force=true", 204)] {
        let path = format!("{}{query}", path_of(&patch));
        tokio::join!(app.desk1.delete(&path), answer(500)).0.expect(status);
    }
    await_entry(&app.supervisor, "Taken off the boards, though the network may still have it.")
        .await;
}
