//! Who has made an HTTP request, and whether it really comes from them.
//!
//! A handler takes one of three extractors, each with the [`Audience`] that its route is for. That
//! enforces the policy, and puts it into the API's description.

mod address;
mod share;

use std::{marker::PhantomData, sync::Arc, time::Instant};

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, StatusCode, header, request::Parts},
};
use axum_extra::extract::CookieJar;
use shared::AccountName;
use url::Url;

pub(super) use self::address::Address;
use super::{App, Result, problem::ApiError};
use crate::{
    access::{
        auth::{credential::Presented, quota::Place},
        policy::{Actor, Anyone, Audience},
    },
    store::{CredentialKind, Holder},
};

pub(super) const SESSION_COOKIE: &str = "mcptt_session";

/// A caller whose account the database has just confirmed, so a change takes effect at once.
pub(super) struct Caller<A = Anyone> {
    pub(super) actor: Actor,
    pub(super) credential: Presented,
    pub(super) arrived_at: Instant,
    /// The HTTP request came with a session that has just been handed over, and acts as the relief.
    pub(super) is_relieved: bool,
    is_read_only: bool,
    /// A WebSocket or a long poll counts against its limit for as long as it keeps its caller.
    _place: Option<Place<AccountName>>,
    audience: PhantomData<A>,
}

/// A caller on the live path, whose last known account holds while the database gives no answer.
/// No route that opens another person's microphone may take this.
pub(super) struct Live<A = Anyone>(pub(super) Caller<A>);

/// A caller like [`Live`] who only watches or signs out. A read-only token may do that, and no rate
/// limit applies.
pub(super) struct Observer<A = Anyone>(pub(super) Caller<A>);

enum Proof {
    Confirmed,
    LastKnown,
}

impl<A: Audience> Caller<A> {
    async fn identify(parts: &Parts, app: &App, proof: Proof) -> Result<Self> {
        let arrived_at = Instant::now();
        let unauthenticated =
            |detail| ApiError::new(StatusCode::UNAUTHORIZED, "unauthenticated", detail);
        let mut credential = presented(&parts.headers)
            .ok_or_else(|| unauthenticated("Sign in, or send an API token as a Bearer token."))?;
        // A browser adds the cookie to whatever another site makes it send. It never adds a token.
        if credential.kind == CredentialKind::Session && may_act(parts) {
            check_origin(&parts.headers, app)?;
        }
        let is_relieved = app.auth.holders.follow_handover(&mut credential);
        let holder = match proof {
            Proof::Confirmed => app.auth.holders.confirmed(&credential).await?,
            Proof::LastKnown => app.auth.holders.last_known_or_better(&credential).await?,
        };
        let holder = holder
            .ok_or_else(|| unauthenticated("The session has ended, or the token is not valid."))?;
        let (mut actor, is_read_only) = (actor_of(app, &holder), holder.terms.read_only);
        if matches!(proof, Proof::Confirmed) && actor.scope.agency().is_some() {
            // Whose a radio is has to be as current as the account.
            app.directory.current_or_last().await?;
            actor = actor_of(app, &holder);
        }
        let _place = share::take_place(app, actor.name(), parts)?;
        Ok(Self {
            actor,
            credential,
            arrived_at,
            is_relieved,
            is_read_only,
            _place,
            audience: PhantomData,
        })
    }

    /// Applies the limits on a caller who may do more than watch.
    fn acting(self, parts: &Parts, app: &App) -> Result<Self> {
        share::count_request(app, self.actor.name())?;
        if self.is_read_only && may_act(parts) {
            return Err(ApiError::new(
                StatusCode::FORBIDDEN,
                "read_only",
                "This token is read-only.",
            ));
        }
        Ok(self)
    }

    fn admitted(self) -> Result<Self> {
        A::admit(&self.actor)?;
        Ok(self)
    }

    /// Forgets the audience, for a socket that outlasts the check.
    fn widen(self) -> Caller {
        let Self { actor, credential, arrived_at, is_relieved, is_read_only, _place, .. } = self;
        Caller {
            actor,
            credential,
            arrived_at,
            is_relieved,
            is_read_only,
            _place,
            audience: PhantomData,
        }
    }
}

impl<A: Audience> From<Live<A>> for Caller {
    fn from(Live(caller): Live<A>) -> Self {
        caller.widen()
    }
}

impl<A: Audience> From<Observer<A>> for Caller {
    fn from(Observer(caller): Observer<A>) -> Self {
        caller.widen()
    }
}

impl<A: Audience> FromRequestParts<Arc<App>> for Caller<A> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        Self::identify(parts, app, Proof::Confirmed).await?.acting(parts, app)?.admitted()
    }
}

impl<A: Audience> FromRequestParts<Arc<App>> for Live<A> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        Caller::identify(parts, app, Proof::LastKnown)
            .await?
            .acting(parts, app)?
            .admitted()
            .map(Self)
    }
}

impl<A: Audience> FromRequestParts<Arc<App>> for Observer<A> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        Caller::identify(parts, app, Proof::LastKnown).await?.admitted().map(Self)
    }
}

pub(super) fn actor_of(app: &App, holder: &Holder) -> Actor {
    app.agencies.actor(holder.account.clone(), holder.desk.clone())
}

/// Refuses an HTTP request from another site. Browsers send `Origin` with every write and
/// WebSocket, so a request without one comes from a program.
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
    let detail =
        "The request comes from another site. Behind a reverse proxy, set http.public_url.";
    is_ours
        .then_some(())
        .ok_or_else(|| ApiError::new(StatusCode::FORBIDDEN, "wrong_origin", detail))
}

fn may_act(parts: &Parts) -> bool {
    !parts.method.is_safe() || opens_websocket(parts)
}

/// Whether the upgrade is to a WebSocket. Some clients offer one to HTTP/2 with every request.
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
