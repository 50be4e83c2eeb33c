//! `/sign-on`: the browser's way to the identity provider and back.

use std::net::IpAddr;

use anyhow::{Context, anyhow};
use axum::{
    Json,
    http::{HeaderMap, header},
    response::Redirect,
};
use axum_extra::extract::{
    CookieJar,
    cookie::{Cookie, SameSite},
};
use serde::Deserialize;
use shared::{Secret, SignInMethod, SignOnError, SignOnOffer, Timestamp};
use url::Url;

use crate::{
    access::auth::sign_on::{self, Attempt, Failure, Provider},
    api::{App, Result, Routes, State, caller::Address, extract::Query, route::get},
    events::audit,
};

const ATTEMPT_COOKIE: &str = "mcptt_sign_on";
const CALLBACK_PATH: &str = "/api/v1/sign-on/callback";

/// Providers add parameters of their own.
#[derive(Deserialize, utoipa::ToSchema)]
struct ProviderAnswer {
    #[serde(default)]
    state: String,
    code: Option<Secret>,
    error: Option<String>,
    error_description: Option<String>,
}

type Redirection = (CookieJar, Redirect);

pub(super) fn routes() -> Routes {
    vec![
        get("/sign-on", offer, "Ask whether single sign-on is set up"),
        get("/sign-on/start", start, "Send the browser to the identity provider"),
        get("/sign-on/callback", callback, "Take the identity provider's answer"),
    ]
}

async fn offer(app: State) -> Json<SignOnOffer> {
    let label = app.auth.provider.as_ref().map(|provider| provider.settings.label.clone());
    Json(SignOnOffer { enabled: label.is_some(), label })
}

async fn start(
    app: State,
    Address(address): Address,
    headers: HeaderMap,
) -> Result<Redirection, Redirect> {
    let started = async {
        let redirect_uri = redirect_uri(&app, &headers).map_err(Failure::ours)?;
        let (url, attempt) = provider(&app)?.begin(redirect_uri).await?;
        let cookie = attempt_cookie(&app, attempt.seal(&app.vault).map_err(Failure::ours)?);
        Ok((CookieJar::new().add(cookie), Redirect::to(url.as_str())))
    };
    started.await.map_err(|failure| explain(&app, &failure, address))
}

async fn callback(
    app: State,
    Address(address): Address,
    cookies: CookieJar,
    answer: Result<Query<ProviderAnswer>>,
) -> Result<Redirection, Redirect> {
    let completed = async {
        let provider = provider(&app)?;
        let Query(answer) = answer.map_err(|_| {
            Failure::new(SignOnError::InvalidAnswer, anyhow!("the answer repeats a parameter"))
        })?;
        let attempt = cookies.get(ATTEMPT_COOKIE).and_then(|cookie| {
            Attempt::resume(&app.vault, cookie.value(), &answer.state, Timestamp::now())
        });
        let attempt = attempt.context("this browser began no such sign-on at this host name");
        let attempt = attempt.map_err(|cause| Failure::new(SignOnError::Expired, cause))?;
        let (account, session) =
            sign_on::complete(&app.store, &app.vault, provider, attempt, answer.into_code()?)
                .await?;
        audit::signed_in(&app.store, &account, address, SignInMethod::SignOn).await?;
        Ok((account, session))
    };
    let (account, session) = completed.await.map_err(|failure| explain(&app, &failure, address))?;
    tracing::info!(%account, %address, "signed on");
    // The session's cookie is `Strict`, so it is withheld from the page that this leads to. That
    // page needs none, and the HTTP requests that the console then makes are same-site.
    let cookies = cookies.remove(attempt_cookie(&app, String::new()));
    Ok((cookies.add(super::cookie(&app, session.expose())), Redirect::to("/")))
}

impl ProviderAnswer {
    /// Takes the authorisation code from the answer, or reads its error (RFC 6749 4.1.2).
    fn into_code(self) -> Result<Secret, Failure> {
        let code = match (self.code, self.error.as_deref()) {
            (Some(code), None) => return Ok(code),
            (_, Some("access_denied")) => SignOnError::Denied,
            (_, Some("server_error" | "temporarily_unavailable")) => {
                SignOnError::ProviderUnavailable
            }
            _ => SignOnError::InvalidAnswer,
        };
        let error = self.error.unwrap_or_else(|| "with no code".to_owned());
        let description = self.error_description.unwrap_or_default();
        Err(Failure::new(code, anyhow!("the provider answered {error} {description}")))
    }
}

fn provider(app: &App) -> Result<&Provider, Failure> {
    let provider = app.auth.provider.as_ref().context("the settings have no [oidc] section");
    provider.map_err(|cause| Failure::new(SignOnError::NotConfigured, cause))
}

/// Builds the redirect URL. A made-up `Host` gains nothing, since the provider redirects only to
/// addresses registered with it.
fn redirect_uri(app: &App, headers: &HeaderMap) -> anyhow::Result<Url> {
    if let Some(public) = &app.config.http.public_url {
        return Ok(public.join(CALLBACK_PATH)?);
    }
    let host = headers.get(header::HOST).context("the HTTP request has no Host")?.to_str()?;
    let scheme = if app.config.http.is_https() { "https" } else { "http" };
    Ok(Url::parse(&format!("{scheme}://{host}"))?.join(CALLBACK_PATH)?)
}

/// Makes the attempt's cookie, which is `Lax` because the browser comes back from another site.
fn attempt_cookie(app: &App, sealed: String) -> Cookie<'static> {
    Cookie::build((ATTEMPT_COOKIE, sealed))
        .path(CALLBACK_PATH)
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(app.config.http.is_https())
        .build()
}

fn explain(app: &App, failure: &Failure, address: IpAddr) -> Redirect {
    let (code, reason) = (failure.code, failure.reason());
    tracing::warn!(%code, ?reason, %address, "a sign-on failed");
    app.audit.failed_sign_ins.note(None, address, code.as_str());
    Redirect::to(&format!("/?sign_on_error={code}"))
}
