//! Roll calls.

use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    directory::{RADIOS, upload},
    support::*,
};

const GROUP: &str = include_str!("../../../mcptt/tests/samples/group.xml");

fn roll_call(mode: &str, users: &[&str]) -> Value {
    let users: Vec<_> = users.iter().map(|user| id(user)).collect();
    json!({"mode": mode, "users": users, "request": {"kind": "group", "target": id("fire-ops")}})
}

pub(crate) fn path_of(board: &Value) -> String {
    format!("/batches/{}", board["id"].as_str().unwrap())
}

pub(crate) async fn start(desk: &Client, batch: &Value) -> String {
    path_of(&desk.post("/batches", batch).await.expect(201))
}

pub(crate) async fn tell(desk: &Client, batch: &str, what: &str, body: Value) -> Value {
    desk.post(&format!("{batch}/{what}"), &body).await.expect(200)
}

pub(crate) async fn mark(desk: &Client, batch: &str, position: u32) -> Value {
    desk.call(Method::PUT, &format!("{batch}/members/{position}/heard"), "").await.expect(200)
}

pub(crate) async fn await_turn(desk: &Client, batch: &str, position: u32) -> Value {
    desk.await_body(batch, |board| board["current"] == position).await
}

pub(crate) async fn await_end(desk: &Client, batch: &str) -> Value {
    desk.await_body(batch, |board| board["state"] != "running").await
}

/// One field of every member.
pub(crate) fn column(board: &Value, pointer: &str) -> Value {
    let members = board["members"].as_array().unwrap().iter();
    members.map(|member| member.pointer(pointer).cloned().unwrap_or_default()).collect()
}

#[tokio::test]
async fn a_placed_call_is_not_heard_from_and_a_repeat_calls_the_rest() {
    let (app, _simulator) = TestApp::simulated("").await;
    let users = roll_call("paced", &["engine7", "engine9", "engine7", "desk1"]);
    let batch = start(&app.desk1, &with(users, json!({"interval_ms": 200}))).await;
    let states = json!(["succeeded", "failed"]);
    let board = app.desk1.await_body(&batch, |it| column(it, "/request/state") == states).await;
    assert_eq!(column(&board, "/heard_at"), json!([null, null]));
    let sent: [shared::Timestamp; 2] =
        serde_json::from_value(column(&board, "/request/created_at")).unwrap();
    assert!(sent[1].0 - sent[0].0 >= 200);
    assert_eq!(await_end(&app.desk1, &batch).await["state"], "finished");

    assert_eq!(mark(&app.desk1, &batch, 0).await, mark(&app.desk1, &batch, 0).await);
    assert_eq!(mark(&app.desk1, &batch, 1).await["heard_count"], 2);
    let repeat = format!("{batch}/repeat");
    assert_eq!(app.desk1.post(&repeat, &json!({})).await.expect(409)["code"], "all_heard");
    app.desk1.delete(&format!("{batch}/members/1/heard")).await.expect(200);

    let browser = app.desk1.with_header("idempotency-key", "again");
    let again = browser.post(&repeat, &json!({})).await.expect(201);
    assert_eq!(column(&again, "/user"), json!([id("engine9")]));
    assert_eq!(again["repeats"], board["id"]);
    await_end(&app.desk1, &path_of(&again)).await;
    assert_eq!(browser.post(&repeat, &json!({})).await.expect(201)["id"], again["id"]);
    assert_eq!(app.desk1.items("/requests").await.len(), 3);
}

#[tokio::test]
async fn in_turn_the_next_goes_only_when_the_last_is_done_with() {
    let (app, mut peer) = TestApp::scripted("").await;
    let mut events = app.supervisor.events("").await.unwrap();
    let users = ["engine9", "engine7", "medic4", "ladder2", "tanker5"];
    let batch = start(&app.desk1, &roll_call("in-turn", &users)).await;
    peer.accept().await;
    await_turn(&app.desk1, &batch, 0).await;
    peer.tell("desk1", &outcome("engine9", "fire-ops", "fail")).await;

    assert!(peer.accept().await.text.contains("engine7"));
    await_turn(&app.desk1, &batch, 1).await;
    assert_eq!(tell(&app.desk1, &batch, "next", json!({"after": 1})).await["moving_on"], true);
    let board = mark(&app.desk1, &batch, 3).await;
    assert_eq!(board["current"], 1, "its request is in flight");
    peer.tell("desk1", &outcome("engine7", "fire-ops", "success")).await;

    assert!(peer.accept().await.text.contains("medic4"));
    await_turn(&app.desk1, &batch, 2).await;
    peer.tell("desk1", &outcome("medic4", "fire-ops", "success")).await;
    let board = tell(&app.desk1, &batch, "next", json!({"after": 1})).await;
    assert_eq!(json!([board["current"], board["moving_on"]]), json!([2, false]));
    mark(&app.desk1, &batch, 2).await;

    let last = peer.receive().await;
    assert!(last.text.contains("tanker5"));
    peer.answer(&last, 480, "").await;
    let board = await_end(&app.desk1, &batch).await;
    assert_eq!(board["members"][3]["not_sent"]["code"], "already_heard");

    let story = "started desk1, sent, sent, next desk1, heard desk1, sent, heard desk1, not_sent, \
                 sent, finished";
    for (revision, deed) in (1..).zip(story.split(", ")) {
        let update = events.next("batch.updated").await["data"].take();
        let [change, by] = ["change", "by"].map(|field| update[field].as_str().unwrap_or_default());
        assert_eq!(format!("{change} {by}").trim(), deed);
        assert_eq!(update["batch"]["revision"], revision);
    }
}

#[tokio::test]
async fn one_private_call_has_ended_before_the_next_is_asked_for() {
    let (app, _simulator) = TestApp::simulated("").await;
    let mut console = app.desk1.socket("/voice").await.unwrap();
    console.until(|view| view["has_audio"] == true).await;
    let attend = async {
        loop {
            console.say(&json!({"type": "alive"})).await;
            console.until(|_| true).await;
        }
    };
    let live_call_of = async |user| {
        let is_it = |call: &Value| call["caller"] == id(user) && call["state"] == "active";
        eventually("a call", async || app.desk1.items("/calls").await.into_iter().find(is_it)).await
    };
    let roll_call = async {
        let request = json!({"request": {"kind": "private", "commencement": "force-auto"}});
        let users = roll_call("in-turn", &["engine7", "medic4", "ladder2"]);
        let batch = start(&app.desk1, &with(users, request)).await;
        live_call_of("engine7").await;
        mark(&app.desk1, &batch, 0).await;
        let call = live_call_of("medic4").await;
        let end = format!("/calls/{}/end", call["id"].as_str().unwrap());
        app.desk1.post(&end, &json!({})).await.expect(204);
        live_call_of("ladder2").await;
        await_turn(&app.desk1, &batch, 2).await
    };
    let board = tokio::select! { board = roll_call => board, never = attend => never };

    assert_eq!(board["heard_count"], 1);
    let calls = app.desk1.items("/calls").await;
    for (call, next) in [(&calls[2], 1), (&calls[1], 2)] {
        let asked_at = board["members"][next]["request"]["created_at"].as_str().unwrap();
        assert!(call["ended_at"].as_str().unwrap() <= asked_at);
    }
}

#[tokio::test]
async fn a_stop_or_a_restart_ends_it_for_good() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    let stopped = start(&app.desk1, &roll_call("in-turn", &["engine7", "medic4"])).await;
    peer.accept().await;
    let other = roll_call("in-turn", &["ladder2", "tanker5"]);
    assert_eq!(app.desk1.post("/batches", &other).await.expect(409)["code"], "batch_running");
    assert_eq!(tell(&app.desk1, &stopped, "stop", json!({})).await["cause"]["code"], "stopped");

    let cut_off = start(&app.desk1, &other).await;
    assert_eq!(app.desk1.items("/requests").await.len(), 1, "the first is still in flight");
    peer.tell("desk1", &outcome("engine7", "fire-ops", "fail")).await;
    assert!(peer.accept().await.text.contains("ladder2"));

    app.serving.kill().await;
    app.start_again().await;
    peer.tell("desk1", &outcome("ladder2", "fire-ops", "fail")).await;
    let board = app.desk1.get(&cut_off).await.expect(200);
    assert_eq!(board["cause"]["code"], "gateway_restarted");
    assert_eq!(column(&board, "/request/state"), json!(["failed", null]));
    app.desk1.send(&group_call("brush6", "hazmat")).await;
    assert!(peer.receive().await.text.contains("brush6"), "a roll call went on");
}

#[tokio::test]
async fn each_send_has_the_rights_of_its_moment_and_a_failure_shows_why() {
    let (app, mut peer) = TestApp::scripted("").await;
    app.desk2.send(&group_call("engine7", "fire-ops")).await;
    peer.accept().await;
    let batch = start(&app.desk2, &roll_call("in-turn", &["engine7", "medic4", "ladder2"])).await;
    let second = peer.receive().await;
    app.admin.patch("/accounts/desk2", &json!({"rights": []})).await.expect(200);
    peer.answer(&second, 480, "").await;

    let board = await_end(&app.desk2, &batch).await;
    assert_eq!(column(&board, "/not_sent/code"), json!(["in_flight", null, "not_allowed"]));
    assert_eq!(column(&board, "/request/state"), json!([null, "rejected", "refused"]));
}

#[tokio::test]
async fn a_key_starts_one_batch_even_in_a_race() {
    let (app, _peer) = TestApp::scripted("").await;
    let (browser, body) =
        (app.desk1.with_header("idempotency-key", "k"), roll_call("paced", &["a"]));
    let (first, second) = tokio::join!(start(&browser, &body), start(&browser, &body));
    assert_eq!(first, second);
    let problem = browser.post("/batches", &roll_call("paced", &["b"])).await.expect(422);
    assert_eq!(problem["field"], "Idempotency-Key");
    assert_eq!(app.desk1.items("/batches").await.len(), 1);
}

#[tokio::test]
async fn a_tag_or_a_group_names_the_members_and_only_their_dispatcher_acts() {
    let (app, _peer) = TestApp::scripted("").await;
    upload(&app, "", RADIOS).await;
    upload(&app, "", GROUP).await;
    let of = |whom| with(with(roll_call("in-turn", &[]), json!({"users": null})), whom);
    let tagged = app.desk1.post("/batches", &of(json!({"tag": "FIRE"}))).await.expect(201);
    assert_eq!(column(&tagged, "/name"), json!(["Capt. José Muñoz", "Engine 7"]));
    let group =
        app.desk2.post("/batches", &of(json!({"group": id("mutual-aid")}))).await.expect(201);
    assert_eq!(column(&group, "/name"), json!(["Engine 1", "Zoé Lefèvre"]));

    let batch = path_of(&tagged);
    assert_eq!(app.desk2.items("/batches").await.len(), 1);
    assert_eq!(app.supervisor.items("/batches").await.len(), 2);
    for (client, read, stop) in
        [(&app.desk2, 404, 404), (&app.supervisor, 200, 403), (&app.admin, 403, 403)]
    {
        client.get(&batch).await.expect(read);
        client.post(&format!("{batch}/stop"), &json!({})).await.expect(stop);
    }
    for position in ["2", "first"] {
        app.desk1.delete(&format!("{batch}/members/{position}/heard")).await.expect(404);
    }
}

#[tokio::test]
async fn a_bad_roll_call_names_its_field_and_sends_nothing() {
    let (app, _peer) = TestApp::scripted("").await;
    let crowd: Vec<_> = (0..501).map(|number| id(&format!("u{number}"))).collect();
    for (changes, field) in [
        (json!({"users": []}), "users"),
        (json!({"users": crowd}), "users"),
        (json!({"tag": "fire"}), "users"),
        (json!({"users": null, "tag": "nobody's"}), "tag"),
        (json!({"users": null, "group": id("fire-ops")}), "group"),
        (json!({"interval_ms": 0}), "interval_ms"),
        (json!({"mode": "in-turn", "interval_ms": 500}), "interval_ms"),
        (json!({"request": {"kind": "call-back"}}), "request.kind"),
        (json!({"request": {"kind": "group"}}), "request.target"),
        (json!({"request": {"kind": "private", "notify": false}}), "request.note"),
    ] {
        let body = with(roll_call("paced", &["engine7"]), changes);
        assert_eq!(app.desk1.post("/batches", &body).await.expect(422)["field"], field);
    }
    assert!(app.desk1.items("/batches").await.is_empty());
}
