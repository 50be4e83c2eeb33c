//! The spellings of MCPTT IDs.

use super::*;
use crate::directory::upload;

/// Asks a user to call a group, and reports success in a body that `respell` has changed.
async fn settle(
    app: &TestApp,
    peer: &mut Peer,
    [user, group]: [&str; 2],
    respell: impl Fn(String) -> String,
) -> Message {
    let path =
        app.desk1.send(&json!({"kind": "group", "remote_user": user, "target": group})).await;
    let request = peer.accept().await;
    assert_eq!(peer.tell("desk1", &respell(outcome("engine7", "fire-ops", "success"))).await, 200);
    assert_eq!(app.desk1.result(&path).await["state"], "succeeded");
    request
}

#[tokio::test]
async fn telephone_numbers_are_ids_and_compare_without_separators() {
    let (app, mut peer) = TestApp::scripted("mcptt.outcome_timeout_s = 20").await;
    let respell = |body: String| {
        body.replace(&id("engine7"), "tel:+1-555-0100").replace(&id("fire-ops"), "TEL:+1555.0900")
    };
    let request = settle(&app, &mut peer, ["tel:+15550100", "tel:+1(555)0900"], respell).await;
    assert!(request.text.contains(r#"uri="tel:+15550100""#), "{}", request.text);
}

#[tokio::test]
async fn user_phone_on_either_side_does_not_keep_an_outcome_from_its_request() {
    let (app, mut peer) = TestApp::scripted("mcptt.outcome_timeout_s = 20").await;
    let (bare, phone) = (id("+15550100"), id("+15550100") + ";user=phone");
    for (asked, told) in [(&bare, &phone), (&phone, &bare)] {
        let respell = |body: String| body.replace(&id("engine7"), told);
        let request = settle(&app, &mut peer, [asked, &id("fire-ops")], respell).await;
        assert!(request.text.contains(&format!(r#"uri="{asked}""#)), "{}", request.text);
    }
}

#[tokio::test]
async fn a_user_is_one_entry_and_one_alert_however_the_id_is_spelt() {
    let (app, mut peer) = TestApp::scripted("").await;
    upload(&app, "", &format!("type,mcptt_id,name\nuser,{};user=phone,Old\n", id("+1555"))).await;
    upload(&app, "", &format!("type,mcptt_id,name\nuser,{},Engine 7\n", id("+1555"))).await;
    assert_eq!(app.desk1.items("/directory/users").await.len(), 1);
    let raised = alert("+1555", RAISED).replacen("mcx.example", "mcx.example;user=phone", 1);
    assert_eq!(peer.tell("desk1", &raised).await, 200);
    assert_eq!(peer.tell("desk1", &alert("+1555", CANCELLED)).await, 200);
    let alerts = app.desk1.items(&format!("/alerts?user={}", id("%2B1555"))).await;
    assert_eq!(
        json!([alerts.len(), alerts[0]["active"], alerts[0]["user_name"]]),
        json!([1, false, "Engine 7"])
    );
    app.admin.delete(&format!("/directory/entries/{}", id("+1555"))).await.expect(204);
    assert_eq!(app.desk1.items("/directory/users").await.len(), 0);
}

#[tokio::test]
async fn a_desk_that_is_named_by_its_sip_uri_takes_the_outcome_and_says_so() {
    let (mut app, mut peer) = TestApp::scripted("mcptt.outcome_timeout_s = 20").await;
    let respell = |body: String| body.replace(&id("desk1"), "sip:desk1@ims.example");
    settle(&app, &mut peer, [&id("engine7"), &id("fire-ops")], respell).await;
    app.serving.logs("SIP URI where its MCPTT ID belongs").await;

    let (app, _network) = TestApp::on_network(network_with(ServerHabit::DeskBySipUri), "").await;
    let report = app.installation.run("check").await;
    assert!(
        report.contains("warning  identity of desk1: the server puts the desk's SIP URI"),
        "{report}"
    );
}
