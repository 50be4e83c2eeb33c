//! What is stored of alerts and positions, and when.

use serde_json::{Value, json};

use crate::support::*;

/// The `data` of the supervisor's events of one type, up to the first that passes the test.
async fn logged(app: &TestApp, kind: &str, is_last: impl Fn(&Value) -> bool) -> Vec<Value> {
    let (mut events, mut found) = (app.supervisor.events("after=0").await.unwrap(), Vec::new());
    while found.last().is_none_or(|last| !is_last(last)) {
        found.push(events.next(kind).await["data"].take());
    }
    found
}

#[tokio::test]
async fn alerts_that_got_their_200_behind_a_locked_database_outlive_a_kill_in_their_order() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    let mut database = Database::of(&app.installation).await;
    database.lock().await;
    for latitude in 0..20 {
        peer.report("desk1", "ladder2", latitude).await;
    }
    for (user, flag) in [("medic4", RAISED), ("medic4", CANCELLED), ("engine7", RAISED)] {
        assert_eq!(peer.tell("desk1", &alert(user, flag)).await, 200);
    }
    app.serving.kill().await;
    database.run("ROLLBACK").await;

    app.start_again().await;
    let events = logged(&app, "alert.updated", |alert| alert["user"] == id("engine7")).await;
    let told: Vec<_> = events.iter().map(|it| json!([it["user"], it["active"]])).collect();
    assert_eq!(
        json!(told),
        json!([[id("medic4"), true], [id("medic4"), false], [id("engine7"), true]])
    );
    assert_eq!(app.desk1.get("/board").await.expect(200)["alerts"], json!([events[2]]));
    eventually("an empty spool", async || app.installation.spooled().is_empty().then_some(()))
        .await;
    app.installation.run("audit verify").await;
}

#[tokio::test]
async fn a_burst_of_alerts_that_is_replayed_twice_is_logged_once() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    let mut database = Database::of(&app.installation).await;
    database.lock().await;
    for user in ["medic4", "ladder2", "engine7"] {
        assert_eq!(peer.tell("desk1", &alert(user, RAISED)).await, 200);
    }
    app.serving.kill().await;
    database.run("ROLLBACK").await;
    app.installation.write("dispatch.spool/copy.jsonl", app.installation.spooled());

    app.start_again().await;
    eventually("an empty spool", async || app.installation.spooled().is_empty().then_some(()))
        .await;
    assert_eq!(database.count("alerts WHERE active").await, 3);
    assert_eq!(database.count("events WHERE type = 'alert.updated'").await, 3);
}

#[tokio::test]
async fn a_report_to_two_desks_is_one_event_and_moves_the_alert_for_good() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    peer.tell("desk1", &alert("engine7", RAISED)).await;
    for latitude in [0x20_0000, 0x40_0000] {
        peer.report("desk1", "engine7", latitude).await;
        peer.report("desk2", "engine7", latitude).await;
    }
    let reports = logged(&app, "position.reported", |it| it["position"]["latitude"] == 45.0).await;
    assert_eq!(reports.len(), 2);

    app.serving.stop().await;
    let about_them = "events WHERE type IN ('alert.updated', 'position.reported')";
    assert_eq!(Database::of(&app.installation).await.count(about_them).await, 3);
    app.start_again().await;
    assert_eq!(
        app.desk1.get("/board").await.expect(200)["alerts"][0]["position"],
        reports[1]["position"]
    );
}

#[tokio::test]
async fn a_position_from_before_the_clock_was_set_back_gives_way_to_the_next() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    peer.report("desk1", "engine7", 0x20_0000).await;
    logged(&app, "position.reported", |_| true).await;
    Database::of(&app.installation).await.run("UPDATE positions SET at = at + 3600000").await;
    peer.report("desk1", "engine7", 0x40_0000).await;

    app.serving.stop().await;
    app.start_again().await;
    let last = app.desk1.get(&format!("/positions?user={}", id("engine7"))).await.expect(200);
    assert_eq!(last["position"]["latitude"], 45.0);
}
