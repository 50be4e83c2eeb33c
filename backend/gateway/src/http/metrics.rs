//! `/metrics`.

use axum::{
    http::{HeaderMap, StatusCode, header},
    response::IntoResponse,
};
use ring::digest::{SHA256, digest};
use shared::Secret;

use super::{Result, State, problem::ApiError};
use crate::metrics;

const TEXT_FORMAT: &str = "text/plain; version=0.0.4; charset=utf-8";

pub(super) async fn scrape(app: State, headers: HeaderMap) -> Result<impl IntoResponse> {
    if app.config.metrics.token.as_ref().is_some_and(|token| !presents(&headers, token)) {
        let detail = "Send metrics.token as a Bearer token.";
        return Err(ApiError::new(StatusCode::UNAUTHORIZED, "unauthenticated", detail));
    }
    Ok(([(header::CONTENT_TYPE, TEXT_FORMAT)], metrics::render(&app).await?))
}

fn presents(headers: &HeaderMap, token: &Secret) -> bool {
    // Digests are compared, so the time that it takes says nothing about the token.
    let hash = |text: &str| digest(&SHA256, text.as_bytes());
    let authorization = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
    authorization.and_then(|value| value.split_once(' ')).is_some_and(|(scheme, given)| {
        scheme.eq_ignore_ascii_case("bearer")
            && hash(given.trim()).as_ref() == hash(token.expose()).as_ref()
    })
}
