//! Who is calling, and whether the call really comes from them.

mod address;
mod share;

use std::sync::Arc;

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, StatusCode, header, request::Parts},
};
use axum_extra::extract::CookieJar;
use shared::{AccountName, Role};
use url::Url;

pub(super) use self::address::Address;
use super::{Result, problem::ApiError};
use crate::{
    access::auth::{credential::Presented, quota::Place},
    app::App,
    store::{self, CredentialKind, StoredAccount},
};

pub(super) const SESSION_COOKIE: &str = "mcptt_session";

/// The account as it stands at this moment, so a change takes effect on the next call.
pub(super) struct Caller {
    pub(super) account: StoredAccount,
    pub(super) credential: Presented,
    is_read_only: bool,
    /// A WebSocket or a long poll counts against its limit for as long as it keeps its caller.
    _place: Option<Place<AccountName>>,
}

/// A caller who only watches or leaves, which a read-only token may do too, at any rate.
pub(super) struct Observer(pub(super) Caller);

pub(super) struct Admin(pub(super) Caller);

impl Caller {
    /// The one dispatcher whose requests this caller may see, or `None` for everyone's.
    pub(super) fn request_scope(&self) -> Result<Option<&AccountName>> {
        match self.account.role {
            Role::Dispatcher => Ok(Some(&self.account.name)),
            Role::Supervisor => Ok(None),
            Role::Admin => Err(ApiError::forbidden("An admin does not see requests.")),
        }
    }

    pub(super) fn dispatcher(&self) -> Result<&StoredAccount> {
        let account = Some(&self.account).filter(|account| account.role == Role::Dispatcher);
        account.ok_or_else(|| ApiError::forbidden("This is for dispatchers."))
    }

    /// Confines a filter to what this caller may see. `false` if that leaves nothing.
    pub(super) fn narrow(&self, dispatcher: &mut Option<AccountName>) -> Result<bool> {
        Ok(self.request_scope()?.is_none_or(|own| dispatcher.get_or_insert(own.clone()) == own))
    }

    /// For a long-lived call: reads the account again, and says whether the credential still holds.
    pub(super) async fn is_still_valid(&mut self, app: &App) -> Result<bool, store::Error> {
        let holder = app.auth.holders.find(&app.store, &self.credential).await?;
        Ok(holder.map(|holder| self.account.clone_from(&holder.account)).is_some())
    }
}

impl From<Observer> for Caller {
    fn from(Observer(caller): Observer) -> Self {
        caller
    }
}

impl FromRequestParts<Arc<App>> for Caller {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let Observer(caller) = Observer::from_request_parts(parts, app).await?;
        share::count_call(app, &caller.account.name)?;
        if caller.is_read_only && may_act(parts) {
            let detail = "This token is read-only.";
            return Err(ApiError::new(StatusCode::FORBIDDEN, "read_only", detail));
        }
        Ok(caller)
    }
}

impl FromRequestParts<Arc<App>> for Observer {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let unauthenticated =
            |detail| ApiError::new(StatusCode::UNAUTHORIZED, "unauthenticated", detail);
        let credential = presented(&parts.headers)
            .ok_or_else(|| unauthenticated("Sign in, or send an API token as a Bearer token."))?;
        // A browser adds the cookie to whatever another site makes it send. It never adds a token.
        if credential.kind == CredentialKind::Session && may_act(parts) {
            check_origin(&parts.headers, app)?;
        }
        let holder =
            app.auth.holders.find(&app.store, &credential).await?.ok_or_else(|| {
                unauthenticated("The session has ended, or the token is not valid.")
            })?;
        let (account, is_read_only) = (holder.account.clone(), holder.terms.read_only);
        let _place = share::take_place(app, &account.name, parts)?;
        Ok(Self(Caller { account, credential, is_read_only, _place }))
    }
}

impl FromRequestParts<Arc<App>> for Admin {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let caller = Caller::from_request_parts(parts, app).await?;
        let is_admin = caller.account.role == Role::Admin;
        is_admin.then_some(Self(caller)).ok_or_else(|| ApiError::forbidden("This is for admins."))
    }
}

/// Browsers send `Origin` with every write and WebSocket. A call without one is a program's.
pub(super) fn check_origin(headers: &HeaderMap, app: &App) -> Result<()> {
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let is_ours = match text("origin") {
        Some(origin) => {
            let public = app.config.http.public_url.as_ref().map(Url::origin);
            let host = origin.strip_prefix("http://").or(origin.strip_prefix("https://"));
            public.is_some_and(|public| public.ascii_serialization() == origin)
                || host
                    .zip(text("host"))
                    .is_some_and(|(one, other)| one.eq_ignore_ascii_case(other))
        }
        None => matches!(text("sec-fetch-site"), None | Some("same-origin" | "none")),
    };
    let detail = "The call comes from another site. Behind a reverse proxy, set http.public_url.";
    is_ours
        .then_some(())
        .ok_or_else(|| ApiError::new(StatusCode::FORBIDDEN, "wrong_origin", detail))
}

fn may_act(parts: &Parts) -> bool {
    !parts.method.is_safe() || opens_websocket(parts)
}

/// Some HTTP clients offer an upgrade to HTTP/2 with every call.
fn opens_websocket(parts: &Parts) -> bool {
    let upgrade = parts.headers.get(header::UPGRADE);
    upgrade.is_some_and(|protocol| protocol.as_bytes().eq_ignore_ascii_case(b"websocket"))
}

fn presented(headers: &HeaderMap) -> Option<Presented> {
    let authorization = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
    match authorization.and_then(|value| value.split_once(' ')) {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => {
            Some(Presented::new(CredentialKind::Token, token.trim()))
        }
        _ => CookieJar::from_headers(headers)
            .get(SESSION_COOKIE)
            .map(|cookie| Presented::new(CredentialKind::Session, cookie.value())),
    }
}
