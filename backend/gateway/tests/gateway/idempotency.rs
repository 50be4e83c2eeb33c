//! `Idempotency-Key`.

use futures_util::future::join_all;
use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn the_same_key_and_body_give_the_first_request_in_a_race_and_after_a_restart() {
    let (mut app, network) = TestApp::simulated("").await;
    let request = group_call("engine7", "fire-ops");
    let keyed = app.desk1.with_header("idempotency-key", "one");
    let answers = join_all((0..10).map(|_| keyed.send(&request))).await;
    assert!(answers.iter().all(|path| *path == answers[0]));
    app.desk1.result(&answers[0]).await;

    app.serving.kill().await;
    app.start_again().await;
    let keyed = app.desk1.with_header("idempotency-key", "\"one\"");
    assert_eq!(keyed.send(&request).await, answers[0]);
    let other = with(request.clone(), json!({"note": "Another"}));
    assert_eq!(keyed.post("/requests", &other).await.expect(422)["field"], "Idempotency-Key");

    // A key is its account's own.
    app.desk2.with_header("idempotency-key", "one").send_and_wait(&request).await;
    assert_eq!(network.radio(&id("engine7")).unwrap().requests, 2);
}

#[tokio::test]
async fn a_refusal_is_repeated_and_recorded_once() {
    let (app, _peer) = TestApp::scripted("").await;
    let keyed = app.desk2.with_header("idempotency-key", "one");
    for _ in 0..2 {
        keyed.post("/requests", &private_call("engine7", "medic4")).await.expect(403);
    }
    assert_eq!(app.desk2.items("/requests").await.len(), 1);
}
