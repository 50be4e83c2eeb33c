//! Signing in and out, and `/me`.

use std::{net::SocketAddr, time::Instant};

use axum::{
    Json,
    extract::ConnectInfo,
    http::{HeaderMap, StatusCode},
    routing::{get, post},
};
use axum_extra::extract::{
    CookieJar,
    cookie::{Cookie, SameSite},
};
use shared::{AccountName, Me, SignIn};

use super::{
    Result, Routes, State,
    caller::{Caller, SESSION_COOKIE, check_origin},
    extract::Body,
    problem::ApiError,
};
use crate::{
    app::App,
    auth::{credential, password},
    store::{CredentialKind, StoredAccount},
};

pub(super) fn routes() -> Routes {
    Routes::new().route("/session", post(sign_in).delete(sign_out)).route("/me", get(me))
}

async fn sign_in(
    app: State,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    headers: HeaderMap,
    Body(SignIn { name, password }): Body<SignIn>,
) -> Result<(CookieJar, Json<Me>)> {
    check_origin(&headers, &app)?;
    let wrong = || {
        let detail = "The name or the password is wrong.";
        ApiError::new(StatusCode::UNAUTHORIZED, "wrong_credentials", detail)
    };
    let name: AccountName = name.trim().parse().map_err(|_| wrong())?;
    let address = peer.ip();
    app.auth.throttle.admit(Instant::now(), address, &name).map_err(|wait| {
        let detail = format!("Too many attempts. Try again in {} s.", wait.as_secs() + 1);
        ApiError::new(StatusCode::TOO_MANY_REQUESTS, "too_many_attempts", detail).retry_after(wait)
    })?;

    let account = app.store.account(&name).await?.filter(|account| !account.disabled);
    let hash = account.as_ref().map(|account| account.password_hash.as_str());
    let (true, Some(account)) = (password::verify(password, hash).await?, &account) else {
        // A name that is no account's is not logged: it may be a password in the wrong field.
        let account = account.as_ref().map(|account| account.name.as_str());
        tracing::warn!(account, %address, "a sign-in failed");
        return Err(wrong());
    };
    app.auth.throttle.forgive(address, &name);
    let session = credential::start_session(&app.store, &name).await?;
    tracing::info!(account = %name, %address, "signed in");
    Ok((CookieJar::new().add(cookie(&app, session.expose())), Json(describe(&app, account))))
}

async fn sign_out(
    app: State,
    caller: Caller,
    cookies: CookieJar,
) -> Result<(CookieJar, StatusCode)> {
    if caller.credential.kind == CredentialKind::Session {
        caller.credential.revoke(&app.store).await?;
    }
    Ok((cookies.remove(cookie(&app, "")), StatusCode::NO_CONTENT))
}

async fn me(app: State, caller: Caller) -> Json<Me> {
    Json(describe(&app, &caller.account))
}

pub(super) fn describe(app: &App, account: &StoredAccount) -> Me {
    let mut network = app.desks.status(account);
    if account.sip_uri.is_none() {
        network.simulated = app.desks.is_simulated();
    }
    Me {
        account: account.name.clone(),
        display_name: account.display_name.clone(),
        role: account.role,
        rights: account.rights.clone(),
        mcptt_id: account.mcptt_id.clone(),
        network,
    }
}

fn cookie(app: &App, session: &str) -> Cookie<'static> {
    let is_https = app.config.http.public_url.as_ref().is_some_and(|url| url.scheme() == "https");
    Cookie::build((SESSION_COOKIE, session.to_owned()))
        .path("/")
        .http_only(true)
        .same_site(SameSite::Strict)
        .secure(is_https)
        .build()
}
