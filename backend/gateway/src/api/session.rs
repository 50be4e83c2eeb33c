//! Signing in and out, and `/me`.

mod sign_on;

use std::{net::IpAddr, time::Instant};

use axum::{
    Json,
    http::{HeaderMap, StatusCode},
};
use axum_extra::extract::{
    CookieJar,
    cookie::{Cookie, SameSite},
};
use shared::{
    AccountName, Act, InvalidField, Me, PasswordChange, Secret, SignIn, SignInMethod, Timestamp,
};
use tokio::sync::SemaphorePermit;

use super::{
    Result, Routes, State,
    caller::{Address, Caller, Live, Observer, SESSION_COOKIE, check_origin},
    extract::Body,
    problem::ApiError,
    route::{delete, get, post},
};
use crate::{
    access::{
        accounts::Accounts,
        auth::{
            credential::{self, Presented},
            password,
        },
        policy::{self, Actor, Dispatchers},
    },
    api::App,
    events::audit,
    store::{CredentialKind, StoredAccount},
};

const WRONG_CREDENTIALS: &str = "The name or the password is wrong.";

pub(super) fn routes() -> Routes {
    let own = vec![
        post("/session", sign_in, "Sign in, and get a session cookie")
            .problem(401, "`wrong_credentials`.")
            .problem(403, "`wrong_origin`.")
            .problem(429, "`too_many_attempts`."),
        post("/session/handover", hand_over, "Sign a relief in at the caller's desk, in place of the caller")
            .note("The session's open sockets go on as the relief's, so no call and no sound is interrupted.")
            .problem(403, "`wrong_credentials`, or `not_allowed` if the relief may not staff the desk.")
            .problem(429, "`too_many_attempts`."),
        delete("/session", sign_out, "Sign out"),
        get("/me", me, "Read the caller's account, and whether it can send"),
        post("/me/password", change_password, "Change the caller's password")
            .problem(409, "`no_password`.")
            .problem(429, "`too_many_attempts`."),
    ];
    [own, sign_on::routes()].concat()
}

async fn sign_in(
    app: State,
    Address(address): Address,
    headers: HeaderMap,
    Body(SignIn { name, password }): Body<SignIn>,
) -> Result<(CookieJar, Json<Me>)> {
    check_origin(&headers, &app)?;
    let wrong = || ApiError::new(StatusCode::UNAUTHORIZED, "wrong_credentials", WRONG_CREDENTIALS);
    let name: AccountName = name.trim().parse().map_err(|_| {
        app.audit.failed_sign_ins.note(None, address, "wrong_credentials");
        wrong()
    })?;
    let _place = queue_for_hashing(&app)?;
    let account = check_password(&app, address, &name, password).await?.ok_or_else(wrong)?;
    let session = credential::start_session(&app.store, &account).await?.ok_or_else(wrong)?;
    audit::signed_in(&app.store, &name, address, SignInMethod::Password).await?;
    tracing::info!(account = %name, %address, "signed in");
    Ok((
        CookieJar::new().add(cookie(&app, session.expose())),
        Json(describe(&app, &app.agencies.actor(account.into(), None))),
    ))
}

async fn hand_over(
    app: State,
    Address(address): Address,
    caller: Caller<Dispatchers>,
    Body(SignIn { name, password }): Body<SignIn>,
) -> Result<(CookieJar, Json<Me>)> {
    // This is no 401, since the caller's own session is as valid as before.
    let wrong = || ApiError::new(StatusCode::FORBIDDEN, "wrong_credentials", WRONG_CREDENTIALS);
    policy::hand_over(caller.credential.kind)?;
    let (name, desk) = (name.trim().parse().map_err(|_| wrong())?, &caller.actor.desk.name);
    let _place = queue_for_hashing(&app)?;
    let account = check_password(&app, address, &name, password).await?.ok_or_else(wrong)?;
    let relief = policy::act_for(app.agencies.actor_now(&name, desk).await?)?;
    let session = credential::start_session(&app.store, &account).await?.ok_or_else(wrong)?;
    let successor = Presented::new(CredentialKind::Session, session.expose());
    successor.take_desk(&app.store, Some(desk)).await?;
    audit::signed_in(&app.store, &name, address, SignInMethod::Password).await?;

    // The sockets find the relief's session known before they lose the caller's.
    app.auth.holders.confirmed(&successor).await?;
    app.auth.holders.hand_over(caller.credential.clone(), successor);
    caller.credential.revoke(&app.store).await?;
    let words = format!("Handed {desk} over to {name}.");
    app.acts.record(caller.actor.names(), Act::Handover, Vec::new(), words);
    audit::signed_out(&app.store, caller.actor.name(), address).await?;
    Ok((CookieJar::new().add(cookie(&app, session.expose())), Json(describe(&app, &relief))))
}

async fn sign_out(
    app: State,
    Address(address): Address,
    Observer(caller): Observer,
    cookies: CookieJar,
) -> Result<(CookieJar, StatusCode)> {
    if caller.credential.kind == CredentialKind::Session {
        caller.credential.revoke(&app.store).await?;
        audit::signed_out(&app.store, caller.actor.name(), address).await?;
    }
    Ok((cookies.remove(cookie(&app, "")), StatusCode::NO_CONTENT))
}

async fn me(app: State, Live(caller): Live) -> Json<Me> {
    Json(describe(&app, &caller.actor))
}

async fn change_password(
    app: State,
    Address(address): Address,
    caller: Caller,
    Body(change): Body<PasswordChange>,
) -> Result<StatusCode> {
    let name = caller.actor.name();
    if caller.actor.account.password_hash.is_none() {
        let detail = "This account only signs on. An admin can give it a password.";
        return Err(ApiError::new(StatusCode::CONFLICT, "no_password", detail));
    }
    let _place = queue_for_hashing(&app)?;
    let account = check_password(&app, address, name, change.current_password).await?;
    let account = account.ok_or(InvalidField::new("current_password", "is wrong"))?;
    let accounts =
        Accounts { store: &app.store, vault: &app.vault, by: Some(&caller.actor.account) };
    accounts.change_own_password(&account, change.new_password, &caller.credential).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) fn describe(app: &App, actor: &Actor) -> Me {
    let Actor { account, desk, .. } = actor;
    let mut network = app.desks.status(desk);
    if desk.sip_uri.is_none() {
        network.simulated = app.desks.is_simulated();
    }
    Me {
        account: account.name.clone(),
        display_name: account.display_name.clone(),
        role: actor.role,
        rights: actor.rights.clone(),
        mcptt_id: desk.mcptt_id.clone(),
        desk: actor.has_desk().then(|| desk.name.clone()),
        desk_name: actor.has_desk().then(|| desk.display_name.clone()),
        desks: account.desks.clone(),
        agency: actor.scope.agency().cloned(),
        has_password: account.password_hash.is_some(),
        sign_on: desk.sign_on_state(Timestamp::now()),
        network,
    }
}

pub(super) fn queue_for_hashing(app: &App) -> Result<SemaphorePermit<'_>> {
    let detail = "Too many passwords are waiting to be checked. Try again in a moment.";
    app.auth.password_queue.join().ok_or_else(|| ApiError::unavailable("overloaded", detail))
}

/// Returns the account, if it is enabled and this is its password.
async fn check_password(
    app: &App,
    address: IpAddr,
    name: &AccountName,
    password: Secret,
) -> Result<Option<StoredAccount>> {
    app.auth.throttle.admit(Instant::now(), address, name).map_err(|wait| {
        app.audit.failed_sign_ins.note(None, address, "too_many_attempts");
        let detail = format!("Too many attempts. Try again in {} s.", wait.as_secs() + 1);
        ApiError::new(StatusCode::TOO_MANY_REQUESTS, "too_many_attempts", detail).retry_after(wait)
    })?;
    let account = app.store.account(name).await?;
    // A name that is no account's is not logged: it may be a password in the wrong field.
    let known = account.is_some().then_some(name);
    let account = account.filter(|account| !account.disabled);
    let hash = account.as_ref().and_then(|account| account.password_hash.as_deref());
    if !password::verify(password, hash).await? {
        tracing::warn!(account = known.map(AccountName::as_str), %address, "a wrong password was given");
        app.audit.failed_sign_ins.note(known, address, "wrong_credentials");
        return Ok(None);
    }
    app.auth.throttle.forgive(address, name);
    Ok(account)
}

fn cookie(app: &App, session: &str) -> Cookie<'static> {
    Cookie::build((SESSION_COOKIE, session.to_owned()))
        .path("/")
        .http_only(true)
        .same_site(SameSite::Strict)
        .secure(app.config.http.is_https())
        .build()
}
