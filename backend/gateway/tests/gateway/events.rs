//! The `/events` WebSocket.

use futures_util::future::join_all;
use serde_json::json;

use crate::support::*;

async fn next_user(events: &mut Events) -> serde_json::Value {
    events.next("request.updated").await["data"]["remote_user"].take()
}

#[tokio::test]
async fn a_dispatcher_hears_of_their_own_requests_and_a_supervisor_of_all() {
    let (app, _peer) = TestApp::scripted("").await;
    let mut own = app.desk1.events("").await.unwrap();
    let mut all = app.supervisor.events("").await.unwrap();
    app.desk2.send(&group_call("medic4", "ems")).await;
    app.desk1.send(&group_call("engine7", "fire-ops")).await;
    assert_eq!(next_user(&mut own).await, id("engine7"));
    assert_eq!(next_user(&mut all).await, id("medic4"));
    assert_eq!(next_user(&mut all).await, id("engine7"));
}

#[tokio::test]
async fn an_open_socket_follows_a_change_of_role() {
    let (app, _peer) = TestApp::scripted("").await;
    let mut events = app.desk1.events("heartbeat=true").await.unwrap();
    events.next("heartbeat").await;
    app.admin.patch("/accounts/desk1", &json!({"role": "supervisor"})).await.expect(200);
    app.desk2.send(&group_call("engine7", "fire-ops")).await;
    assert_eq!(next_user(&mut events).await, id("engine7"));
}

#[tokio::test]
async fn a_heartbeat_moves_past_the_events_of_others() {
    let (app, _peer) = TestApp::scripted("").await;
    let mut own = app.desk1.events("heartbeat=true").await.unwrap();
    let mut all = app.supervisor.events("").await.unwrap();
    app.desk2.send(&group_call("medic4", "ems")).await;
    let others = all.next("request.updated").await["seq"].as_i64().unwrap();
    let moved = own.until(|event| event["seq"].as_i64().unwrap() >= others).await;
    assert_eq!(moved["type"], "heartbeat");
}

#[tokio::test]
async fn a_reader_that_resumes_misses_nothing_and_sees_nothing_twice() {
    const REQUESTS: usize = 600;
    let (app, _peer) = TestApp::scripted("").await;
    let send = async |numbers: std::ops::Range<usize>| {
        let requests: Vec<_> = numbers.map(|n| private_call(&format!("u{n}"), "x")).collect();
        for some in requests.chunks(50) {
            // Refused, so that each makes exactly one event.
            join_all(some.iter().map(|request| app.desk2.post("/requests", request))).await;
        }
    };
    let mut events = app.desk2.events("heartbeat=true").await.unwrap();
    let after = events.next("heartbeat").await["seq"].as_i64().unwrap();
    drop(events);

    send(0..REQUESTS).await;
    let resumed = app.desk2.events(&format!("after={after}")).await;
    let mut events = resumed.unwrap();
    let read = async {
        let mut seen = std::collections::HashSet::new();
        let mut last = after;
        while seen.len() < REQUESTS + 100 {
            let event = events.next("request.updated").await;
            assert!(event["seq"].as_i64().unwrap() > last);
            last = event["seq"].as_i64().unwrap();
            assert!(seen.insert(event["data"]["id"].to_string()));
        }
    };
    tokio::join!(read, send(REQUESTS..REQUESTS + 100));
}

#[tokio::test]
async fn a_socket_ends_with_its_session_or_its_account() {
    let (app, _peer) = TestApp::scripted("").await;
    let browser = app.stranger().signed_in("desk1").await;
    let mut by_session = browser.events("").await.unwrap();
    let mut by_token = app.desk2.events("").await.unwrap();
    browser.delete("/session").await.expect(204);
    app.admin.patch("/accounts/desk2", &json!({"disabled": true})).await.expect(200);
    assert_eq!(by_session.close_code().await, 4401);
    assert_eq!(by_token.close_code().await, 4401);
}

#[tokio::test]
async fn a_position_beyond_the_log_is_not_waited_for() {
    let (app, _peer) = TestApp::scripted("").await;
    assert_eq!(app.desk1.events("after=999999").await.unwrap().close_code().await, 4410);
    assert_eq!(app.desk1.events("after=-1").await.err(), Some(422));
}

#[tokio::test]
async fn an_event_that_this_version_cannot_read_stops_no_reader() {
    let (app, _peer) = TestApp::scripted("").await;
    let mut open = app.supervisor.events("").await.unwrap();
    let mut database = Database::of(&app.installation).await;
    database.add_event("drone.launched", "desk1", "{}").await;
    database.add_event("request.updated", "no such name!", "not JSON").await;
    app.desk1.send(&group_call("engine7", "fire-ops")).await;
    assert_eq!(next_user(&mut open).await, id("engine7"));
    assert_eq!(
        next_user(&mut app.supervisor.events("after=0").await.unwrap()).await,
        id("engine7")
    );
}
