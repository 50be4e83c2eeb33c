//! How a node that does not lead answers: with the leader's answers, WebSockets included.

use std::{error::Error, io, iter, net::SocketAddr, time::Duration};

use anyhow::{Context, Result};
use axum::{
    Router,
    body::{Body, HttpBody},
    extract::{ConnectInfo, Request},
    http::{HeaderMap, HeaderValue, StatusCode, header},
    middleware,
    response::Response,
    routing::get,
};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use shared::Alert;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::{headers, health, link, metrics, problem::ApiError};
use crate::{access::vault::Vault, config::Config, store::Leader, util::web_client};

const CONNECT_PATIENCE: Duration = Duration::from_secs(2);
/// The time that an idle connection is kept. It is shorter than any `http.client_timeout_s`, after
/// which the leader closes one.
const IDLE_CONNECTION: Duration = Duration::from_millis(500);

/// A client that relays HTTP requests to one leader.
#[derive(Clone)]
pub(crate) struct Relay {
    client: reqwest::Client,
    origin: String,
    pass: HeaderValue,
    ended: CancellationToken,
}

/// Makes a standby's router. It answers `/healthz` and `/metrics` itself and relays the rest, so it
/// is ready when it reaches a leader that is.
pub(crate) fn router(config: &Config, relay: Option<Relay>) -> Router {
    let token = config.metrics.token.clone();
    Router::new()
        .route("/healthz", get(health::alive))
        .route("/metrics", get(async move |headers| metrics::scrape_standby(token, headers)))
        .fallback(async move |request| relay.ok_or_else(no_leader)?.forward(request).await)
        .layer(middleware::map_response_with_state(config.http.is_https(), headers::secure))
}

pub(super) fn no_leader() -> ApiError {
    ApiError::unavailable("no_leader", "Nothing was done: the leading node cannot be reached.")
}

impl Relay {
    pub(crate) fn to(leader: &Leader, vault: &Vault) -> Result<Self> {
        let pass = vault.unseal_for(link::PASS_PURPOSE, &leader.pass);
        let mut pass: HeaderValue = pass.context("the two keys differ")?.expose().parse()?;
        pass.set_sensitive(true);
        web_client::crypto();
        let client = reqwest::Client::builder()
            .tls_certs_only([reqwest::Certificate::from_der(&leader.certificate)?])
            .resolve(link::HOST, leader.address)
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .retry(reqwest::retry::never())
            .connect_timeout(CONNECT_PATIENCE)
            .pool_idle_timeout(IDLE_CONNECTION)
            .build()?;
        let origin = format!("https://{}:{}", link::HOST, leader.address.port());
        Ok(Self { client, origin, pass, ended: CancellationToken::new() })
    }

    /// Returns a guard. Dropping it ends every HTTP request and WebSocket that is being relayed.
    pub(crate) fn ending(&self) -> DropGuard {
        self.ended.clone().drop_guard()
    }

    /// Tells a former leader to stop, and returns the alerts that it could not record. Most often it
    /// is dead, and there are none. One that cannot be reached may be alive and still keep the desks
    /// registered, so this goes on trying for as long as it is polled.
    pub(crate) async fn tell_to_step_down(&self) -> Vec<Alert> {
        loop {
            let post = self.client.post(format!("{}{}", self.origin, link::STEP_DOWN));
            let post = post.header(link::PASS, &self.pass).timeout(2 * CONNECT_PATIENCE);
            match async { post.send().await?.json().await }.await {
                Err(error) if is_unreachable(&error) => tokio::time::sleep(CONNECT_PATIENCE).await,
                answer => return answer.unwrap_or_default(),
            }
        }
    }

    async fn forward(self, request: Request) -> Result<Response, ApiError> {
        let (mut parts, body) = request.into_parts();
        let caller = parts.extensions.remove::<OnUpgrade>();
        let peer = parts.extensions.get::<ConnectInfo<SocketAddr>>();
        let mut headers = end_to_end(parts.headers, caller.is_some());
        headers.insert(link::PASS, self.pass.clone());
        headers.remove(link::PEER);

        let path = parts.uri.path_and_query().map_or("/", |path| path.as_str());
        let url = format!("{}{}{path}", self.origin, link::RELAYED).parse::<url::Url>();
        // A URL resolves `..`, which could lead out of the relayed prefix.
        let url = url.ok().filter(|url| url.path().starts_with(link::RELAYED));
        let url = url.ok_or_else(|| ApiError::not_found("There is no such address."))?;
        let mut onward = self.client.request(parts.method, url).headers(headers);
        if let Some(ConnectInfo(peer)) = peer {
            onward = onward.header(link::PEER, peer.to_string());
        }
        if !body.is_end_stream() {
            onward = onward.body(reqwest::Body::wrap_stream(body.into_data_stream()));
        }
        if self.ended.is_cancelled() {
            return Err(no_leader());
        }
        match self.ended.run_until_cancelled(onward.send()).await {
            Some(Ok(answer)) => Ok(self.pass_back(answer, caller)),
            Some(Err(error)) if error.is_connect() => Err(no_leader()),
            Some(Err(_)) | None => {
                let detail =
                    "The leading node did not answer. It may have acted on this HTTP request.";
                Err(ApiError::new(StatusCode::BAD_GATEWAY, "leader_lost", detail))
            }
        }
    }

    fn pass_back(self, answer: reqwest::Response, caller: Option<OnUpgrade>) -> Response {
        let status = answer.status();
        let caller = caller.filter(|_| status == StatusCode::SWITCHING_PROTOCOLS);
        let headers = end_to_end(answer.headers().clone(), caller.is_some());
        let mut response = Response::new(match caller {
            Some(caller) => {
                tokio::spawn(self.ended.run_until_cancelled_owned(join(caller, answer)));
                Body::empty()
            }
            None => Body::new(reqwest::Body::from(answer)),
        });
        (*response.status_mut(), *response.headers_mut()) = (status, headers);
        response
    }
}

/// Copies a WebSocket between client and leader. The leader's limits bound how many there are.
async fn join(caller: OnUpgrade, leader: reqwest::Response) -> Result<()> {
    let (mut caller, mut leader) = (TokioIo::new(caller.await?), leader.upgrade().await?);
    tokio::io::copy_bidirectional(&mut caller, &mut leader).await?;
    Ok(())
}

/// Whether nothing came from the node's machine, not even a refusal.
fn is_unreachable(error: &reqwest::Error) -> bool {
    let mut causes = iter::successors(error.source(), |cause| (*cause).source());
    let kind = causes.find_map(|cause| cause.downcast_ref::<io::Error>()).map(io::Error::kind);
    error.is_timeout()
        || matches!(kind, Some(io::ErrorKind::HostUnreachable | io::ErrorKind::NetworkUnreachable))
}

/// Removes the hop-by-hop headers, which concern only one connection (RFC 9110 7.6.1).
fn end_to_end(mut headers: HeaderMap, is_upgrade: bool) -> HeaderMap {
    for name in ["keep-alive", "te", "transfer-encoding", "expect"] {
        headers.remove(name);
    }
    if !is_upgrade {
        headers.remove(header::CONNECTION);
    }
    headers
}
