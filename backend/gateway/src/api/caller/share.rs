//! Holds each account to its share of the gateway, and words the refusals.

use std::time::{Duration, Instant};

use axum::http::{StatusCode, request::Parts};
use shared::AccountName;

use crate::{
    access::auth::quota::{Full, Place},
    api::{App, Result, problem::ApiError},
};

pub(super) fn count_request(app: &App, account: &AccountName) -> Result<()> {
    app.auth.rate.admit(Instant::now(), account).map_err(|wait| {
        let rate = app.config.http.calls_per_second;
        let detail = format!("This account is past its limit of {rate} HTTP requests a second.");
        ApiError::new(StatusCode::TOO_MANY_REQUESTS, "rate_limited", detail).retry_after(wait)
    })
}

/// Takes a place in a quota for a WebSocket or a long poll, whichever route it is for.
pub(super) fn take_place(
    app: &App,
    account: &AccountName,
    parts: &Parts,
) -> Result<Option<Place<AccountName>>> {
    let (quota, code, what) = if super::opens_websocket(parts) {
        (&app.auth.websockets, "too_many_websockets", "WebSockets")
    } else if asks_to_wait(parts) {
        (&app.auth.long_polls, "too_many_long_polls", "long polls")
    } else {
        return Ok(None);
    };
    quota.take(account).map(Some).map_err(|full| match full {
        Full::ForTaker(most) => {
            let detail = format!("This account has {most} {what} open, which is its limit.");
            ApiError::new(StatusCode::TOO_MANY_REQUESTS, code, detail)
                .retry_after(Duration::from_secs(1))
        }
        Full::ForAll(most) => {
            let detail = format!("The gateway has {most} {what} open, which is its limit.");
            ApiError::unavailable(code, detail)
        }
    })
}

fn asks_to_wait(parts: &Parts) -> bool {
    url::form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes())
        .any(|(name, value)| name == "wait" && value.parse().is_ok_and(|wait: f64| wait > 0.0))
}
