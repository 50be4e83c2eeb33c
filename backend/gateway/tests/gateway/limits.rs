//! Each account's share of the gateway, and what comes past it.

mod connections;
mod open_files;

use futures_util::{StreamExt, future::join_all, stream::FuturesUnordered};
use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn an_account_past_its_rate_waits_but_can_still_watch_and_sign_out() {
    let (app, _peer) = TestApp::scripted("http.calls_per_second = 1").await;
    let browser = app.stranger().signed_in("supervisor").await;
    let limited = async || {
        let refused = async || Some(browser.get("/me").await).filter(|it| it.status != 200);
        eventually("a 429", refused).await
    };
    let answer = limited().await;
    assert_eq!(answer.headers["retry-after"], "1");
    assert_eq!(answer.expect(429)["code"], "rate_limited");
    app.admin.get("/me").await.expect(200);

    for _ in 0..20 {
        browser.events("").await.unwrap();
    }
    limited().await;
    browser.delete("/session").await.expect(204);
}

#[tokio::test]
async fn websockets_are_limited_for_each_account() {
    let (app, _peer) = TestApp::scripted("").await;
    let mut sockets = Vec::new();
    for _ in 0..256 {
        sockets.push(app.desk1.events("").await.unwrap());
    }
    assert_eq!(app.desk1.events("").await.err(), Some(429));
    app.desk2.events("").await.unwrap();
    sockets.pop();
    eventually("a free place", async || app.desk1.events("").await.ok()).await;
}

#[tokio::test]
async fn websockets_are_limited_in_all() {
    let (app, _peer) = TestApp::scripted("http.max_connections = 12").await;
    let open = [&app.desk1, &app.desk2, &app.supervisor].map(|client| client.events(""));
    let sockets = join_all(open).await;
    assert!(sockets.iter().all(Result::is_ok));
    assert_eq!(app.admin.events("").await.err(), Some(503));
}

#[tokio::test]
async fn long_polls_are_limited_for_each_account_and_in_all() {
    let (app, mut peer) = TestApp::scripted("http.max_connections = 40").await;
    let mut paths = Vec::new();
    for (desk, user) in [(&app.desk1, "engine7"), (&app.desk2, "medic4")] {
        paths.push(format!("{}?wait=50", desk.send(&group_call(user, "fire-ops")).await));
        peer.accept().await;
    }
    let mut waiting = Vec::new();
    for (desk, path) in [&app.desk1, &app.desk2].into_iter().zip(&paths) {
        let mut polls: FuturesUnordered<_> = (0..11).map(|_| desk.get(path)).collect();
        assert_eq!(polls.next().await.unwrap().expect(429)["code"], "too_many_long_polls");
        waiting.push(polls);
    }
    assert_eq!(app.supervisor.get(&paths[0]).await.expect(503)["code"], "too_many_long_polls");
    app.desk1.send(&group_call("ladder2", "fire-ops")).await;

    // Those who hang up free their places.
    drop(waiting);
    let brief = paths[0].replace("=50", "=0.01");
    app.desk1.await_body(&brief, |request| request["state"] == "accepted").await;
}

#[tokio::test]
async fn a_flood_of_sign_ins_is_refused_and_not_queued() {
    let (app, _peer) = TestApp::scripted("http.trusted_proxies = ['127.0.0.1']").await;
    let (stranger, sign_in) = (app.stranger(), json!({"name": "desk1", "password": PASSWORD}));
    let mut flood: FuturesUnordered<_> = (0..250)
        .map(|host| stranger.with_header("x-forwarded-for", &format!("192.0.2.{host}")))
        .map(async |client| client.post("/session", &sign_in).await)
        .collect();
    let refused = loop {
        let answer = flood.next().await.expect("all were queued");
        if answer.status != 200 {
            break answer;
        }
    };
    assert_eq!(refused.expect(503)["code"], "overloaded");
    app.desk1.get("/me").await.expect(200);
}

#[tokio::test]
async fn a_socket_that_is_not_read_delays_nobody() {
    const REQUESTS: usize = 1500;
    let (app, _peer) = TestApp::scripted("").await;
    let _never_read = app.desk2.events("").await.unwrap();
    let mut attentive = app.desk2.events("").await.unwrap();
    // Refused, and recorded: some 6 MB of events, which is more than a socket's buffers hold.
    let request = with(private_call("engine7", "medic4"), json!({"note": "🚒".repeat(1000)}));
    let send = join_all((0..30).map(async |_| {
        for _ in 0..REQUESTS / 30 {
            app.desk2.post("/requests", &request).await.expect(403);
        }
    }));
    let read = async {
        for _ in 0..REQUESTS {
            attentive.next("request.updated").await;
        }
    };
    tokio::join!(send, read);
}
