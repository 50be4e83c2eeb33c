//! Bodies in both directions, and the CSK that they are under.

use super::*;

#[tokio::test]
async fn every_kind_of_message_passes_and_the_ladder_shows_the_wire_and_the_opened_body() {
    let (app, simulator) = start(Protection::default(), "").await;
    assert_eq!(app.desk1.get("/me").await.expect(200)["protection"], "protected");
    let path = app
        .desk1
        .send(&with(group_call("ladder2", "hazmat"), json!({"verify_affiliation": true})))
        .await;
    assert_eq!(app.desk1.result(&path).await["state"], "succeeded");
    let selection =
        json!({"kind": "selected-group", "remote_user": id("engine7"), "target": id("hazmat")});
    let call_back = json!({"kind": "call-back", "remote_user": id("medic4"), "urgency": "high"});
    for request in [private_call("engine7", "medic4"), selection, call_back] {
        assert_eq!(app.desk1.send_and_wait(&request).await["state"], "succeeded", "{request}");
    }
    simulator.control().raise_alert(&id("medic4")).unwrap();
    let alerts =
        app.desk1.await_body("/alerts", |page| page["items"][0]["user"] == id("medic4")).await;
    assert!(alerts["items"][0]["position"]["latitude"].is_f64());
    let cancel = json!({"kind": "alert-cancel", "remote_user": id("medic4"), "target": id("ems")});
    assert_eq!(app.desk1.send_and_wait(&cancel).await["state"], "succeeded");

    let is_outcome = |it: &Value| it["opened"].as_str().is_some_and(|xml| xml.contains("success"));
    let ladder = app
        .desk1
        .await_body(&format!("{path}/messages"), |page| {
            page["items"].as_array().unwrap().iter().any(is_outcome)
        })
        .await;
    let mut with_bodies = Vec::new();
    for message in ladder["items"].as_array().unwrap() {
        let (_, body) = message["text"].as_str().unwrap().split_once("\r\n\r\n").unwrap();
        assert!(!body.contains("mcx.example"), "{body}");
        assert_eq!(
            message["opened"].as_str().is_some_and(|xml| xml.contains(&id("ladder2"))),
            !body.is_empty(),
            "{message}"
        );
        with_bodies.extend(message["label"].as_str().filter(|_| !body.is_empty()));
    }
    assert!(
        ["SUBSCRIBE", "NOTIFY", "PUBLISH", "MESSAGE"]
            .iter()
            .all(|method| with_bodies.contains(method))
    );
    assert_eq!(app.desk1.get("/board").await.expect(200)["distrusted"], json!([]));
}

#[tokio::test]
async fn a_downloaded_csk_takes_over_in_mid_call_and_mid_watch() {
    let (app, simulator) = start(Protection::default(), "").await;
    let (mut console, first) = (Console::open(&app.desk1).await, csk_at(&simulator));
    place(&app, "private", "engine7").await;
    let call = console.call("active").await;
    // The simulator takes turns with a binary and a base64 download.
    for _ in 0..2 {
        let before = csk_at(&simulator);
        simulator.download_csk(&id("desk1")).unwrap();
        eventually("a new CSK", async || (csk_at(&simulator) != before).then_some(())).await;
    }
    let desk = keys_of_desk1(&app, |_| true).await;
    let csks = of_kind(&desk, "csk");
    assert_eq!(
        json!([csks[0]["id"], csks[0]["in_use"], csks[2]["id"], csks[2]["in_use"]]),
        json!([csk_at(&simulator), true, first, false])
    );
    talk(&mut console, &call, &simulator, &id("engine7")).await;
    let request = with(group_call("medic4", "fire-ops"), json!({"verify_affiliation": true}));
    assert_eq!(app.desk1.send_and_wait(&request).await["state"], "succeeded");
}

#[tokio::test]
async fn a_new_login_has_a_new_csk_and_a_change_of_settings_keeps_it() {
    let (app, simulator) = start(Protection::default(), "").await;
    let first = csk_at(&simulator);
    app.desk1
        .call(reqwest::Method::PUT, "/calls/settings", json!({"auto_answer": false}).to_string())
        .await
        .expect(200);
    assert_eq!(
        app.desk1.send_and_wait(&group_call("engine7", "fire-ops")).await["state"],
        "succeeded"
    );
    assert_eq!(csk_at(&simulator), first);

    simulator.forget_authorisation(&id("desk1")).unwrap();
    let works = async || {
        let answer = app.desk1.post("/requests", &group_call("medic4", "fire-ops")).await;
        let path = format!("/requests/{}", answer.body["id"].as_str()?);
        (app.desk1.result(&path).await["state"] == "succeeded").then_some(())
    };
    eventually("a new login", works).await;
    assert_ne!(csk_at(&simulator), first);
}

#[tokio::test]
async fn an_outcome_under_the_last_runs_csk_opens_though_the_new_one_cannot_be_uploaded() {
    let (mut app, simulator) = start(Protection::default(), "").await;
    let (csk, path) =
        (csk_at(&simulator), app.desk1.send(&group_call("tanker5", "fire-ops")).await);
    app.desk1.await_body(&path, |request| request["state"] == "accepted").await;
    app.serving.kill().await;
    let mut serve = app.installation.command("serve");
    serve.env("MCPTT_DISPATCH_SECURITY_SERVER_ID", "sip:another@mcx.example");
    app.serving = Serving::start(serve).await;
    let desk = app.desk1.at(&app.serving.url);
    desk.await_body(&path, |request| request["state"] == "succeeded").await;
    assert_eq!(csk_at(&simulator), csk);
    let error = desk.await_registration("failed").await["registration_error"].take();
    assert_eq!(error, "the MCPTT server wants a CSK, or refused the desk's (SIP 403, warning 136)");
}

#[tokio::test]
async fn the_service_configuration_turns_each_switch_off_unless_the_settings_overrule_it() {
    let run = async |confidentiality, integrity, settings, expected: &str| {
        let (app, _simulator) =
            start(Protection { confidentiality, integrity, ..Protection::default() }, settings)
                .await;
        app.desk1.await_body("/me", |me| me["protection"] == expected).await;
        let path = app.desk1.send(&group_call("engine7", "fire-ops")).await;
        assert_eq!(app.desk1.result(&path).await["state"], "succeeded");
        let ladder = app
            .desk1
            .await_body(&format!("{path}/messages"), |page| page["items"][0].is_object())
            .await;
        ["EncryptedData", "SignatureValue"]
            .map(|word| ladder["items"][0]["text"].as_str().unwrap().contains(word))
    };
    let sent = tokio::join!(
        run(true, false, "", "partial"),
        run(false, true, "", "partial"),
        run(false, false, "", "clear"),
        run(false, true, "security.confidentiality = true", "protected")
    );
    assert_eq!(sent, ([true, false], [false, true], [false, false], [true, true]));
}
