//! The KMS: its key sets, its absence, its transport key, and what `check` says of it.

use std::time::Duration;

use super::*;

#[tokio::test]
async fn stored_keys_are_sealed_and_carry_a_restart_while_the_kms_is_away() {
    let (mut app, simulator) = start(Protection::default(), "").await;
    converse(&app, &mut Console::open(&app.desk1).await, &simulator, "engine7").await;
    simulator.set_kms_away(true);
    app.serving.kill().await;
    app.start_again().await;
    let mut console = Console::open(&app.desk1).await;
    converse(&app, &mut console, &simulator, "engine7").await;
    address(&app, &mut console, &simulator, ["group", "ems", "medic4"]).await;

    let desk = keys_of_desk1(&app, |desk| desk["error"].is_string()).await;
    assert_eq!(desk["error"], "`init` at the KMS failed: it answered 503 Service Unavailable");
    let metrics = app.admin.at_root("/metrics").await.expect(200);
    let metrics = metrics.as_str().unwrap();
    let left =
        metrics.lines().find_map(|line| line.strip_prefix("mcptt_keys_left_seconds ")).unwrap();
    assert!(
        metrics.contains("mcptt_desks_failing_kms 2\n") && left.parse::<u32>().unwrap() > 0,
        "{metrics}"
    );
    let seen =
        [app.installation.stored().await, app.serving.log.borrow().clone(), desk.to_string()]
            .concat();
    assert!(
        ["UserDecryptKey", "\"secret\"", "desk1-access-token"]
            .iter()
            .all(|word| !seen.contains(word))
    );
    app.desk1.get("/keys").await.expect(403);
}

#[tokio::test]
async fn a_desk_without_keys_says_why_and_comes_on_when_the_kms_is_back() {
    let (installation, simulator) =
        Installation::on_network(Network::sample().protected(), "").await;
    simulator.set_kms_away(true);
    let [token, ..] = TestApp::add_accounts(&installation).await;
    let error = Installation::fail(installation.command("check")).await;
    assert!(
        error.contains("KMS of desk1: `init` at the KMS failed: it answered 503")
            && error.contains("security.kms_url"),
        "{error}"
    );
    let serving = installation.serve().await;
    let desk = Client::with_token(&serving.url, &token);
    let error = desk.await_registration("retrying").await["registration_error"].take();
    assert!(
        error.as_str().unwrap().starts_with("the desk has no keys: `init` at the KMS failed"),
        "{error}"
    );
    desk.post("/requests", &group_call("engine7", "fire-ops")).await.expect(503);
    simulator.set_kms_away(false);
    desk.await_registration("registered").await;
}

#[tokio::test]
async fn the_next_key_set_comes_ahead_of_its_period_and_without_one_a_private_call_fails() {
    let (app, simulator) =
        start(Protection { key_period: Duration::from_secs(6), ..Protection::default() }, "").await;
    let mut console = Console::open(&app.desk1).await;
    address(&app, &mut console, &simulator, ["group", "ems", "medic4"]).await;
    let is_ahead = |desk: &Value| matches!(of_kind(desk, "key_set")[..], [.., now, next] if now["in_use"] == true && next["in_use"] == false);
    keys_of_desk1(&app, is_ahead).await;
    // The GMK is now of a past period, whose key set the desk asks for.
    app.desk2
        .post("/affiliations", &with(own_change(&id("ems"), true), json!({"user": id("desk2")})))
        .await
        .expect(200);
    keys_of_desk1(&app, |desk| of_kind(desk, "key_set")[0]["in_use"] == false).await;
    let _second = Console::open(&app.desk2).await;
    app.admin.await_body("/keys", |page| of_kind(&page["items"][1], "gmk").len() == 1).await;

    simulator.set_kms_away(true);
    keys_of_desk1(&app, |desk| desk["covered_until"].is_null()).await;
    let call = place(&app, "private", "engine7").await;
    let call = app
        .desk1
        .await_body(&format!("/calls/{}", call["id"].as_str().unwrap()), |call| {
            call["state"] == "ended"
        })
        .await;
    assert_eq!(
        call["cause"]["message"],
        "The desk has no key for the call: `keyprov` at the KMS failed: it answered 503 Service Unavailable."
    );
    assert_eq!(
        app.desk1.send_and_wait(&group_call("engine7", "fire-ops")).await["state"],
        "succeeded"
    );
}

#[tokio::test]
async fn check_tries_the_kms_the_key_set_and_the_csk_with_a_transport_key() {
    let protection =
        Protection { transport_key: Some((0x0a0b_0c0d, [0x5a; 32])), ..Protection::default() };
    let (installation, simulator) =
        Installation::on_network(network(protection), "security.transport_key_file = 'trk'").await;
    let tokens = TestApp::add_accounts(&installation).await;
    for (text, words) in [
        ("0a0b0c0d 5a", "trk must hold a key's ID and the key"),
        (
            &format!("0a0b0c0d {}", "11".repeat(32)),
            "KMS of desk1: `init` at the KMS failed: it answered 403",
        ),
    ] {
        installation.write("trk", text);
        let error = Installation::fail(installation.command("check")).await;
        assert!(error.contains(words), "{error}");
    }
    installation.write("trk", format!("0a0b0c0d {}\n", "5a".repeat(32)));
    let passes = |report: String| {
        let steps = [
            "KMS of desk1: kms.mcx.example answers",
            "key set of desk1: that of period",
            "CSK of desk1: the server has 2",
        ];
        assert!(
            steps.iter().all(|step| report.contains(&format!("passed   {step}")))
                && report.contains("Everything works"),
            "{report}"
        );
    };
    passes(installation.run(&format!("check --radio {}", id("engine7"))).await);

    let serving = installation.serve().await;
    let app = TestApp::around(installation, serving, tokens).await;
    let csk = csk_at(&simulator);
    passes(app.installation.run("check").await);
    assert_eq!(
        (
            app.admin.post("/check", &json!({})).await.expect(200)["passed"].take(),
            csk_at(&simulator)
        ),
        (json!(true), csk)
    );
}

#[tokio::test]
async fn a_gmk_that_another_has_signed_is_not_used() {
    let (app, _simulator) =
        start(Protection::default(), "security.gms_id = 'sip:gms@mcx.example'").await;
    let _console = Console::open(&app.desk1).await;
    place(&app, "group", "ems").await;
    let message = newest_call(&app, "ended").await["cause"]["message"].take();
    assert!(
        message
            .as_str()
            .unwrap()
            .ends_with("it is from \"sip:pf@mcx.example\", who is not the expected sender."),
        "{message}"
    );
}
