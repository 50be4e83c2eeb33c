//! Sign-on with a provider that misbehaves. `e2e/interop/sign-on.spec.js` has one that does not.

mod provider;

use std::collections::HashMap;

use reqwest::{Response, redirect::Policy};
use serde_json::{Value, json};
use url::Url;

use self::provider::{Provider, SECRET};
use crate::support::*;

/// A sign-on whose browser is at the provider.
struct Visit {
    gateway: String,
    cookie: String,
    asked: HashMap<String, String>,
}

async fn start(settings: &str) -> (TestApp, Provider, impl Sized) {
    let (provider, secret) = (Provider::start().await, tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&secret, SECRET).unwrap();
    let (app, peer) = TestApp::scripted(&format!(
        "oidc.issuer = '{}'\noidc.client_id = 'console'\noidc.client_secret_file = '{}'\n{settings}",
        provider.issuer,
        secret.path().display()
    ))
    .await;
    (app, provider, (peer, secret))
}

async fn browse(gateway: &str, path: &str, cookie: &str) -> Response {
    let browser = reqwest::Client::builder().no_proxy().tls_certs_only([]).redirect(Policy::none());
    let request = browser.build().unwrap().get(format!("{gateway}/api/v1/sign-on/{path}"));
    request.header("cookie", cookie).send().await.unwrap()
}

fn header(response: &Response, name: &str) -> String {
    response.headers()[name].to_str().unwrap().to_owned()
}

impl Visit {
    async fn begin(app: &TestApp) -> Self {
        let response = browse(&app.serving.url, "start", "").await;
        let to = Url::parse(&header(&response, "location")).unwrap();
        let cookie = header(&response, "set-cookie").split(';').next().unwrap().to_owned();
        let asked = to.query_pairs().into_owned().collect();
        Self { gateway: app.serving.url.clone(), cookie, asked }
    }

    /// Gives the address that the browser ends at.
    async fn come_back(&self, parameters: &str) -> String {
        let path = format!("callback?state={}&{parameters}", self.asked["state"]);
        header(&browse(&self.gateway, &path, &self.cookie).await, "location")
    }

    /// As desk1, unless `claims` say otherwise.
    async fn sign_on(&self, provider: &Provider, claims: Value, fields: Value) -> String {
        let claims = with(json!({"nonce": self.asked["nonce"], "mcptt_id": id("desk1")}), claims);
        let tokens =
            json!({"id_token": provider.id_token(claims, SECRET), "access_token": "first"});
        provider.answer(200, with(tokens, fields));
        self.come_back("code=a").await
    }
}

#[tokio::test]
async fn without_a_provider_there_is_no_button() {
    let (app, _peer) = TestApp::scripted("").await;
    assert_eq!(app.stranger().get("/sign-on").await.expect(200)["enabled"], false);
    let response = browse(&app.serving.url, "start", "").await;
    assert_eq!(header(&response, "location"), "/?sign_on_error=not_configured");
}

#[tokio::test]
async fn tokens_never_cross_a_network_in_the_clear() {
    let peer = Peer::start().await;
    let settings = "oidc.issuer = 'http://idms.example'\noidc.client_id = 'console'";
    let installation = Installation::new(&peer.uri(), settings);
    let error = Installation::fail(installation.command("token list a")).await;
    assert!(error.contains("oidc.issuer: must be an https://"), "{error}");
}

#[tokio::test]
async fn the_settings_shape_what_is_asked_of_the_provider() {
    let (app, _provider, _rest) = start(
        "oidc.scopes = ['openid', 'offline_access']\noidc.acr_values = []\noidc.label = 'Staff'\n\
         http.public_url = 'https://desk.example'",
    )
    .await;
    let offer = app.stranger().get("/sign-on").await.expect(200);
    assert_eq!(offer, json!({"enabled": true, "label": "Staff"}));
    let asked = Visit::begin(&app).await.asked;
    assert_eq!(asked["redirect_uri"], "https://desk.example/api/v1/sign-on/callback");
    assert_eq!((&*asked["scope"], &*asked["prompt"]), ("openid offline_access", "consent"));
    assert_eq!(asked.get("acr_values"), None);
}

#[tokio::test]
async fn an_answer_counts_only_in_the_browser_that_asked() {
    let (app, provider, _rest) = start("").await;
    let (ours, theirs) = (Visit::begin(&app).await, Visit::begin(&app).await);
    for cookie in ["", "mcptt_sign_on=AAAA", &theirs.cookie] {
        let (gateway, asked) = (ours.gateway.clone(), ours.asked.clone());
        let elsewhere = Visit { gateway, asked, cookie: cookie.to_owned() };
        assert_eq!(elsewhere.come_back("code=a").await, "/?sign_on_error=expired");
    }
    assert_eq!(ours.sign_on(&provider, json!({}), json!({})).await, "/");
}

#[tokio::test]
async fn a_wrong_answer_signs_nobody_on() {
    let (app, provider, _rest) = start("").await;
    let visit = Visit::begin(&app).await;
    let forged = provider
        .id_token(json!({"nonce": visit.asked["nonce"], "mcptt_id": id("desk1")}), "another key");
    for (claims, fields, code) in [
        (json!({"nonce": "another"}), json!({}), "invalid_answer"),
        (json!({"aud": "another"}), json!({}), "invalid_answer"),
        (json!({"iss": "https://another.example"}), json!({}), "invalid_answer"),
        (json!({"exp": 1}), json!({}), "invalid_answer"),
        (json!({}), json!({"id_token": forged}), "invalid_answer"),
        (json!({}), json!({"id_token": null}), "invalid_answer"),
        (json!({}), json!({"access_token": "a\r\nb"}), "invalid_answer"),
        (json!({}), json!({"padding": "a".repeat(1 << 20)}), "provider_unavailable"),
        (json!({"mcptt_id": null}), json!({}), "no_mcptt_id"),
        (json!({"mcptt_id": "desk1"}), json!({}), "no_mcptt_id"),
    ] {
        let ended_at = visit.sign_on(&provider, claims.clone(), fields).await;
        assert_eq!(ended_at, format!("/?sign_on_error={code}"), "{claims}");
    }
    for (parameters, code) in [
        ("error=access_denied", "denied"),
        ("error=temporarily_unavailable", "provider_unavailable"),
        ("error=invalid_scope", "invalid_answer"),
        ("code=a&code=b", "invalid_answer"),
        ("", "invalid_answer"),
    ] {
        assert_eq!(visit.come_back(parameters).await, format!("/?sign_on_error={code}"));
    }
    assert!(!app.serving.log.borrow().contains("signed on"));
}

#[tokio::test]
async fn only_invalid_grant_ends_the_refreshing_and_admins_hear_only_of_that() {
    let (mut app, provider, _rest) = start("").await;
    let mut events = app.admin.events("").await.unwrap();
    let fields = json!({"refresh_token": "refresh-one", "expires_in": 3});
    assert_eq!(Visit::begin(&app).await.sign_on(&provider, json!({}), fields).await, "/");
    provider.answer(503, json!({"error": "invalid_grant"}));
    provider.answer(401, json!({"error": "invalid_client"}));
    provider.answer(200, json!({"access_token": "second", "expires_in": 3}));
    let rotated = json!({"access_token": "third", "expires_in": 3, "refresh_token": "refresh-two"});
    provider.answer(200, rotated);
    provider.answer(400, json!({"error": "invalid_grant"}));

    assert_eq!(events.next("account.updated").await["data"]["change"], "signed on");
    let change = events.next("account.updated").await["data"]["change"].to_string();
    assert!(change.contains("a new sign-on is needed"), "{change}");
    assert_eq!(app.desk1.get("/me").await.expect(200)["sign_on"], "needed");
    assert_eq!(
        provider.refresh_tokens_shown(),
        [&["refresh-one"; 4][..], &["refresh-two"]].concat()
    );

    app.serving.stop().await;
    let stored = app.installation.stored().await;
    for place in [&*stored, &app.serving.log.borrow()] {
        assert!(["refresh-one", "refresh-two", SECRET].iter().all(|it| !place.contains(it)));
    }
}

#[tokio::test]
async fn a_token_from_a_sign_on_does_not_pass_to_another_mcptt_id() {
    let (app, provider, _rest) = start("").await;
    let fields = json!({"refresh_token": "refresh-one", "expires_in": u64::MAX});
    assert_eq!(Visit::begin(&app).await.sign_on(&provider, json!({}), fields).await, "/");
    for (user, state, has_token) in [("desk1", "active", true), ("night", "none", false)] {
        let account = app.admin.patch("/accounts/desk1", &json!({"mcptt_id": id(user)})).await;
        let account = account.expect(200);
        assert_eq!(account["sign_on"], state);
        assert_eq!(account["has_access_token"], has_token);
    }
}

#[tokio::test]
async fn a_claim_gives_a_person_their_role_agency_and_desks_at_each_sign_on() {
    let rules = "oidc.rules = [{value = 'chiefs', role = 'supervisor', agency = 'Redwood'}, \
                 {value = 'staff', role = 'dispatcher', desks = ['desk1'], rights = 'call-taker'}]";
    let (app, provider, _rest) = start(rules).await;
    let sign_on = async |user, groups: Value| {
        let claims = json!({"mcptt_id": id(user), "name": "Ana Ruiz", "groups": groups});
        Visit::begin(&app).await.sign_on(&provider, claims, json!({})).await
    };
    let account = async |name: &str| {
        let account = app.admin.get(&format!("/accounts/{name}")).await.expect(200);
        pick(&account, "display_name role agency desks rights has_access_token")
    };
    let (refused, rights) = (
        "/?sign_on_error=unknown_account",
        ["view-affiliation", "call-back", "cancel-call-back", "text", "locate"],
    );
    assert_eq!(sign_on("ana", json!(["visitors"])).await, refused);
    app.admin.get("/accounts/ana@mcx.example").await.expect(404);

    assert_eq!(sign_on("ana", json!("staff")).await, "/");
    assert_eq!(
        account("ana@mcx.example").await,
        json!(["Ana Ruiz", "dispatcher", null, ["desk1"], rights, false])
    );
    assert_eq!(sign_on("ana", json!(["staff", "chiefs"])).await, "/");
    assert_eq!(
        account("ana@mcx.example").await,
        json!(["Ana Ruiz", "supervisor", "Redwood", [], rights, false])
    );
    assert_eq!(sign_on("ana", Value::Null).await, refused);

    assert_eq!(sign_on("desk2", json!(["chiefs"])).await, "/");
    assert_eq!(
        account("desk2").await,
        json!(["desk2", "dispatcher", null, [], ["remote-group-call"], true])
    );
}
