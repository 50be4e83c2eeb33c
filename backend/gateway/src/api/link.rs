//! The port on which the leader takes the HTTP requests that other nodes relay.
//!
//! Those requests hold passwords and voice, so the link is TLS. Each process makes its own
//! certificate and pass, and the leader leaves them in the database, the pass under the key that
//! all nodes share.

use std::{net::SocketAddr, sync::Arc};

use anyhow::Result;
use axum::{
    Json, Router,
    extract::{ConnectInfo, Request, State},
    http::{HeaderName, StatusCode},
    middleware,
    routing::post,
};
use rustls::{pki_types::PrivateKeyDer, sign::CertifiedKey};
use shared::Secret;
use tokio_util::sync::CancellationToken;

use super::{Port, problem::ApiError, relay};
use crate::{
    access::{
        auth::is_same_secret,
        vault::{self, Vault},
    },
    config,
    features::alerts::Alerts,
    store::Leader,
    util::web_client,
};

/// The host name in every node's certificate. Only the certificate in the database is trusted.
pub(super) const HOST: &str = "leader.invalid";
pub(super) const PASS_PURPOSE: &str = "node pass";
pub(super) const PASS: HeaderName = HeaderName::from_static("mcptt-node-pass");
/// The header with the address of the client that connected to the relaying node.
pub(super) const PEER: HeaderName = HeaderName::from_static("mcptt-node-peer");
/// The path that a new leader posts to. The old one answers with its unrecorded alerts.
/// Where a new leader tells the former one to step down. Nodes of different versions share this path.
pub(super) const STEP_DOWN: &str = "/relief";
/// The prefix for relayed paths, which keeps every client from reaching [`STEP_DOWN`].
pub(super) const RELAYED: &str = "/relayed";

pub(crate) struct Link {
    pub(crate) port: Port,
    certificate: Vec<u8>,
    pass: Secret,
}

impl Link {
    pub(crate) fn bind(address: SocketAddr, limits: &config::Http) -> Result<Self> {
        let made = rcgen::generate_simple_self_signed([HOST.to_owned()])?;
        let key = PrivateKeyDer::Pkcs8(made.signing_key.serialize_der().into());
        let pair =
            CertifiedKey::from_der(vec![made.cert.der().clone()], key, &web_client::crypto());
        let link = Self {
            port: Port::for_nodes(address, pair?, limits)?,
            certificate: made.cert.der().to_vec(),
            pass: Secret::new(hex::encode(vault::random_bytes::<32>()?)),
        };
        link.refuse();
        Ok(link)
    }

    /// Describes this node as a leader, with what the other nodes need to reach it.
    pub(crate) fn describe(
        &self,
        term: String,
        address: SocketAddr,
        vault: &Vault,
    ) -> Result<Leader> {
        let pass = vault.seal_for(PASS_PURPOSE, &self.pass)?;
        Ok(Leader { term, address, certificate: self.certificate.clone(), pass })
    }

    /// Starts serving relayed requests. The token is cancelled when a new leader has taken over.
    pub(crate) fn admit(&self, gateway: Router, alerts: Arc<Alerts>) -> CancellationToken {
        let told_to_step_down = CancellationToken::new();
        let step_down = {
            let told_to_step_down = told_to_step_down.clone();
            async move || {
                told_to_step_down.cancel();
                Json(alerts.unrecorded())
            }
        };
        let router = Router::new().route(STEP_DOWN, post(step_down)).nest_service(RELAYED, gateway);
        self.port.serve(router.layer(middleware::map_request_with_state(self.pass.clone(), check)));
        told_to_step_down
    }

    pub(crate) fn refuse(&self) {
        self.port.serve(Router::new().fallback(async || relay::no_leader()));
    }
}

/// Checks the relaying node's pass, and shows the client to the gateway as if it connected here.
async fn check(State(pass): State<Secret>, mut request: Request) -> Result<Request, ApiError> {
    let [given, peer] = [PASS, PEER].map(|name| request.headers_mut().remove(name));
    if !given.is_some_and(|given| is_same_secret(given.as_bytes(), &pass)) {
        let detail = "This port is for the other nodes.";
        return Err(ApiError::new(StatusCode::FORBIDDEN, "not_a_node", detail));
    }
    if let Some(peer) = peer.and_then(|peer| peer.to_str().ok()?.parse::<SocketAddr>().ok()) {
        request.extensions_mut().insert(ConnectInfo(peer));
    }
    Ok(request)
}
