//! Voice calls, against the simulator.

use serde_json::{Value, json};
use simulator::Simulator;

use crate::support::*;

const RADIO_HZ: u32 = 1000;

fn call_me(user: &str, commencement: &str) -> Value {
    with(private_call(user, "desk1"), json!({"commencement": commencement}))
}

fn path(call: &Value) -> String {
    format!("/calls/{}", call["id"].as_str().unwrap())
}

async fn act(desk: &Client, call: &Value, action: &str) {
    desk.post(&format!("{}/{action}", path(call)), &json!({})).await.expect(204);
}

async fn ending(desk: &Client, call: &Value) -> Value {
    let over = desk.await_body(&path(call), |call| call["ended_at"].is_string()).await;
    json!([over["state"], over["cause"]["code"]])
}

async fn await_bye(network: &Simulator, user: &str) {
    let has_no_call = async || network.radio(&id(user)).unwrap().call.is_none().then_some(());
    eventually("the BYE", has_no_call).await;
}

#[tokio::test]
async fn call_me_is_heard_and_the_microphone_leaves_only_with_the_key_and_the_floor() {
    // One radio for each packing of AMR-WB.
    for user in ["engine7", "medic4"] {
        let (app, network) = TestApp::simulated("").await;
        let mut console = Console::open(&app.desk1).await;
        let request = app.desk1.send_and_wait(&call_me(user, "auto")).await;
        let call = console.call("active").await;
        assert_eq!(json!([request["state"], request["call"]]), json!(["succeeded", call["id"]]));
        assert_eq!(
            json!([call["request"], call["remotely_initiated"]]),
            json!([request["id"], true])
        );

        assert_eq!(console.floor("taken").await["talker"], id(user));
        console.hears(RADIO_HZ).await;
        console.floor("idle").await;
        let heard = || network.radio(&id(user)).unwrap().heard;
        assert_eq!(heard().frames, 0);

        console.press_key(&call);
        console.floor("granted").await;
        eventually("speech", async || (heard().frames > 25).then_some(())).await;
        assert!(heard().strongest_frequency().unwrap().abs_diff(MICROPHONE_HZ) <= 25);
        console.say(json!({"type": "key_up"}));
        console.hears(MICROPHONE_HZ).await;

        act(&app.desk1, &call, "end").await;
        assert_eq!(ending(&app.desk1, &call).await, json!(["ended", "left"]));
        await_bye(&network, user).await;
    }
}

#[tokio::test]
async fn an_empty_desk_misses_the_call_even_if_it_is_forced() {
    let (app, _network) = TestApp::simulated("").await;
    let request = app.desk1.send_and_wait(&call_me("engine7", "force-auto")).await;
    assert_eq!(request["state"], "failed");
    let call = app.desk1.items("/calls?state=missed").await.remove(0);
    assert_eq!(json!([call["caller"], call["request"]]), json!([id("engine7"), request["id"]]));
    assert_eq!(app.supervisor.items("/calls").await.len(), 1);
    assert_eq!(app.desk2.items("/calls").await.len(), 0);
    app.desk2.get(&path(&call)).await.expect(404);

    let new = json!({"kind": "private", "target": id("engine7")});
    assert_eq!(app.desk1.post("/calls", &new).await.expect(409)["code"], "no_console");
    assert_eq!(app.supervisor.socket("/voice").await.err(), Some(403));
}

#[tokio::test]
async fn a_call_rings_unless_the_caller_and_the_setting_agree_or_it_is_forced() {
    let (app, network) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    let declined = app.desk1.send(&call_me("engine7", "manual")).await;
    let call = console.call("ringing").await;
    act(&app.desk1, &call, "end").await;
    assert_eq!(ending(&app.desk1, &call).await, json!(["ended", "declined"]));
    assert_eq!(app.desk1.result(&declined).await["state"], "failed");

    let off = json!({"auto_answer": false}).to_string();
    app.desk1.call(reqwest::Method::PUT, "/calls/settings", off).await.expect(200);
    console.until(|view| view["settings"]["auto_answer"] == false).await;
    let answered = app.desk1.send(&call_me("medic4", "auto")).await;
    let call = console.call("ringing").await;
    assert_ne!(app.desk1.state(&answered).await, "succeeded");
    act(&app.desk1, &call, "answer").await;
    assert_eq!(app.desk1.result(&answered).await["state"], "succeeded");
    network.control().hang_up(&id("medic4")).unwrap();
    assert_eq!(ending(&app.desk1, &call).await, json!(["ended", "ended_by_network"]));

    assert_eq!(
        app.desk1.send_and_wait(&call_me("engine1", "force-auto")).await["state"],
        "succeeded"
    );
}

#[tokio::test]
async fn a_caller_who_gives_up_leaves_a_missed_call() {
    let (app, network) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1.send(&call_me("engine7", "manual")).await;
    let call = console.call("ringing").await;
    network.control().hang_up(&id("engine7")).unwrap();
    assert_eq!(ending(&app.desk1, &call).await, json!(["missed", "cancelled"]));
}

#[tokio::test]
async fn the_gateway_affiliates_a_desk_before_its_group_call() {
    let (app, _network) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk2).await;
    app.desk2.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
    console.call("active").await;
    let own = app.desk2.get(&format!("/affiliations?user={}", id("desk2"))).await.expect(200);
    assert_eq!(own["items"][0]["id"], id("ems"));
    let is_logged = |page: &Value| page["items"][0]["who"] == "desk2";
    app.supervisor.await_body("/audit?type=affiliation.changed", is_logged).await;
}

#[tokio::test]
async fn a_group_call_is_tried_even_if_the_desk_cannot_be_affiliated() {
    let (app, mut peer) = TestApp::scripted("").await;
    let _console = Console::open(&app.desk1).await;
    let call =
        app.desk1.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
    for (method, headers) in
        [("SUBSCRIBE", ""), ("INVITE", "Warning: 399 pf \"120 user is not affiliated\"\r\n")]
    {
        let request = peer.receive().await;
        assert!(request.text.starts_with(method), "{}", request.text);
        peer.answer(&request, 403, headers).await;
    }
    assert_eq!(ending(&app.desk1, &call).await, json!(["ended", "not_affiliated"]));
}

#[tokio::test]
async fn an_answer_settles_its_request_although_the_gateway_dies_before_it_can_commit() {
    let (mut app, _network) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    let request = app.desk1.send(&call_me("medic4", "manual")).await;
    let call = console.call("ringing").await;
    app.desk1
        .await_body(&request, |it| it["call"] == call["id"] && it["state"] == "accepted")
        .await;
    let mut database = Database::of(&app.installation).await;
    database.lock().await;
    act(&app.desk1, &call, "answer").await;
    console.hears(RADIO_HZ).await;
    eventually("the spool", async || {
        app.installation.spooled().contains("\"active\"").then_some(())
    })
    .await;
    app.serving.kill().await;
    database.run("ROLLBACK").await;

    app.start_again().await;
    assert_eq!(app.desk1.state(&request).await, "succeeded");
    let call = app.desk1.get(&path(&call)).await.expect(200);
    assert_eq!(
        json!([call["answered_at"].is_string(), call["cause"]["code"]]),
        json!([true, "gateway_restarted"])
    );
}

#[tokio::test]
async fn a_group_call_reaches_an_affiliated_desk_and_links_to_its_request() {
    let (app, _network) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    let group = json!({"kind": "group", "target": id("ems")});
    let join = json!({"user": id("desk1"), "group": id("ems"), "affiliated": true});
    app.desk1.post("/affiliations", &join).await.expect(200);
    let request = app.desk1.send(&group_call("medic4", "ems")).await;
    let call = console.call("active").await;
    app.desk1
        .await_body(&request, |it| it["call"] == call["id"] && it["state"] == "succeeded")
        .await;
    assert_eq!(app.desk1.post("/calls", &group).await.expect(409)["code"], "in_call");

    act(&app.desk1, &call, "end").await;
    ending(&app.desk1, &call).await;
    let again = app.desk1.post("/calls", &with(group, json!({"request": call["request"]}))).await;
    let again = again.expect(202);
    app.desk1.await_body(&request, |request| request["call"] == again["id"]).await;
}

#[tokio::test]
async fn of_two_tabs_one_has_the_audio_and_the_other_cannot_talk() {
    let (app, network) = TestApp::simulated("").await;
    let mut first = Console::open(&app.desk1).await;
    let mut second = Console::open(&app.desk1).await;
    app.desk1
        .post("/calls", &json!({"kind": "private", "target": id("engine7")}))
        .await
        .expect(202);
    let call = second.call("active").await;
    second.press_key(&call);
    first.hears(RADIO_HZ).await;
    first.floor("idle").await;
    assert!(!second.has_heard_anything());
    assert_eq!(network.radio(&id("engine7")).unwrap().heard.frames, 0);

    first.press_key(&call);
    first.floor("granted").await;
    second.say(json!({"type": "take_audio"}));
    first
        .until(|view| view["has_audio"] == false && view["calls"][0]["floor"]["state"] != "granted")
        .await;
    drop(second);
    first.until(|view| view["has_audio"] == true).await;
}

#[tokio::test]
async fn a_call_outlives_a_reload_but_not_its_last_console() {
    let (app, network) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1.send(&call_me("engine7", "auto")).await;
    let call = console.call("active").await;
    console.floor("taken").await;
    console.floor("idle").await;
    console.press_key(&call);
    console.floor("granted").await;
    drop(console);
    let talker = || network.radio(&id("engine7")).unwrap().call.unwrap().talker;
    eventually("the release", async || (talker() != Some(id("desk1"))).then_some(())).await;

    let mut reloaded = Console::open(&app.desk1).await;
    assert_eq!(reloaded.call("active").await["id"], call["id"]);
    drop(reloaded);
    assert_eq!(ending(&app.desk1, &call).await, json!(["ended", "console_closed"]));
}

#[tokio::test]
async fn talking_too_long_loses_the_floor_and_a_restart_ends_the_call() {
    let (mut app, _network) = TestApp::simulated("media.talk_limit_s = 1").await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1.send(&call_me("engine7", "auto")).await;
    let call = console.call("active").await;
    console.floor("taken").await;
    console.floor("idle").await;
    console.press_key(&call);
    assert!(console.floor("revoked").await["reason"].is_string());

    app.serving.kill().await;
    app.start_again().await;
    assert_eq!(ending(&app.desk1, &call).await, json!(["ended", "gateway_restarted"]));
}

#[tokio::test]
async fn a_stop_hangs_up_and_records_why() {
    let (mut app, network) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1.send(&call_me("engine7", "auto")).await;
    let call = console.call("active").await;
    console.floor("taken").await;

    app.serving.stop().await;
    await_bye(&network, "engine7").await;
    app.start_again().await;
    assert_eq!(ending(&app.desk1, &call).await, json!(["ended", "gateway_stopped"]));
}

#[tokio::test]
async fn a_console_that_stops_answering_counts_as_closed() {
    let (app, _network) = TestApp::simulated("").await;
    assert_eq!(app.desk1.socket("/voice").await.unwrap().close_code().await, 4408);
}

#[tokio::test]
async fn a_radio_whose_call_a_crash_left_open_is_hung_up_on_and_a_call_that_ended_leaves_no_dialog()
{
    let (mut app, network) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1.send_and_wait(&call_me("medic4", "auto")).await;
    let ended = console.call("active").await;
    hang_up(&app.desk1, &mut console, &ended).await;
    app.desk1.send_and_wait(&call_me("engine7", "auto")).await;
    let open = console.call("active").await["id"].as_str().unwrap().to_owned();
    let mut database = Database::of(&app.installation).await;
    let mut await_dialogs = async |calls: &[String]| {
        eventually("the dialogs", async || {
            (database.texts("SELECT call_id FROM dialogs").await == calls).then_some(())
        })
        .await;
    };
    await_dialogs(&[open]).await;

    app.serving.kill().await;
    app.start_again().await;
    await_bye(&network, "engine7").await;
    await_dialogs(&[]).await;
}
