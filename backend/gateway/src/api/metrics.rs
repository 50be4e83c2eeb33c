//! `/metrics`, for Prometheus.

use axum::{
    http::{HeaderMap, StatusCode, header},
    response::IntoResponse,
};
use shared::Secret;

use super::{Result, State, problem::ApiError};
use crate::{access::auth::is_same_secret, features::metrics};

const TEXT_FORMAT: &str = "text/plain; version=0.0.4; charset=utf-8";

pub(super) async fn scrape(app: State, headers: HeaderMap) -> Result<impl IntoResponse> {
    check(app.config.metrics.token.as_ref(), &headers)?;
    let (store, writer, websockets) = (&app.store, &app.writer, app.auth.websockets.taken());
    let sources =
        metrics::Sources { store, writer, desks: &app.desks, calls: &app.calls, websockets };
    Ok(([(header::CONTENT_TYPE, TEXT_FORMAT)], app.metrics.render(sources).await?))
}

/// Serves a standby's metrics. They omit what the leader counts, or a sum would count it twice.
pub(super) fn scrape_standby(
    token: Option<Secret>,
    headers: HeaderMap,
) -> Result<impl IntoResponse> {
    check(token.as_ref(), &headers)?;
    Ok(([(header::CONTENT_TYPE, TEXT_FORMAT)], metrics::render_standby()?))
}

fn check(token: Option<&Secret>, headers: &HeaderMap) -> Result<()> {
    let Some(token) = token else { return Ok(()) };
    let authorization = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
    let is_right =
        authorization.and_then(|value| value.split_once(' ')).is_some_and(|(scheme, given)| {
            scheme.eq_ignore_ascii_case("bearer") && is_same_secret(given.trim().as_bytes(), token)
        });
    let detail = "Send metrics.token as a Bearer token.";
    is_right
        .then_some(())
        .ok_or_else(|| ApiError::new(StatusCode::UNAUTHORIZED, "unauthenticated", detail))
}
