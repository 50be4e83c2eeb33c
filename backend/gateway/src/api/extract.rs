//! Reads bodies, queries and paths, and names the field at fault.

use std::{error::Error, fmt::Display, iter, str::FromStr};

use axum::{
    body::Bytes,
    extract::{FromRequest, FromRequestParts, Path, Request},
    http::{StatusCode, request::Parts},
};
use serde::de::DeserializeOwned;
use shared::InvalidField;

use super::{Result, problem::ApiError, server::TooSlow};
use crate::features::requests::idempotency;

pub(super) const MAX_JSON_BYTES: usize = 64 * 1024;

/// A body that is read as a JSON object whatever its `Content-Type`: `curl -d` sends the wrong one.
pub(super) struct Body<T>(pub(super) T);

/// A query string. A parameter with no value counts as absent, as in `?state=&kind=group`.
pub(super) struct Query<T>(pub(super) T);

/// The one variable part of the path. Text that is no such ID names nothing, so it is a 404.
pub(super) struct Id<T>(pub(super) T);

pub(super) struct IdempotencyKey(pub(super) Option<String>);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        let bytes = Bytes::from_request(request, state).await.map_err(|rejection| {
            if rejection.status() == StatusCode::PAYLOAD_TOO_LARGE {
                let detail = format!("The body is larger than {} KiB.", MAX_JSON_BYTES / 1024);
                return ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", detail);
            }
            let mut causes = iter::successors(rejection.source(), |error| (*error).source());
            if causes.any(|cause| cause.is::<TooSlow>()) {
                let detail = "The body arrived too slowly.";
                return ApiError::new(StatusCode::REQUEST_TIMEOUT, "too_slow", detail);
            }
            not_json("it was cut short")
        })?;
        let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        // serde would fill a struct from an array too.
        if !json.trim_ascii_start().starts_with(b"{") {
            return Err(not_json("it must start with {"));
        }
        let mut reader = serde_json::Deserializer::from_slice(json);
        let value = serde_path_to_error::deserialize(&mut reader).map_err(|error| {
            if error.inner().is_data() { invalid(&error).into() } else { not_json(error.inner()) }
        })?;
        reader.end().map_err(not_json)?;
        Ok(Self(value))
    }
}

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let pairs = parts.uri.query().unwrap_or_default().split('&');
        let has_value = |pair: &&str| pair.split_once('=').is_some_and(|(_, it)| !it.is_empty());
        let query = pairs.filter(has_value).collect::<Vec<_>>().join("&");
        let reader =
            serde_urlencoded::Deserializer::new(url::form_urlencoded::parse(query.as_bytes()));
        serde_path_to_error::deserialize(reader).map(Self).map_err(|error| invalid(&error).into())
    }
}

impl<T: FromStr, S: Send + Sync> FromRequestParts<S> for Id<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let text = Path::<String>::from_request_parts(parts, state).await.ok();
        let id = text.and_then(|text| text.parse().ok());
        id.map(Self).ok_or_else(|| ApiError::not_found("Nothing has that ID."))
    }
}

impl<S: Sync> FromRequestParts<S> for IdempotencyKey {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let header = parts.headers.get(idempotency::HEADER);
        Ok(Self(header.map(|key| idempotency::read_key(key.as_bytes())).transpose()?))
    }
}

fn not_json(reason: impl Display) -> ApiError {
    let detail = format!("The body is not a JSON object: {reason}.");
    ApiError::new(StatusCode::BAD_REQUEST, "malformed_json", detail)
}

fn invalid<E: Display>(error: &serde_path_to_error::Error<E>) -> InvalidField {
    let message = error.inner().to_string();
    let message = message.rsplit_once(" at line ").map_or(&*message, |(start, _)| start);
    // For a missing or duplicate field, serde names it in the message and not in the path.
    let named = |fault: &str| message.strip_prefix(fault)?.strip_prefix(" `")?.strip_suffix('`');
    if let Some(field) = named("missing field") {
        InvalidField::new(field, "is required")
    } else if let Some(field) = named("duplicate field") {
        InvalidField::new(field, "is given twice")
    } else {
        InvalidField::new(&error.path().to_string(), message)
    }
}
