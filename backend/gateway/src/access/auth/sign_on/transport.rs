//! Carries the `openidconnect` crate's HTTP requests, within the limits of all our outgoing HTTP.

use std::{io, pin::Pin};

use anyhow::{Result, ensure};
use openidconnect::{AsyncHttpClient, HttpRequest, HttpResponse};
use reqwest::StatusCode;

use crate::{config, util::web_client};

const MAX_ANSWER_BYTES: usize = 1 << 20;

pub(super) struct Transport(pub(super) reqwest::Client);

impl Transport {
    /// Sends an HTTP request. A 5xx or 429 is an error here, so it is never taken for a refusal.
    async fn send(&self, request: HttpRequest) -> Result<HttpResponse> {
        let request = reqwest::Request::try_from(request)?;
        let url = request.url().clone();
        ensure!(config::is_confidential(&url), "{url} is not an https:// address");
        let response = self.0.execute(request).await?;
        let (status, headers) = (response.status(), response.headers().clone());
        let is_passing = status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS;
        ensure!(!is_passing, "{url} answered {status}");
        let body = web_client::read_body(response, MAX_ANSWER_BYTES).await?;
        let mut answer = HttpResponse::new(body);
        (*answer.status_mut(), *answer.headers_mut()) = (status, headers);
        Ok(answer)
    }
}

impl<'c> AsyncHttpClient<'c> for Transport {
    type Error = io::Error;
    type Future = Pin<Box<dyn Future<Output = io::Result<HttpResponse>> + Send + 'c>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        Box::pin(async move {
            self.send(request).await.map_err(|error| io::Error::other(format!("{error:#}")))
        })
    }
}
