//! The gateway's REST API. Each function makes one attempt: nothing here retries.

mod accounts;
mod desk;
mod directory;
mod incidents;
mod responders;
mod shifts;
pub(crate) mod supervision;
mod texts;

use std::fmt;

use gloo_net::http::{Method, RequestBuilder};
use serde::{Serialize, de::DeserializeOwned};
use shared::{
    AffiliationChange, CauseCode, NewRequest, Page, Problem, Request, RequestFilter, RequestId,
    Step, UnmatchedMessage,
};
use wasm_bindgen::JsValue;
use web_sys::AbortSignal;

pub(crate) use self::{
    accounts::*, desk::*, directory::*, incidents::*, responders::*, shifts::*, texts::*,
};
use crate::{
    browser::{time, with_query},
    ui::task::Failure,
};

pub(crate) const ROOT: &str = "/api/v1";
/// How long a caller that cannot do without an answer waits before it asks again.
pub(crate) const RETRY_MS: u32 = 1000;

pub(crate) type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Error {
    /// The gateway said no, and why.
    Problem(Box<Problem>),
    /// Nothing readable came back, so a write may or may not have happened.
    NoAnswer,
}

/// One HTTP request to the gateway.
struct HttpRequest {
    request: RequestBuilder,
    body: JsValue,
    timeout_ms: u32,
}

const TIMEOUT_MS: u32 = 10_000;
const PATIENT_TIMEOUT_MS: u32 = 180_000;

pub(crate) async fn send_request(request: &NewRequest) -> Result<Request> {
    HttpRequest::new(Method::POST, "/requests").once().json(request).read().await
}

pub(crate) async fn requests(filter: RequestFilter) -> Result<Page<Request>> {
    get(&with_query("/requests", &filter)).await
}

pub(crate) async fn request(id: RequestId) -> Result<Request> {
    get(&format!("/requests/{id}")).await
}

pub(crate) async fn timeline(id: RequestId) -> Result<Page<Step>> {
    get(&format!("/requests/{id}/timeline")).await
}

pub(crate) async fn change_affiliation(change: &AffiliationChange) -> Result<()> {
    HttpRequest::new(Method::POST, "/affiliations").json(change).patient().finish().await
}

pub(crate) async fn unmatched_messages() -> Result<Page<UnmatchedMessage>> {
    get("/messages/unmatched").await
}

impl Error {
    pub(crate) fn is_signed_out(&self) -> bool {
        matches!(self, Self::Problem(problem) if problem.status == 401)
    }

    pub(crate) fn is_not_found(&self) -> bool {
        matches!(self, Self::Problem(problem) if problem.status == 404)
    }

    pub(crate) fn is_storage_unavailable(&self) -> bool {
        self.has_code(CauseCode::StorageUnavailable.as_str())
    }

    /// Returns whether it is certain that nothing was done. Any server error but 503 can come after
    /// the write.
    pub(crate) fn is_refusal(&self) -> bool {
        matches!(self, Self::Problem(problem) if problem.status < 500 || problem.status == 503)
    }

    /// Returns the words for a write that was not refused, and not confirmed either. `outcome` says
    /// what may have happened.
    pub(crate) fn with_doubt(&self, outcome: &str) -> String {
        format!("{self} {outcome} all the same.")
    }

    pub(crate) fn has_code(&self, code: &str) -> bool {
        matches!(self, Self::Problem(problem) if problem.code == code)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Problem(problem) => f.write_str(&problem.detail),
            Self::NoAnswer => f.write_str("The gateway did not answer."),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let is_refusal = error.is_refusal();
        match error {
            Error::Problem(problem) if is_refusal => {
                Self { field: problem.field, text: problem.detail }
            }
            _ => Self::new(error.with_doubt("The change that you asked for may have been made")),
        }
    }
}

impl From<gloo_net::Error> for Error {
    fn from(_: gloo_net::Error) -> Self {
        Self::NoAnswer
    }
}

impl HttpRequest {
    fn new(method: Method, path: &str) -> Self {
        let request = RequestBuilder::new(&format!("{ROOT}{path}")).method(method);
        Self { request, body: JsValue::NULL, timeout_ms: TIMEOUT_MS }
    }

    fn header(self, name: &str, value: &str) -> Self {
        Self { request: self.request.header(name, value), ..self }
    }

    fn json(self, body: &impl Serialize) -> Self {
        let body = serde_json::to_string(body).unwrap_or_default().into();
        Self { body, ..self.header("Content-Type", "application/json") }
    }

    /// Chromium posts again, unasked, when a kept-alive connection closes before the answer. Such
    /// a copy has the same key, which tells it from a repeat that the dispatcher meant.
    fn once(self) -> Self {
        let key = format!("{:x}-{:x}", time::now().0, js_sys::Math::random().to_bits());
        self.header("Idempotency-Key", &key)
    }

    /// Allows more time, for an answer that waits on the network, or on a large file.
    fn patient(self) -> Self {
        Self { timeout_ms: PATIENT_TIMEOUT_MS, ..self }
    }

    async fn read<T: DeserializeOwned>(self) -> Result<T> {
        serde_json::from_str(&self.exchange().await?).or(Err(Error::NoAnswer))
    }

    async fn finish(self) -> Result<()> {
        self.exchange().await.map(drop)
    }

    async fn exchange(self) -> Result<String> {
        let timeout = AbortSignal::timeout_with_u32(self.timeout_ms);
        let response = self.request.abort_signal(Some(&timeout)).body(self.body)?.send().await?;
        match response.status() {
            200..300 => Ok(response.text().await?),
            // A node or a load balancer has lost its own connection, which is as if ours broke.
            502 | 504 => Err(Error::NoAnswer),
            _ => Err(Error::Problem(response.json().await?)),
        }
    }
}

async fn get<T: DeserializeOwned>(path: &str) -> Result<T> {
    HttpRequest::new(Method::GET, path).read().await
}
