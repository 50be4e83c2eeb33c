//! What every outgoing HTTP request has in common: trust, time limits and size limits.

use std::{path::Path, sync::Arc, time::Duration};

use anyhow::{Context, Result, ensure};
use reqwest::{Certificate, ClientBuilder, Response, redirect};
use rustls::crypto::CryptoProvider;

use crate::util::files;

const PATIENCE: Duration = Duration::from_secs(10);

/// Starts an HTTP client that trusts the system's authorities, or only those in `ca_file`. It
/// follows no redirect, which could carry a token to another host, and goes through no proxy.
pub(crate) fn builder(ca_file: Option<&Path>) -> Result<ClientBuilder> {
    crypto();
    let builder = reqwest::Client::builder()
        .user_agent(concat!("mcptt-dispatch/", env!("CARGO_PKG_VERSION")))
        .redirect(redirect::Policy::none())
        .no_proxy()
        .timeout(PATIENCE);
    let Some(path) = ca_file else { return Ok(builder) };
    let authorities = Certificate::from_pem_bundle(files::read_text(path)?.as_bytes()).ok();
    let authorities = authorities.filter(|authorities| !authorities.is_empty());
    Ok(builder.tls_certs_only(
        authorities.with_context(|| format!("{} holds no PEM certificate", path.display()))?,
    ))
}

pub(crate) async fn read_body(mut response: Response, most_bytes: usize) -> Result<Vec<u8>> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        ensure!(body.len() + chunk.len() <= most_bytes, "the answer is over {most_bytes} bytes");
        body.extend(chunk);
    }
    Ok(body)
}

/// Returns the cryptography for TLS, and makes it the process's default.
#[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds without CMake")]
pub(crate) fn crypto() -> Arc<CryptoProvider> {
    let provider = rustls::crypto::ring::default_provider();
    // An error means that it is installed already.
    drop(provider.clone().install_default());
    Arc::new(provider)
}
