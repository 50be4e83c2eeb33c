//! Signing in, and keeping others out.

mod https;
mod tokens;

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn nothing_is_shown_without_a_session_or_a_token() {
    let (app, _peer) = TestApp::scripted("").await;
    for caller in [app.stranger(), Client::with_token(&app.serving.url, "mcd_wrong")] {
        for path in ["/me", "/requests", "/directory/users", "/accounts", "/messages/unmatched"] {
            assert_eq!(caller.get(path).await.expect(401)["code"], "unauthenticated");
        }
        caller.post("/requests", &group_call("a", "b")).await.expect(401);
        assert_eq!(caller.events("").await.err(), Some(401));
    }
}

#[tokio::test]
async fn the_secret_of_a_session_is_no_token() {
    let (app, _peer) = TestApp::scripted("").await;
    let browser = app.stranger().signed_in("desk1").await;
    browser.get("/me").await.expect(200);
    let (_, secret) = browser.header("cookie").split_once('=').unwrap();
    Client::with_token(&app.serving.url, secret).get("/me").await.expect(401);
}

#[tokio::test]
async fn the_cookie_is_hidden_from_scripts_and_ends_with_signing_out() {
    let (app, _peer) = TestApp::scripted("http.public_url = 'https://desk.example'").await;
    let browser = app.stranger().with_header("origin", "https://desk.example");
    let answer = browser.post("/session", &json!({"name": " Desk1", "password": PASSWORD})).await;
    let cookie = answer.headers["set-cookie"].to_str().unwrap();
    for attribute in ["HttpOnly", "SameSite=Strict", "Secure"] {
        assert!(cookie.contains(attribute), "{cookie}");
    }
    assert!(answer.headers.contains_key("strict-transport-security"));
    let browser = browser.with_header("cookie", cookie.split(';').next().unwrap());
    assert_eq!(browser.get("/me").await.expect(200)["account"], "desk1");
    browser.delete("/session").await.expect(204);
    browser.get("/me").await.expect(401);
}

#[tokio::test]
async fn another_site_cannot_act_with_the_cookie() {
    let (app, _peer) = TestApp::scripted("").await;
    let browser = app.stranger().signed_in("desk1").await;
    let request = group_call("engine7", "fire-ops");
    for origin in ["http://evil.example", "null", "http://127.0.0.1:1"] {
        let other_site = browser.with_header("origin", origin);
        assert_eq!(
            other_site.post("/requests", &request).await.expect(403)["code"],
            "wrong_origin"
        );
        assert_eq!(other_site.events("").await.err(), Some(403));
    }
    assert_eq!(browser.items("/requests").await.len(), 0);
    browser.send(&request).await;
}

#[tokio::test]
async fn guessing_is_slowed_and_tells_no_names() {
    let (app, _peer) = TestApp::scripted("").await;
    let guess = async |name| {
        app.stranger().post("/session", &json!({"name": name, "password": "guess"})).await
    };
    assert_eq!(guess("desk1").await.expect(401), guess("nobody").await.expect(401));
    let slowed =
        eventually("a 429", async || Some(guess("desk1").await).filter(|it| it.status == 429));
    assert!(slowed.await.headers.contains_key("retry-after"));
    app.stranger().signed_in("desk2").await.get("/me").await.expect(200);
}

#[tokio::test]
async fn no_secret_is_stored_logged_or_shown() {
    let (mut app, _network) = TestApp::simulated("").await;
    let token = app.installation.run("token create desk1").await;
    app.stranger().signed_in("desk1").await;
    let shown = app.admin.get("/accounts").await.expect(200).to_string();
    app.serving.stop().await;
    let stored = app.installation.stored().await;
    assert!(stored.contains("sip:desk1@ims.example"));

    for secret in [PASSWORD, "desk1-sip-password", "desk1-access-token", &token] {
        for place in [&shown, &*stored, &app.serving.log.borrow()] {
            assert!(!place.contains(secret), "{secret}");
        }
    }
}
