//! Responses and outcomes in awkward orders, from a scripted peer.

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn crossed_outcomes_each_settle_their_own_request() {
    let (app, mut peer) = TestApp::scripted("").await;
    let fire = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    let hazmat = app.desk1.send(&group_call("engine7", "hazmat")).await;
    let other_desk = app.desk2.send(&group_call("engine7", "hazmat")).await;
    for _ in 0..3 {
        peer.accept().await;
    }
    assert_eq!(peer.tell("desk1", &outcome("engine7", "hazmat", "fail")).await, 200);
    // No waiting: an outcome is committed before its 200.
    assert_eq!(app.desk1.state(&hazmat).await, "failed");
    assert_eq!(peer.tell("desk1", &outcome("engine7", "fire-ops", "success")).await, 200);
    assert_eq!(app.desk1.state(&fire).await, "succeeded");
    app.desk2.await_body(&other_desk, |request| request["state"] == "accepted").await;
}

#[tokio::test]
async fn silence_is_unknown_and_a_late_outcome_settles_it() {
    let (app, mut peer) = TestApp::scripted("mcptt.outcome_timeout_s = 1").await;
    let path = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    peer.accept().await;
    assert_eq!(app.desk1.result(&path).await["state"], "unknown");
    peer.tell("desk1", &outcome("engine7", "fire-ops", "success")).await;
    let result = app.desk1.result(&path).await;
    assert_eq!(json!([result["state"], result["cause"]]), json!(["succeeded", null]));
}

#[tokio::test]
async fn a_rejection_after_an_early_outcome_wins_and_the_earlier_attempt_gets_the_outcome() {
    let (app, mut peer) = TestApp::scripted("").await;
    let request = group_call("engine7", "fire-ops");
    let first = app.desk1.send(&request).await;
    let message = peer.receive().await;
    peer.answer(&message, 504, "").await;
    assert_eq!(app.desk1.result(&first).await["state"], "unknown");

    let retry = app.desk1.send(&request).await;
    let message = peer.receive().await;
    peer.tell("desk1", &outcome("engine7", "fire-ops", "success")).await;
    peer.answer(&message, 403, "Warning: 399 mcx.example \"120 no\"\r\n").await;
    let rejected = app.desk1.await_body(&retry, |request| request["state"] == "rejected").await;
    assert_eq!(rejected["cause"]["warning"], 120);
    assert_eq!(app.desk1.state(&first).await, "succeeded");
}

#[tokio::test]
async fn what_settles_nothing_is_answered_and_kept() {
    let (app, mut peer) = TestApp::scripted("").await;
    let path = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    peer.accept().await;
    let good = outcome("engine7", "fire-ops", "success");
    assert_eq!(peer.tell("desk1", &outcome("medic4", "fire-ops", "success")).await, 200);
    assert_eq!(peer.tell("desk1", &outcome("engine7", "fire-ops", "busy")).await, 200);
    assert_eq!(peer.tell("desk1", "<not xml").await, 400);
    assert_eq!(peer.tell("desk2", &good).await, 200);
    app.desk1.await_body(&path, |request| request["state"] == "accepted").await;

    let kept = app.supervisor.items("/messages/unmatched").await;
    let codes: Vec<_> = kept.iter().map(|message| &message["code"]).collect();
    assert_eq!(codes[0], "other_dispatcher");
    assert_eq!(codes[2..], ["unrecognised_outcome", "no_open_request"]);
    assert_eq!(json!([kept[1]["sip_status"], kept[1]["body"]]), json!([400, "<not xml"]));
    assert_eq!(app.desk1.items("/messages/unmatched").await.len(), 3);
}

#[tokio::test]
async fn other_requests_get_the_right_answer() {
    let (_app, mut peer) = TestApp::scripted("").await;
    for (method, desk, status) in [
        ("OPTIONS", "desk1", 200),
        ("REFER", "desk1", 405),
        ("MESSAGE", "desk1", 415),
        ("MESSAGE", "nobody", 404),
    ] {
        assert_eq!(peer.request(method, desk, "image/png", "x").await, status, "{method}");
    }
}
