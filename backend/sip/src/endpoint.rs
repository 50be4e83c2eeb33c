//! The SIP port that all identities share.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{mpsc, watch};

use crate::transport::Transport;
use crate::{Config, Identity, Incoming, UserAgent};

/// The sockets close when the last clone and the last [`UserAgent`] are gone.
#[derive(Clone)]
pub struct Endpoint {
    pub(crate) transport: Arc<Transport>,
    /// The `User-Agent` header.
    pub(crate) product: Arc<str>,
    /// Until when requests may begin, and why not after that.
    permit: watch::Sender<Option<(Instant, &'static str)>>,
}

#[derive(Debug, thiserror::Error)]
pub enum BindError {
    #[error("cannot listen for SIP on {address} ({protocol}): {cause}")]
    Listen { address: SocketAddr, protocol: &'static str, cause: std::io::Error },
    #[error("the SIP User-Agent {0:?} holds a control character")]
    UserAgent(String),
    #[error("no SIP proxy is set")]
    NoProxy,
    #[error("cannot set up TLS for SIP: {0}")]
    Tls(String),
}

impl Endpoint {
    /// Listens, and starts reaching for the proxy, which need not be there yet.
    pub async fn bind(config: Config) -> Result<(Self, mpsc::Receiver<Incoming>), BindError> {
        let (endpoint, incoming) = Self::bind_unlinked(&config)?;
        endpoint.transport.maintain_link(&config);
        Ok((endpoint, incoming))
    }

    pub fn local_addr(&self) -> SocketAddr {
        self.transport.local_addr
    }

    /// The address at which the proxy reaches us, while it does and if that is not a name.
    pub fn outward_ip(&self) -> Option<std::net::IpAddr> {
        let crate::transport::Link::Up(flow) = &*self.transport.link.borrow() else { return None };
        flow.local.parse().ok().as_ref().map(SocketAddr::ip)
    }

    /// Starts registering in the background. An invalid identity gives
    /// [`Registration::Failed`](crate::Registration::Failed).
    pub fn user_agent(&self, identity: Identity) -> UserAgent {
        UserAgent::start(self.clone(), identity)
    }

    /// For identities that are held under a lease. From `end` until the next call, every request
    /// outside a dialog fails unsent, with the `reason`. Calls go on, and requests still come in.
    pub fn permit_until(&self, end: Instant, reason: &'static str) {
        self.permit.send_replace(Some((end, reason)));
    }

    /// The reason, while the permit has run out.
    pub fn prohibition(&self) -> Option<&'static str> {
        let (end, reason) = (*self.permit.borrow())?;
        (end <= Instant::now()).then_some(reason)
    }

    /// Closes the sockets for every clone, and returns when the port is free.
    pub async fn close(&self) {
        self.transport.close().await;
    }

    pub(crate) fn bind_unlinked(
        config: &Config,
    ) -> Result<(Self, mpsc::Receiver<Incoming>), BindError> {
        if config.user_agent.contains(char::is_control) {
            return Err(BindError::UserAgent(config.user_agent.clone()));
        }
        if config.proxies.is_empty() {
            return Err(BindError::NoProxy);
        }
        let (transport, incoming) = Transport::bind(config)?;
        let product = config.user_agent.as_str().into();
        Ok((
            Self { transport: Arc::new(transport), product, permit: watch::Sender::default() },
            incoming,
        ))
    }
}
