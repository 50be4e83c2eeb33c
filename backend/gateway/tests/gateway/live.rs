//! `/live`, and the pace of `/board/live`.

use std::time::Instant;

use serde_json::{Value, json};
use shared::{Board, live::LiveMessage};

use crate::support::*;

async fn following(client: &Client, topics: Value) -> Events {
    let mut live = client.socket("/live").await.unwrap();
    live.say(&topics).await;
    live
}

#[tokio::test]
async fn a_snapshot_and_its_changes_add_up_to_the_board() {
    let (app, mut peer) = TestApp::scripted("alerts.escalate_after_s = 3600").await;
    peer.tell("desk1", &alert("medic4", RAISED)).await;
    let mut live = following(&app.desk1, json!({"board": true})).await;
    let mut board: Board = serde_json::from_value(live.next("board").await["data"].take()).unwrap();
    assert_eq!(board.alerts.len(), 1);
    // An alert at an empty desk would be passed on to this one.
    let mut other = following(&app.desk2, json!({"board": true})).await;
    other.next("board").await;

    peer.tell("desk1", &alert("engine7", RAISED)).await;
    peer.tell("desk2", &alert("ladder2", RAISED)).await;
    app.desk1
        .post(&format!("/alerts/{}/acknowledge", board.alerts[0].id), &json!({}))
        .await
        .expect(204);
    peer.report("desk1", "medic4", 1).await;
    peer.tell("desk1", &alert("tanker5", RAISED)).await;
    peer.tell("desk1", &alert("engine7", CANCELLED)).await;
    let selection = json!({"group": id("ems")}).to_string();
    app.desk1.call(reqwest::Method::PUT, "/board/selected-group", selection).await.expect(204);

    let is_recorded =
        |board: &Value| board["alerts"].as_array().unwrap().iter().all(|it| it["recorded"] == true);
    let whole = app.desk1.await_body("/board", is_recorded).await;
    while json!(board) != whole {
        let message = serde_json::from_value(live.next("board_change").await).unwrap();
        let LiveMessage::BoardChange(change) = message else { panic!("{message:?}") };
        change.apply_to(&mut board);
    }
    assert_eq!(json!([whole["alerts"][0]["user"], board.alerts.len()]), json!([id("tanker5"), 2]));
}

#[tokio::test]
async fn a_new_position_is_sent_without_its_alert() {
    let (app, mut peer) = TestApp::scripted("").await;
    peer.tell("desk1", &alert("engine7", RAISED)).await;
    peer.report("desk1", "engine7", 0x20_0000).await;
    let alert = app.desk1.items("/alerts").await.remove(0);
    let mut live =
        following(&app.desk1, json!({"board": true, "positions": [id("engine7")]})).await;
    assert_eq!(live.next("position").await["data"]["position"]["latitude"], 22.5);

    peer.report("desk1", "medic4", 1).await;
    peer.report("desk1", "engine7", 0x40_0000).await;
    // The two topics keep no order between them.
    let is_news = |it: &Value| it["type"] != "heartbeat";
    let mut news = [live.until(is_news).await, live.until(is_news).await];
    news.sort_by_key(|it| it["type"] == "position");
    let (change, position) = (news[0]["data"].take(), news[1]["data"]["position"].take());
    assert_eq!(position["latitude"], 45.0);
    assert_eq!(change, json!({"moved": [{"id": alert["id"], "position": position}]}));
}

#[tokio::test]
async fn an_admin_gets_heartbeats_and_nothing_of_the_control_room() {
    let (app, mut peer) = TestApp::scripted("").await;
    peer.tell("desk1", &alert("engine7", RAISED)).await;
    peer.report("desk1", "engine7", 1).await;
    // An affiliation is always answered, so it marks the end of what these topics bring at once.
    let topics = json!({"board": true, "positions": [id("engine7")], "affiliations": {"users": [id("engine7")]}});
    let mut live = following(&app.admin, topics).await;
    assert_eq!(live.until(|it| it["type"] != "heartbeat").await["data"]["knowledge"], "not-known");
    assert_eq!(live.until(|_| true).await["type"], "heartbeat");

    live.say(&json!({"bored": true})).await;
    assert_eq!(live.close_code().await, 1007);
}

#[tokio::test]
async fn affiliations_are_followed_as_they_change() {
    let (app, network) = TestApp::simulated("").await;
    let mut live = following(&app.desk1, json!({"affiliations": {"users": [id("medic2")]}})).await;
    let on = |group| {
        move |it: &Value| {
            it["data"]["items"]
                .as_array()
                .is_some_and(|all| all.len() == 1 && all[0]["id"] == id(group))
        }
    };
    live.until(on("ems")).await;
    network.control().set_groups(&id("medic2"), &[]).unwrap();
    live.until(|it| it["data"]["knowledge"] == "known" && it["data"]["items"] == json!([])).await;
}

#[tokio::test]
async fn the_whole_board_is_sent_at_most_four_times_a_second() {
    let (app, mut peer) = TestApp::scripted("").await;
    let started = Instant::now();
    let mut boards = app.desk1.socket("/board/live").await.unwrap();
    for unit in 0..40 {
        peer.tell("desk1", &alert(&format!("unit{unit}"), RAISED)).await;
    }
    let mut count = 1;
    while boards.until(|_| true).await["alerts"][39].is_null() {
        count += 1;
    }
    assert!(count <= 1 + started.elapsed().as_millis() / 250, "{count} in {:?}", started.elapsed());
}
