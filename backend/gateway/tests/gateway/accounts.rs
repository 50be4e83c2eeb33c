//! Managing accounts while the gateway runs.

use serde_json::json;
use simulator::{Network, Simulator};

use crate::support::*;

#[tokio::test]
async fn commands_that_race_to_create_database_and_key_agree_on_one_of_each() {
    // Who wins differs from round to round.
    for _ in 0..5 {
        let network = Simulator::start("127.0.0.1:0".parse().unwrap(), Network::sample()).await;
        let network = network.unwrap();
        let installation = Installation::new(&format!("sip:{}", network.local_addr()), "");
        let tokens = TestApp::add_accounts_by_command(&installation).await;
        let serving = installation.serve().await;
        // Both desks register only if the one key opens the passwords that each command sealed.
        let app = TestApp::around(installation, serving, tokens).await;
        assert_eq!(app.admin.items("/accounts").await.len(), 4);
        app.installation.run("audit verify").await;
    }
}

#[tokio::test]
async fn an_account_from_the_command_line_registers_and_sends_without_a_restart() {
    let (app, _network) = TestApp::simulated("").await;
    let options = "--role dispatcher --allow remote-group-call \
        --mcptt-id sip:night@mcx.example --sip-uri sip:night@ims.example";
    let night = app.installation.add_account("night", options).await;
    let night = Client::with_token(&app.serving.url, &night);
    night.await_registration("registered").await;
    assert_eq!(night.send_and_wait(&group_call("engine7", "fire-ops")).await["state"], "succeeded");
}

#[tokio::test]
async fn a_wrong_secret_says_so_and_the_right_one_mends_it() {
    let (app, _network) = TestApp::simulated("").await;
    for (field, right, named) in [
        ("sip_password", "desk1-sip-password", "password"),
        ("access_token", "desk1-access-token", "access token"),
    ] {
        app.admin.patch("/accounts/desk1", &json!({field: "wrong"})).await.expect(200);
        let me = app.desk1.await_registration("failed").await;
        assert!(me["registration_error"].as_str().unwrap().contains(named), "{me}");
        app.admin.patch("/accounts/desk1", &json!({field: right})).await.expect(200);
        app.desk1.await_registration("registered").await;
    }
}

#[tokio::test]
async fn a_change_of_rights_or_password_takes_effect_at_once() {
    let (app, _peer) = TestApp::scripted("").await;
    let browser = app.stranger().signed_in("desk1").await;
    app.admin.patch("/accounts/desk1", &json!({"rights": []})).await.expect(200);
    browser.post("/requests", &group_call("engine7", "fire-ops")).await.expect(403);
    app.admin.patch("/accounts/desk1", &json!({"password": "another one"})).await.expect(200);
    browser.get("/me").await.expect(401);
}

#[tokio::test]
async fn only_admins_manage_accounts_and_mistakes_change_nothing() {
    let (app, _peer) = TestApp::scripted("").await;
    let new = json!({"name": "night", "role": "dispatcher", "password": PASSWORD});
    for caller in [&app.desk1, &app.supervisor] {
        caller.post("/accounts", &new).await.expect(403);
        caller.patch("/accounts/desk1", &json!({"role": "admin"})).await.expect(403);
    }
    for (fields, named) in [
        (json!({"password": "short"}), "password"),
        (json!({"mcptt_id": id("night")}), "sip_uri"),
        (json!({"mcptt_id": id("desk1"), "sip_uri": "sip:night@ims.example"}), "mcptt_id"),
        (json!({"sip_user": "a\r\nb"}), "sip_user"),
    ] {
        let answer = app.admin.post("/accounts", &with(new.clone(), fields)).await;
        assert_eq!(answer.expect(422)["field"], named);
    }
    app.admin.post("/accounts", &new).await.expect(201);
    app.admin.post("/accounts", &new).await.expect(409);
    let answer = app.admin.patch("/accounts/admin", &json!({"disabled": true})).await;
    assert_eq!(answer.expect(409)["code"], "last_admin");
}

#[tokio::test]
async fn changing_ones_password_needs_the_old_one_and_ends_the_other_sessions() {
    let (app, _peer) = TestApp::scripted("").await;
    let here = app.stranger().signed_in("desk1").await;
    let elsewhere = app.stranger().signed_in("desk1").await;
    let change = async |current: &str, new: &str| {
        here.post("/me/password", &json!({"current_password": current, "new_password": new})).await
    };
    assert_eq!(change("a guess", "another one").await.expect(422)["field"], "current_password");
    assert_eq!(change(PASSWORD, "short").await.expect(422)["field"], "new_password");
    elsewhere.get("/me").await.expect(200);

    change(PASSWORD, "another one").await.expect(204);
    elsewhere.get("/me").await.expect(401);
    here.get("/me").await.expect(200);
    app.desk1.get("/me").await.expect(200);
    for (password, status) in [(PASSWORD, 401), ("another one", 200)] {
        let sign_in = json!({"name": "desk1", "password": password});
        app.stranger().post("/session", &sign_in).await.expect(status);
    }
    eventually("a 429", async || {
        (change("a guess", "a third one").await.status == 429).then_some(())
    })
    .await;
}

#[tokio::test]
async fn an_account_without_a_password_needs_an_mcptt_id_and_takes_no_password() {
    let (app, _peer) = TestApp::scripted("").await;
    let new = json!({"name": "night", "role": "dispatcher"});
    assert_eq!(app.admin.post("/accounts", &new).await.expect(422)["field"], "password");
    let remove = json!({"remove_password": true});
    assert_eq!(app.admin.patch("/accounts/admin", &remove).await.expect(422)["field"], "password");

    assert_eq!(
        app.admin.patch("/accounts/desk1", &remove).await.expect(200)["has_password"],
        false
    );
    for password in ["", PASSWORD] {
        let sign_in = json!({"name": "desk1", "password": password});
        app.stranger().post("/session", &sign_in).await.expect(401);
    }
}

#[tokio::test]
async fn an_admin_makes_a_failed_desk_try_again() {
    let (app, _network) = TestApp::simulated("").await;
    app.admin.patch("/accounts/desk1", &json!({"sip_password": "wrong"})).await.expect(200);
    let failures = |log: &String| log.matches("state=failed").count();
    let mut log = app.serving.log.clone();
    soon("a failure", log.wait_for(|log| failures(log) == 1)).await.unwrap();
    app.desk1.await_registration("failed").await;

    app.desk1.post("/accounts/desk1/reconnect", &json!({})).await.expect(403);
    app.admin.post("/accounts/desk1/reconnect", &json!({})).await.expect(202);
    soon("another attempt", log.wait_for(|log| failures(log) == 2)).await.unwrap();
    let answer = app.admin.post("/accounts/admin/reconnect", &json!({})).await;
    assert_eq!(answer.expect(409)["code"], "no_desk");
}
