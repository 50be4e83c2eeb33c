//! A restart loses nothing and resends nothing.

use crate::support::*;

#[tokio::test]
async fn after_a_kill_nothing_is_resent_and_outcomes_still_settle() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    let accepted = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    peer.accept().await;
    app.desk1.await_body(&accepted, |request| request["state"] == "accepted").await;
    let sending = app.desk1.send(&group_call("medic4", "ems")).await;
    peer.receive().await;
    let browser = app.stranger().signed_in("desk1").await;

    app.serving.kill().await;
    app.start_again().await;
    assert_eq!(app.desk1.state(&accepted).await, "accepted");
    assert_eq!(app.desk1.get(&sending).await.body["cause"]["code"], "gateway_restarted");
    app.desk1.post("/requests", &group_call("engine7", "fire-ops")).await.expect(409);

    peer.tell("desk1", &outcome("engine7", "fire-ops", "success")).await;
    peer.tell("desk1", &outcome("medic4", "ems", "fail")).await;
    assert_eq!(app.desk1.state(&accepted).await, "succeeded");
    assert_eq!(app.desk1.state(&sending).await, "failed");

    app.desk1.send(&group_call("ladder2", "hazmat")).await;
    assert!(peer.receive().await.text.contains("ladder2"), "something was resent");
    let mut browser = browser;
    browser.url.clone_from(&app.serving.url);
    browser.get("/me").await.expect(200);
}

#[tokio::test]
async fn a_stop_closes_sockets_and_exits_cleanly() {
    let (mut app, _peer) = TestApp::scripted("").await;
    let mut events = app.desk1.events("heartbeat=true").await.unwrap();
    events.next("heartbeat").await;
    let (code, ()) = tokio::join!(events.close_code(), app.serving.stop());
    assert_eq!(code, 1001);
}

#[tokio::test]
async fn a_stop_waits_for_the_response_to_what_it_has_sent() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    let mut events = app.desk1.events("").await.unwrap();
    let request = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    let message = peer.receive().await;

    let answer_once_stopping = async {
        events.close_code().await;
        peer.answer(&message, 200, "").await;
    };
    tokio::join!(answer_once_stopping, app.serving.stop());
    app.start_again().await;
    assert_eq!(app.desk1.state(&request).await, "accepted");
}
