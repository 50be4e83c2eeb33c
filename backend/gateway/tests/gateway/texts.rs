//! Text messages and status: what is shown as delivered, what is refused, and what is kept.

use serde_json::{Value, json};
use simulator::{Network, Simulator};

use crate::support::*;

pub(crate) const SETTINGS: &str =
    "mcdata.psi = 'sip:mcdata@mcx.example'\nmcdata.clear_payloads = true";

pub(crate) async fn await_texting(desk: &Client) {
    desk.await_body("/board", |board| {
        board["texting"].is_object() && board["texting"]["obstacle"].is_null()
    })
    .await;
}

async fn start(network: Network) -> (TestApp, Simulator) {
    let (app, simulator) = with_documents(network, SETTINGS).await;
    await_texting(&app.desk1).await;
    (app, simulator)
}

/// Sends a text, and waits until it passes the test.
async fn send(desk: &Client, to: &str, text: &str, test: impl Fn(&Value) -> bool) -> Value {
    let sent = desk.post("/texts", &json!({"to": id(to), "text": text})).await.expect(202);
    assert_eq!(pick(&sent, "state receipts"), json!(["sending", []]));
    desk.await_body(&format!("/texts/{}", sent["id"].as_str().unwrap()), test).await
}

fn is_read_by(text: &Value, user: &str) -> bool {
    text["receipts"]
        .as_array()
        .unwrap()
        .iter()
        .any(|it| it["user"]["id"] == id(user) && it["state"] == "read")
}

#[tokio::test]
async fn a_text_to_a_group_comes_back_read_by_those_who_are_on_and_by_nobody_else() {
    for network in both_networks() {
        let (app, simulator) = start(network).await;
        join(&app.desk1, "desk1", &["ems"]).await;
        let words = "Stage at <b>north</b> gate — zoé\r\n--mcptt";
        let text = send(&app.desk1, "ems", words, |it| {
            is_read_by(it, "medic1") && is_read_by(it, "medic2")
        })
        .await;
        assert!(!text["receipts"].to_string().contains("ambulance11"), "{text}");
        assert_eq!(simulator.radio(&id("medic1")).unwrap().texts[0].text, words);

        let off = send(&app.desk1, "brush6", "Hello", |it| it["receipts"][0].is_object()).await;
        assert_eq!(off["receipts"][0]["state"], "undelivered");
        let refused = send(&app.desk1, "traffic", "Hello", |it| it["state"] == "failed").await;
        assert_eq!(refused["cause"]["code"], "not_affiliated");
    }
}

#[tokio::test]
async fn a_text_to_the_desk_stays_unread_over_a_crash_until_somebody_reads_it() {
    let (mut app, simulator) = start(Network::sample()).await;
    let incident = app
        .desk1
        .post("/incidents", &json!({"title": "Fire", "radios": [id("engine7")]}))
        .await
        .expect(201);
    simulator.control().send_text(&id("engine7"), &id("desk1"), "=Need water").unwrap();
    let text = app.desk1.await_body("/texts", |page| page["items"][0].is_object()).await["items"]
        [0]
    .take();
    app.serving.kill().await;
    app.start_again().await;
    await_texting(&app.desk1).await;
    let unread = app.desk1.get("/board").await.expect(200)["texting"]["unread"][0].take();
    assert_eq!(pick(&unread, "count text"), json!([1, "=Need water"]));
    assert_eq!(simulator.radio(&id("engine7")).unwrap().texts_read, 0);

    app.desk1
        .post("/texts/read", &json!({"with": id("engine7"), "through": text["id"]}))
        .await
        .expect(204);
    eventually("a receipt", async || {
        (simulator.radio(&id("engine7"))?.texts_read == 1).then_some(())
    })
    .await;
    let reply = send(&app.desk1, "engine7", "On its way", |it| is_read_by(it, "engine7")).await;
    assert_eq!(reply["conversation_id"], text["conversation_id"]);
    assert_eq!(app.supervisor.items(&format!("/texts?with={}", id("engine7"))).await.len(), 2);
    assert!(app.desk2.items("/texts").await.is_empty());
    assert!(
        String::from_utf8(app.supervisor.file("/exports/texts.csv").await)
            .unwrap()
            .contains("'=Need water")
    );
    let timeline = app
        .desk1
        .get(&format!("/incidents/{}/timeline", incident["id"].as_str().unwrap()))
        .await
        .expect(200);
    let texts = timeline["entries"].as_array().unwrap().iter().filter(|it| it["type"] == "text");
    let words =
        ["Text from Engine 7 to Desk 1: =Need water", "Text from Desk 1 to Engine 7: On its way"];
    assert_eq!(Vec::from_iter(texts.map(|it| &it["message"])), words);
}

#[tokio::test]
async fn a_status_shows_in_its_groups_words_and_an_encrypted_text_as_unreadable() {
    let (app, simulator) = start(Network::sample().protected()).await;
    join(&app.desk1, "desk1", &["ems"]).await;
    send(&app.desk1, "ems", "Status?", |it| it["state"] == "sent").await;
    for (status, words) in [(2, "En route"), (77, "Status 77")] {
        simulator.control().send_status(&id("medic1"), status).unwrap();
        let board =
            app.desk1.await_body("/board", |board| board["statuses"][0]["status"] == words).await;
        assert_eq!(board["texting"]["unread"], json!([]));
    }
    simulator.control().send_sealed_text(&id("medic1"), &id("desk1")).unwrap();
    let page =
        app.desk1.await_body("/texts", |page| page["items"][0]["content"] == "unreadable").await;
    assert_eq!(page["items"][0]["state"], "unread");
}

#[tokio::test]
async fn no_text_leaves_that_is_too_long_or_would_have_to_be_encrypted_or_has_no_service() {
    let text = |text: String| json!({"to": id("engine7"), "text": text});
    let (app, simulator) =
        with_documents(Network::sample().protected(), "mcdata.psi = 'sip:mcdata@mcx.example'")
            .await;
    for bad in ["é".repeat(501), " ".to_owned(), "a\u{7}".to_owned()] {
        assert_eq!(app.desk1.post("/texts", &text(bad)).await.expect(422)["field"], "text");
    }
    app.desk2.post("/texts", &text("Hello".into())).await.expect(403);
    assert_eq!(
        app.desk1.post("/texts", &text("é".repeat(500))).await.expect(409)["code"],
        "no_key"
    );
    assert!(simulator.radio(&id("engine7")).unwrap().texts.is_empty());

    let (app, _peer) = TestApp::scripted("").await;
    assert_eq!(app.desk1.get("/board").await.expect(200)["texting"], Value::Null);
    assert_eq!(
        app.desk1.post("/texts", &text("Hello".into())).await.expect(409)["code"],
        "not_supported"
    );
}
