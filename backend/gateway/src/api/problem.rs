//! Every error as an RFC 9457 problem.

use std::{fmt::Display, time::Duration};

use axum::{
    Json,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use shared::{Cause, CauseCode, InvalidField, Problem};

use crate::{
    access::{
        accounts,
        policy::{Actor, Denied},
    },
    features::requests,
    store,
};

#[derive(Debug)]
pub(super) struct ApiError {
    problem: Box<Problem>,
    retry_after: Option<Duration>,
}

impl ApiError {
    pub(super) fn new(status: StatusCode, code: &str, detail: impl Display) -> Self {
        let problem = Problem {
            // RFC 9457 4.2.1: this type takes the status's title. `code` tells problems apart.
            kind: "about:blank".to_owned(),
            title: status.canonical_reason().unwrap_or_default().to_owned(),
            status: status.as_u16(),
            code: code.to_owned(),
            detail: detail.to_string(),
            field: None,
            request: None,
        };
        Self { problem: Box::new(problem), retry_after: None }
    }

    pub(super) fn not_found(detail: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, "not_found", detail)
    }

    pub(super) fn unavailable(code: &str, detail: impl Display) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, code, detail).retry_after(Duration::from_secs(1))
    }

    pub(super) fn offline(actor: &Actor) -> Self {
        Self::unavailable("no_network", "This desk is not on the network.").for_actor(actor)
    }

    /// Words `no_network` anew for an actor with no desk, since no retry would mend that.
    pub(super) fn for_actor(self, actor: &Actor) -> Self {
        if self.problem.code != "no_network" || actor.has_desk() {
            return self;
        }
        let detail = match actor.account.desks.is_empty() {
            true => {
                "This account has no desk. An admin can give it a SIP identity, or desks to act for."
            }
            false => {
                "This account is at no desk. Take one of its desks, or name one as a request's `desk`."
            }
        };
        Self::new(StatusCode::CONFLICT, "no_desk", detail)
    }

    pub(super) fn retry_after(self, wait: Duration) -> Self {
        Self { retry_after: Some(wait), ..self }
    }

    fn about(mut self, request: shared::Request) -> Self {
        self.problem.request = Some(request);
        self
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.problem.status).unwrap_or_default();
        let content_type = [(header::CONTENT_TYPE, "application/problem+json")];
        let mut response = (status, content_type, Json(self.problem)).into_response();
        let headers = response.headers_mut();
        if let Some(wait) = self.retry_after {
            let seconds = wait.as_secs() + u64::from(wait.subsec_nanos() > 0);
            headers.insert(header::RETRY_AFTER, seconds.into());
        }
        if status == StatusCode::UNAUTHORIZED {
            headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

impl From<Denied> for ApiError {
    fn from(denied: Denied) -> Self {
        Self::new(StatusCode::FORBIDDEN, "not_allowed", denied)
    }
}

impl From<InvalidField> for ApiError {
    fn from(invalid: InvalidField) -> Self {
        let mut error = Self::new(StatusCode::UNPROCESSABLE_ENTITY, "invalid_field", &invalid);
        error.problem.field = Some(invalid.field);
        error
    }
}

impl From<store::Error> for ApiError {
    fn from(error: store::Error) -> Self {
        tracing::error!(%error, "the database failed");
        Self::unavailable("storage_unavailable", "The database is not available.")
    }
}

impl From<anyhow::Error> for ApiError {
    fn from(error: anyhow::Error) -> Self {
        tracing::error!("an HTTP request failed: {error:#}");
        let detail = "The gateway failed. Its log has the cause.";
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal", detail)
    }
}

impl From<requests::Error> for ApiError {
    fn from(error: requests::Error) -> Self {
        use requests::Error::*;
        let detail = error.to_string();
        match error {
            Invalid(invalid) => invalid.into(),
            Refused(request) => {
                let code =
                    request.cause.as_ref().map_or("not_allowed", |cause| cause.code.as_str());
                Self::new(StatusCode::FORBIDDEN, code, detail).about(*request)
            }
            InFlight(other) => Self::new(StatusCode::CONFLICT, "in_flight", detail).about(*other),
            NoNetwork(_) => Self::unavailable("no_network", detail),
            NoHolder(cause) => Cause { message: detail, ..cause }.into(),
            Overloaded => Self::unavailable("overloaded", detail),
            NotRecorded => Self::unavailable("storage_unavailable", detail),
            Store(error) => error.into(),
        }
    }
}

/// The network has not done what it was asked, or cannot be asked.
impl From<Cause> for ApiError {
    fn from(Cause { code, message, .. }: Cause) -> Self {
        match code {
            CauseCode::NoNetwork => Self::unavailable(code.as_str(), message),
            _ => Self::new(StatusCode::CONFLICT, code.as_str(), message),
        }
    }
}

impl From<accounts::Error> for ApiError {
    fn from(error: accounts::Error) -> Self {
        use accounts::Error::*;
        match error {
            Invalid(invalid) => invalid.into(),
            Exists(_) => Self::new(StatusCode::CONFLICT, "account_exists", sentence(error)),
            LastAdmin(_) => Self::new(StatusCode::CONFLICT, "last_admin", sentence(error)),
            NotFound(_) => Self::not_found(sentence(error)),
            Store(error) => error.into(),
            Internal(error) => error.into(),
        }
    }
}

/// Turns an error that is worded for the command line into a sentence.
pub(super) fn sentence(error: impl Display) -> String {
    let mut text = format!("{error}.");
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    text
}
