//! A roll call as an account of who is missing.

use serde_json::{Value, json};
use simulator::Network;

use crate::{batches::*, locating::report_from, support::*};

fn calling_the_desk(users: &[&str]) -> Value {
    let users = Vec::from_iter(users.iter().map(|user| id(user)));
    json!({"users": users, "mode": "in-turn", "request": {"kind": "private", "commencement": "force-auto"}})
}

#[tokio::test]
async fn it_pauses_while_no_console_is_open_and_fails_nobody() {
    let (app, _simulator) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    let batch = start(&app.desk1, &calling_the_desk(&["engine7", "medic4", "ladder2"])).await;
    console.call("active").await;
    drop(console);
    let board =
        app.desk1.await_body(&batch, |board| board["waiting"]["code"] == "no_console").await;
    assert_eq!(column(&board, "/request/state"), json!(["succeeded", null, null]));
    Console::open(&app.desk1).await.with("medic4", |it| it["call"]["state"] == "active").await;
}

#[tokio::test]
async fn it_names_the_call_that_it_waits_for_and_goes_on_beside_it_when_told() {
    let (app, _simulator) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1
        .send(&with(private_call("ladder2", "desk1"), json!({"commencement": "force-auto"})))
        .await;
    let mayday = console.call("active").await;
    let batch = start(&app.desk1, &calling_the_desk(&["engine7"])).await;
    let board =
        app.desk1.await_body("/board", |board| board["roll_calls"][0]["waiting"].is_object()).await;
    assert_eq!(
        board["roll_calls"][0]["waiting"]["message"],
        "Waiting for the call with ladder2@mcx.example to end."
    );
    tell(&app.desk1, &batch, "go-on", json!({})).await;
    console.with("engine7", |it| it["call"]["state"] == "active").await;
    assert_eq!(console.call("active").await["id"], mayday["id"]);
}

#[tokio::test]
async fn a_roll_call_and_its_repeats_have_one_answer_and_taking_it_again_starts_afresh() {
    let (app, _peer) = TestApp::scripted("").await;
    let new =
        json!({"users": [id("a"), id("b"), id("c")], "checklist": true, "remind_after_s": 600});
    let first = start(&app.desk1, &new).await;
    let follow_up = async |batch: &str, how: &str| {
        tell(&app.desk1, batch, "stop", json!({})).await;
        app.desk1.post(&format!("{batch}/{how}"), &json!({})).await.expect(201)
    };
    mark(&app.desk1, &first, 0).await;
    let second = path_of(&follow_up(&first, "repeat").await);
    mark(&app.desk1, &second, 0).await;
    assert_eq!(app.desk1.get(&first).await.expect(200)["heard_count"], 2);
    tell(&app.desk1, &second, "stop", json!({})).await;
    let third = follow_up(&first, "repeat").await;
    assert_eq!(column(&third, "/user"), json!([id("c")]));
    mark(&app.desk1, &first, 2).await;
    assert_eq!(await_end(&app.desk1, &path_of(&third)).await["state"], "finished");
    assert_eq!(app.desk1.get(&second).await.expect(200)["heard_count"], 2);

    let again = follow_up(&second, "again").await;
    assert_eq!(column(&again, "/heard_at"), json!([null, null, null]));
    let reminders = app.desk1.get("/board").await.expect(200)["reminders"].take();
    assert_eq!((reminders.as_array().unwrap().len(), &reminders[0]["batch"]), (1, &again["id"]));
    app.desk1.delete(&format!("{}/reminder", path_of(&again))).await.expect(204);
    assert_eq!(app.desk1.get("/board").await.expect(200)["reminders"], json!([]));
    assert!(app.desk1.items("/requests").await.is_empty());
}

#[tokio::test]
async fn a_checklist_outlasts_a_restart_and_shows_a_transmission_apart_from_the_mark() {
    let (mut app, simulator) = TestApp::simulated("").await;
    let batch =
        start(&app.desk1, &json!({"users": [id("medic1"), id("medic2")], "checklist": true})).await;
    app.serving.kill().await;
    app.start_again().await;
    hear_medic(&app, &simulator, &mut [&mut Console::open(&app.desk1).await]).await;
    let board = app
        .desk1
        .await_body(&batch, |board| board["members"][0]["transmitted_at"].is_string())
        .await;
    assert_eq!(
        json!([board["state"], board["heard_count"], board["members"][1]["transmitted_at"]]),
        json!(["running", 0, null])
    );
}

#[tokio::test]
async fn it_takes_those_affiliated_now_or_in_an_area_and_no_desk_and_joins_the_group_that_they_call()
 {
    let (app, simulator) = with_documents(Network::sample(), "").await;
    let members = async |whom: Value| {
        let board =
            app.desk1.post("/batches", &with(whom, json!({"checklist": true}))).await.expect(201);
        tell(&app.desk1, &path_of(&board), "stop", json!({})).await;
        column(&board, "/name")
    };
    let joining = json!({"user": id("desk2"), "group": id("traffic"), "affiliated": true});
    app.desk2.post("/affiliations", &joining).await.expect(200);
    assert_eq!(members(json!({"affiliated": id("traffic")})).await, json!(["Motor 1", "Motor 2"]));
    assert_eq!(
        members(json!({"group": id("traffic")})).await,
        json!(["Motor 1", "Motor 2", "Patrol 14", "Sgt. Adaeze Okafor"])
    );
    for (user, east) in [("engine7", 179.5), ("medic4", -179.5), ("ladder2", 170.0)] {
        report_from(&app, &simulator, user, -17.0, east).await;
    }
    let area = json!({"south": -18, "west": 179, "north": -16, "east": -179});
    assert_eq!(members(json!({"area": area})).await, json!(["Engine 7", "Medic 4"]));

    let calling = |group| json!({"users": [id("engine7")], "mode": "in-turn", "request": {"kind": "group", "target": id(group)}});
    assert_eq!(
        app.desk1.post("/batches", &calling("mutual-aid")).await.expect(422)["field"],
        "request.target"
    );
    let hidden = json!({"affiliated": id("police-south"), "checklist": true});
    assert_eq!(app.desk1.post("/batches", &hidden).await.expect(422)["field"], "affiliated");
    let mut console = Console::open(&app.desk1).await;
    start(&app.desk1, &calling("hazmat")).await;
    console.hears(RADIO_HZ).await;
}
