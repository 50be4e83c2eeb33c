//! Webhooks, against a receiver on loopback. `e2e/interop` checks their signatures.

use std::fs;

use axum::{
    Router,
    http::{HeaderMap, StatusCode},
};
use reqwest::Method;
use serde_json::{Value, json};
use tokio::{
    net::TcpListener,
    sync::{mpsc, oneshot},
};
use tokio_util::task::AbortOnDropHandle;

use crate::support::*;

const LOOPBACK: &str = "webhooks.allowed_networks = ['127.0.0.1']\nwebhooks.timeout_s = 600";

/// It answers each call when the test says, and names a place to be redirected to.
struct Receiver {
    url: String,
    calls: mpsc::UnboundedReceiver<(HeaderMap, String, oneshot::Sender<u16>)>,
    _task: AbortOnDropHandle<()>,
}

impl Receiver {
    async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/private-path", listener.local_addr().unwrap());
        let (sink, calls) = mpsc::unbounded_channel();
        let router = Router::new().fallback(async move |headers: HeaderMap, body: String| {
            let (reply, status) = oneshot::channel();
            drop(sink.send((headers, body, reply)));
            (StatusCode::from_u16(status.await.unwrap_or(500)).unwrap(), [("location", "/moved")])
        });
        let task = tokio::spawn(async { axum::serve(listener, router).await.unwrap() });
        Self { url, calls, _task: AbortOnDropHandle::new(task) }
    }

    /// Answers the next call, and returns its `webhook-id` and its event.
    async fn answer(&mut self, status: u16) -> (String, Value) {
        loop {
            let (headers, body, reply) = soon("a delivery", self.calls.recv()).await.unwrap();
            // A call whose gateway has been killed takes no answer.
            if reply.send(status).is_ok() {
                let id = headers["webhook-id"].to_str().unwrap().to_owned();
                return (id, serde_json::from_str(&body).unwrap());
            }
        }
    }
}

fn settings(url: &str) -> Value {
    json!({"url": url, "events": ["request.updated"]})
}

async fn create(app: &TestApp, url: &str) -> String {
    let webhook = app.admin.post("/webhooks", &settings(url)).await.expect(201);
    format!("/webhooks/{}", webhook["id"].as_str().unwrap())
}

/// One event: desk2 may not ask for a private call.
async fn refuse_a_request_to(app: &TestApp, user: &str) {
    app.desk2.post("/requests", &private_call(user, "desk2")).await.expect(403);
}

async fn save(app: &TestApp, webhook: &str, settings: &Value) -> Value {
    app.admin.call(Method::PUT, webhook, settings.to_string()).await.expect(200)
}

#[tokio::test]
async fn events_arrive_in_order_through_failures_and_a_restart() {
    let ((mut app, _peer), mut receiver) =
        tokio::join!(TestApp::scripted(LOOPBACK), Receiver::start());
    refuse_a_request_to(&app, "before").await;
    let webhook = create(&app, &receiver.url).await;
    refuse_a_request_to(&app, "first").await;
    refuse_a_request_to(&app, "second").await;
    let first = receiver.answer(503).await;
    assert_eq!(first.1["data"]["remote_user"], id("first"));
    let failing = app.admin.await_body(&webhook, |it| it["failures"] == 1).await;
    assert_eq!(failing["backlog"], 2);

    app.serving.kill().await;
    app.start_again().await;
    assert_eq!(app.admin.get(&webhook).await.body["retry_at"], failing["retry_at"]);
    assert_eq!(receiver.answer(307).await, first);
    assert_eq!(receiver.answer(204).await, first);
    assert_eq!(receiver.answer(200).await.1["data"]["remote_user"], id("second"));
    assert_eq!(app.admin.await_body(&webhook, |it| it["backlog"] == 0).await["failures"], 0);
    let log = app.admin.items(&format!("{webhook}/deliveries")).await;
    assert_eq!(log.iter().map(|it| &it["status"]).collect::<Vec<_>>(), [200, 204, 307, 503]);
    assert!(log[2]["at"].as_str() >= failing["retry_at"].as_str());

    let (redeliver, seq) = (format!("{webhook}/redeliver"), json!({"seq": first.1["seq"]}));
    let (delivery, again) = tokio::join!(app.admin.post(&redeliver, &seq), receiver.answer(200));
    assert_eq!((&delivery.expect(200)["trigger"], again), (&json!("redelivery"), first));
    app.admin.post(&redeliver, &json!({"seq": 1})).await.expect(422);
}

#[tokio::test]
async fn a_receiver_that_never_answers_delays_no_other() {
    let (app, _peer) = TestApp::scripted(LOOPBACK).await;
    let (mut dead, mut alive) = tokio::join!(Receiver::start(), Receiver::start());
    let stuck = create(&app, &dead.url).await;
    create(&app, &alive.url).await;
    refuse_a_request_to(&app, "first").await;
    let _unanswered = soon("a delivery", dead.calls.recv()).await;
    refuse_a_request_to(&app, "second").await;
    for user in ["first", "second"] {
        assert_eq!(alive.answer(200).await.1["data"]["remote_user"], id(user));
    }
    app.admin.delete(&stuck).await.expect(204);
    app.admin.get(&stuck).await.expect(404);
}

#[tokio::test]
async fn gone_disables_a_webhook_and_its_events_wait() {
    let ((app, _peer), mut receiver) = tokio::join!(TestApp::scripted(LOOPBACK), Receiver::start());
    let webhook = create(&app, &receiver.url).await;
    refuse_a_request_to(&app, "first").await;
    let first = receiver.answer(410).await;
    app.admin.await_body(&webhook, |it| it["enabled"] == false).await;
    save(&app, &webhook, &settings(&receiver.url)).await;
    assert_eq!(receiver.answer(200).await, first);
}

#[tokio::test]
async fn a_type_that_is_added_starts_from_then_and_the_log_keeps_no_secret() {
    let ((app, _peer), mut receiver) = tokio::join!(TestApp::scripted(LOOPBACK), Receiver::start());
    let webhook = create(&app, &receiver.url).await;
    save(&app, &webhook, &json!({"url": receiver.url, "events": ["webhook.updated"]})).await;
    let origin = receiver.url.strip_suffix("/private-path").unwrap().to_owned();
    let update = json!({
        "webhook": webhook.strip_prefix("/webhooks/"), "origin": origin, "by": "admin",
        "change": "saved: enabled, for webhook.updated",
    });
    assert_eq!(receiver.answer(200).await.1["data"], update);
    assert!(!app.admin.get("/webhooks").await.body.to_string().contains("whsec_"));
}

#[tokio::test]
async fn loopback_is_barred_by_address_and_by_name_unless_allowed() {
    let ((app, _peer), receiver) = tokio::join!(TestApp::scripted(""), Receiver::start());
    for host in ["127.0.0.1", "[::ffff:127.0.0.1]"] {
        let settings = settings(&receiver.url.replace("127.0.0.1", host));
        assert_eq!(app.admin.post("/webhooks", &settings).await.expect(422)["field"], "url");
    }
    let webhook = create(&app, &receiver.url.replace("127.0.0.1", "localhost")).await;
    let delivery = app.admin.post(&format!("{webhook}/test"), &json!({})).await.expect(200);
    assert!(
        delivery["error"].as_str().unwrap().contains("webhooks.allowed_networks"),
        "{delivery}"
    );
    assert!(receiver.calls.is_empty());
}

#[tokio::test]
async fn only_admins_set_webhooks_and_only_sound_ones() {
    let ((app, _peer), receiver) = tokio::join!(TestApp::scripted(LOOPBACK), Receiver::start());
    let sound = settings(&receiver.url);
    app.supervisor.post("/webhooks", &sound).await.expect(403);
    app.desk1.get("/webhooks").await.expect(403);
    for (changes, field) in [
        (json!({"url": receiver.url.replace("http", "ftp")}), "url"),
        (json!({"url": receiver.url.replace("//", "//user:word@")}), "url"),
        (json!({"label": "two\nlines"}), "label"),
        (json!({"events": []}), "events"),
        (json!({"events": ["heartbeat"]}), "events"),
    ] {
        let problem = app.admin.post("/webhooks", &with(sound.clone(), changes)).await.expect(422);
        assert_eq!(problem["field"], field);
    }
    for _ in 0..shared::webhook::MAX_WEBHOOKS {
        create(&app, &receiver.url).await;
    }
    assert_eq!(app.admin.post("/webhooks", &sound).await.expect(409)["code"], "too_many_webhooks");
}

#[tokio::test]
async fn a_lost_key_is_noticed_and_a_new_secret_mends_the_webhook() {
    let (peer, mut receiver) = tokio::join!(Peer::start(), Receiver::start());
    let installation = Installation::new(&peer.uri(), LOOPBACK);
    let token = installation.add_account("admin", "--role admin").await;
    let mut serving = installation.serve().await;
    let settings = json!({"url": receiver.url, "events": ["webhook.updated"], "enabled": false});
    Client::with_token(&serving.url, &token).post("/webhooks", &settings).await.expect(201);
    serving.stop().await;

    fs::remove_file(installation.path("dispatch.key")).unwrap();
    assert!(Installation::fail(installation.command("serve")).await.contains("is missing"));
    assert!(installation.run("key reset").await.contains("the webhook to http://127.0.0.1"));
    let serving = installation.serve().await;
    let admin = Client::with_token(&serving.url, &token);
    let webhook = admin.items("/webhooks").await.remove(0);
    assert_eq!(webhook["has_secret"], false);

    let path = |deed| format!("/webhooks/{}/{deed}", webhook["id"].as_str().unwrap());
    let (test, nothing) = (path("test"), json!({}));
    assert_eq!(admin.post(&path("secret"), &nothing).await.expect(200)["has_secret"], true);
    let (delivery, (_, event)) = tokio::join!(admin.post(&test, &nothing), receiver.answer(200));
    assert_eq!(json!([delivery.body["error"], event["type"]]), json!([null, "webhook.test"]));
}

#[tokio::test]
async fn a_redelivery_that_succeeds_ends_the_failure_and_the_event_does_not_go_again() {
    let ((app, _peer), mut receiver) = tokio::join!(TestApp::scripted(LOOPBACK), Receiver::start());
    let webhook = create(&app, &receiver.url).await;
    refuse_a_request_to(&app, "first").await;
    refuse_a_request_to(&app, "second").await;
    // The pause grows with each failure, which leaves time for the redelivery.
    receiver.answer(503).await;
    let first = receiver.answer(503).await;
    app.admin.await_body(&webhook, |it| it["failures"] == 2).await;

    let (redeliver, seq) = (format!("{webhook}/redeliver"), json!({"seq": first.1["seq"]}));
    let (delivery, again) = tokio::join!(app.admin.post(&redeliver, &seq), receiver.answer(200));
    assert_eq!((&delivery.expect(200)["status"], again), (&json!(200), first));
    let mended = app.admin.get(&webhook).await.expect(200);
    assert_eq!(pick(&mended, "failures retry_at backlog"), json!([0, null, 1]));
    assert_eq!(receiver.answer(200).await.1["data"]["remote_user"], id("second"));
    let origin = receiver.url.strip_suffix("/private-path").unwrap();
    let entry = app.admin.items("/audit?type=webhook.updated").await.remove(0);
    assert_eq!(entry["message"], format!("The webhook to {origin}: delivering again."));
}
