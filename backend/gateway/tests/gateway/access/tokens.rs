//! Making, limiting and revoking API tokens.

use serde_json::json;
use shared::Timestamp;

use crate::support::*;

const TOKENS: &str = "/accounts/desk1/tokens";

#[tokio::test]
async fn a_token_is_shown_once_listed_with_its_use_and_revoked_at_once() {
    let (app, _peer) = TestApp::scripted("").await;
    let browser = app.stranger().signed_in("desk1").await;
    let created = browser.post(TOKENS, &json!({"label": " CAD "})).await.expect(201);
    let listed = &browser.items(TOKENS).await[0];
    assert_eq!((&listed["label"], &listed["last_used_at"]), (&json!("CAD"), &json!(null)));
    assert_eq!(listed.get("secret"), None);

    let script = Client::with_token(&app.serving.url, created["secret"].as_str().unwrap());
    let mut socket = script.events("").await.unwrap();
    browser.await_body(TOKENS, |page| page["items"][0]["last_used_at"].is_string()).await;

    let path = format!("{TOKENS}/{}", created["id"].as_str().unwrap());
    script.get("/me").await.expect(200);
    app.admin.delete(&path).await.expect(204);
    script.get("/me").await.expect(401);
    assert_eq!(socket.close_code().await, 4401);
    app.admin.delete(&path).await.expect(404);
}

#[tokio::test]
async fn tokens_are_for_their_owner_and_admins_and_make_no_tokens() {
    let (app, _peer) = TestApp::scripted("").await;
    for token in [&app.desk1, &app.admin] {
        assert_eq!(token.post(TOKENS, &json!({})).await.expect(403)["code"], "session_required");
    }
    let id = app.desk1.items(TOKENS).await[0]["id"].as_str().unwrap().to_owned();
    let other = app.stranger().signed_in("supervisor").await;
    other.get(TOKENS).await.expect(403);
    other.post(TOKENS, &json!({})).await.expect(403);
    other.delete(&format!("{TOKENS}/{id}")).await.expect(403);
    other.delete(&format!("/accounts/supervisor/tokens/{id}")).await.expect(404);

    let admin = app.stranger().signed_in("admin").await;
    admin.post(TOKENS, &json!({})).await.expect(201);
    admin.post("/accounts/nobody/tokens", &json!({})).await.expect(404);
    for (field, value) in [("label", "a\nb"), ("expires_at", "2020-01-01T00:00:00Z")] {
        assert_eq!(admin.post(TOKENS, &json!({field: value})).await.expect(422)["field"], field);
    }
}

#[tokio::test]
async fn a_read_only_token_from_the_command_line_watches_until_it_is_revoked() {
    let (app, _peer) = TestApp::scripted("").await;
    let token = app.installation.run("token create desk1 --read-only --expires 90d --label wall");
    let wall = Client::with_token(&app.serving.url, &token.await);
    let mut socket = wall.events("").await.unwrap();
    let refused = wall.post("/requests", &group_call("engine7", "fire-ops")).await.expect(403);
    assert_eq!(refused["code"], "read_only");
    assert_eq!(wall.items("/requests").await.len(), 0);

    let list = app.installation.run("token list desk1").await;
    let row: Vec<_> = list.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!((row[1], row[5]), ("read-only", "wall"));
    let [created, expires] = [row[2], row[3]].map(|time| time.parse::<Timestamp>().unwrap().0);
    assert_eq!((expires - created + 3_600_000) / 86_400_000, 90);

    let revoke = format!("token revoke desk1 {}", row[0]);
    app.installation.run(&revoke).await;
    assert_eq!(socket.close_code().await, 4401);
    assert!(Installation::fail(app.installation.command(&revoke)).await.contains("has no token"));
}

#[tokio::test]
async fn an_expired_token_loses_its_socket() {
    let (app, _peer) = TestApp::scripted("").await;
    let browser = app.stranger().signed_in("desk1").await;
    // On a loaded machine, one may expire before its socket is open.
    let (script, mut socket) = eventually("a socket", async || {
        let terms = json!({"expires_at": Timestamp(Timestamp::now().0 + 2000)});
        let created = browser.post(TOKENS, &terms).await.body;
        let script = Client::with_token(&app.serving.url, created["secret"].as_str()?);
        script.events("").await.ok().map(|socket| (script, socket))
    })
    .await;
    assert_eq!(socket.close_code().await, 4401);
    script.get("/me").await.expect(401);
}

#[tokio::test]
async fn an_account_has_a_limited_number_of_tokens() {
    let (app, _peer) = TestApp::scripted("").await;
    let browser = app.stranger().signed_in("desk1").await;
    for _ in browser.items(TOKENS).await.len()..1000 {
        browser.post(TOKENS, &json!({})).await.expect(201);
    }
    assert_eq!(browser.post(TOKENS, &json!({})).await.expect(422)["field"], "account");
}
