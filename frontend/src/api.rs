//! The gateway's REST API. Each function makes one attempt: nothing here retries.

use std::fmt;

use gloo_net::http::{self, RequestBuilder, Response};
use serde::{Serialize, de::DeserializeOwned};
use shared::{
    Account, DirectoryQuery, Entry, EntryKind, Me, NewRequest, Page, Problem, Request,
    RequestFilter, RequestId, SignIn, Step, UnmatchedMessage,
};
use web_sys::AbortSignal;

use crate::browser::time;

pub(crate) const ROOT: &str = "/api/v1";

pub(crate) type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Error {
    /// The gateway said no, and why.
    Problem(Box<Problem>),
    /// Nothing readable came back, so a write may or may not have happened.
    NoAnswer,
}

const TIMEOUT_MS: u32 = 10_000;

pub(crate) async fn sign_in(credentials: &SignIn) -> Result<Me> {
    submit(post("/session"), credentials).await
}

pub(crate) async fn sign_out() -> Result<()> {
    let request = with_timeout(http::Request::delete(&format!("{ROOT}/session")));
    exchange(request.build()?).await.map(drop)
}

pub(crate) async fn me() -> Result<Me> {
    get("/me").await
}

/// Chromium posts again, unasked, when a kept-alive connection closes before the answer. Such a
/// copy has the same key, which tells it from a repeat that the dispatcher meant.
pub(crate) async fn send_request(request: &NewRequest) -> Result<Request> {
    let key = format!("{:x}-{:x}", time::now().0, js_sys::Math::random().to_bits());
    submit(post("/requests").header("Idempotency-Key", &key), request).await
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

pub(crate) async fn directory(kind: EntryKind, text: &str) -> Result<Page<Entry>> {
    let path = match kind {
        EntryKind::User => "/directory/users",
        EntryKind::Group => "/directory/groups",
    };
    let q = (!text.is_empty()).then(|| text.to_owned());
    get(&with_query(path, &DirectoryQuery { q, ..DirectoryQuery::default() })).await
}

pub(crate) async fn accounts() -> Result<Page<Account>> {
    get("/accounts").await
}

pub(crate) async fn unmatched_messages() -> Result<Page<UnmatchedMessage>> {
    get("/messages/unmatched").await
}

pub(crate) fn with_query(path: &str, query: &impl Serialize) -> String {
    match serde_urlencoded::to_string(query) {
        Ok(query) if !query.is_empty() => format!("{path}?{query}"),
        _ => path.to_owned(),
    }
}

impl Error {
    pub(crate) fn is_signed_out(&self) -> bool {
        matches!(self, Self::Problem(problem) if problem.status == 401)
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

impl From<gloo_net::Error> for Error {
    fn from(_: gloo_net::Error) -> Self {
        Self::NoAnswer
    }
}

async fn get<T: DeserializeOwned>(path: &str) -> Result<T> {
    let request = with_timeout(http::Request::get(&format!("{ROOT}{path}")));
    Ok(exchange(request.build()?).await?.json().await?)
}

fn post(path: &str) -> RequestBuilder {
    with_timeout(http::Request::post(&format!("{ROOT}{path}")))
}

async fn submit<T: DeserializeOwned>(request: RequestBuilder, body: &impl Serialize) -> Result<T> {
    Ok(exchange(request.json(body)?).await?.json().await?)
}

fn with_timeout(request: RequestBuilder) -> RequestBuilder {
    request.abort_signal(Some(&AbortSignal::timeout_with_u32(TIMEOUT_MS)))
}

async fn exchange(request: http::Request) -> Result<Response> {
    let response = request.send().await?;
    if response.ok() { Ok(response) } else { Err(Error::Problem(response.json().await?)) }
}
