//! Registration and service authorisation.

use simulator::CallType;

use super::*;

#[tokio::test]
async fn a_new_token_or_answer_mode_modifies_the_publication() {
    let (app, mut peer) = TestApp::scripted("").await;
    set_auto_answer(&app.desk1, false).await;
    assert_eq!(peer.login(&[">manual<"]).await.header("SIP-If-Match"), "1");
    app.admin.patch("/accounts/desk1", &json!({"access_token": "newer"})).await.expect(200);
    assert_eq!(peer.login(&[">newer<", ">manual<"]).await.header("SIP-If-Match"), "1");
}

#[tokio::test]
async fn a_desk_keeps_its_call_and_its_group_when_its_settings_change() {
    let (app, network) = TestApp::on_network(network_with(ServerHabit::AnySsrc), "").await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
    let call = console.call("active").await;
    set_auto_answer(&app.desk1, false).await;
    console.until(|view| view["settings"]["auto_answer"] == false).await;
    console.press_key(&call);
    eventually("speech", async || (network.radio(&id("medic4"))?.heard.frames > 25).then_some(()))
        .await;
    hang_up(&app.desk1, &mut console, &call).await;
    eventually("the BYE", async || {
        network.radio(&id("medic4"))?.call?.desks.is_empty().then_some(())
    })
    .await;
    network.control().call(&id("medic4"), &id("ems"), CallType::Normal).unwrap();
    console.call("ringing").await;
}

#[tokio::test]
async fn after_a_new_login_the_desk_affiliates_and_subscribes_again() {
    let (app, network) = TestApp::on_network(network_with(ServerHabit::AnySsrc), "").await;
    app.desk1.post("/affiliations", &own_change(&id("ems"), true)).await.expect(200);
    let mut live = app.desk1.socket("/affiliations/live").await.unwrap();
    live.say(&json!({"users": [id("ladder2")]})).await;
    live.until(|view| view["knowledge"] == "known").await;

    network.forget_authorisation(&id("desk1")).unwrap();
    set_auto_answer(&app.desk1, false).await;
    let members = format!("/affiliations?group={}", id("ems"));
    let has_desk = |view: &Value| view.to_string().contains("sip:desk1@");
    app.admin.patch("/accounts/desk2", &json!({"rights": ["view-affiliation"]})).await.expect(200);
    live.until(|view| view["knowledge"] != "known").await;
    app.desk1.await_registration("registered").await;
    app.desk2.await_body(&members, has_desk).await;
    network.set_affiliation(&id("ladder2"), 0, &[&id("hazmat")]).unwrap();
    live.until(|view| view.to_string().contains("hazmat")).await;
}

#[tokio::test]
async fn the_answer_mode_is_published_where_the_publish_has_no_token() {
    for (settings, token) in
        [("mcptt.authorise_in = 'register'", json!("a.b.c")), ("", Value::Null)]
    {
        let (app, mut peer) = TestApp::scripted(settings).await;
        app.admin.patch("/accounts/desk1", &json!({"access_token": token})).await.expect(200);
        let publish =
            peer.login(&["PUBLISH", "mcptt-request-uri", &id("desk1"), ">automatic<"]).await;
        assert!(
            !publish.text.contains("access-token") && publish.text.contains("user-profile-index")
        );
    }
}

#[tokio::test]
async fn a_token_in_the_register_passes_only_if_the_server_then_knows_the_desk() {
    let settings = "mcptt.authorise_in = 'register'";
    let (app, _network) =
        TestApp::on_network(network_with(ServerHabit::TokenInRegister), settings).await;
    let report = app.installation.run("check").await;
    assert!(report.contains("passed   service authorisation of desk1"), "{report}");

    let (installation, _network) =
        Installation::on_network(network_with(ServerHabit::TokenInRegister), settings).await;
    let options = format!(
        "--role dispatcher --mcptt-id {} --sip-uri sip:desk1@ims.example --access-token-file {}",
        id("desk1"),
        installation.write("token", "a.b.c")
    );
    installation.add_account("desk1", &options).await;
    let error = Installation::fail(installation.command("check")).await;
    assert!(error.contains("service authorisation of desk1") && error.contains("141"), "{error}");
}

#[tokio::test]
async fn the_first_register_names_the_private_identity() {
    let (_app, mut peer) = TestApp::scripted("").await;
    assert_eq!(
        peer.login(&["REGISTER", "desk1@"]).await.header("Authorization"),
        r#"Digest username="desk1", realm="ims.example", uri="sip:ims.example", nonce="", response="""#
    );
}

#[tokio::test]
async fn a_rewritten_contact_is_refreshed_by_its_own_expiry() {
    let granted = "Contact: <sip:desk@203.0.113.9:41000>;expires=4\r\nSIP-ETag: 1\r\n";
    let mut peer = Peer::judging(|_| (200, granted.to_owned())).await;
    let _app = TestApp::start(&peer.uri(), "").await;
    peer.login(&["CSeq: 2 REGISTER"]).await;
}

#[tokio::test]
async fn a_server_that_closes_on_crlf_is_kept_by_options_and_check_says_so() {
    let (mut app, _network) =
        TestApp::on_network(network_with(ServerHabit::ClosesOnCrlf), "").await;
    let result = app.desk1.send_and_wait(&group_call("tanker5", "fire-ops")).await;
    assert_eq!(result["state"], "succeeded");
    app.serving.stop().await;
    let report = app.installation.run("check").await;
    assert!(report.contains("closes on a CRLF") && report.contains("Everything works"), "{report}");
}

#[tokio::test]
async fn the_client_id_can_be_seen_and_set() {
    let (app, mut peer) = TestApp::scripted("").await;
    let made = app.installation.run("account client-id desk1").await;
    assert_eq!(app.admin.get("/accounts/desk1").await.expect(200)["client_id"], made);
    peer.login(&["PUBLISH", &made]).await;

    let given = "urn:uuid:6f1c2a90-3b7e-4d55-9a10-0c2e5b8d7f41";
    app.admin.patch("/accounts/desk1", &json!({"client_id": given})).await.expect(200);
    peer.login(&["PUBLISH", given]).await;
    for client_id in [given, "desk2"] {
        let refusal = app.admin.patch("/accounts/desk2", &json!({"client_id": client_id})).await;
        assert_eq!(refusal.expect(422)["field"], "client_id");
    }
}
