//! The SIP port that all identities share.

use std::net::SocketAddr;
use std::sync::Arc;

use tokio::sync::mpsc;

use crate::transport::Transport;
use crate::{Config, Identity, Incoming, UserAgent};

/// The sockets close when the last clone and the last [`UserAgent`] are gone.
#[derive(Clone)]
pub struct Endpoint {
    pub(crate) transport: Arc<Transport>,
    /// The `User-Agent` header.
    pub(crate) product: Arc<str>,
}

#[derive(Debug, thiserror::Error)]
pub enum BindError {
    #[error("cannot listen for SIP on {address} ({protocol}): {cause}")]
    Listen { address: SocketAddr, protocol: &'static str, cause: std::io::Error },
    #[error("the SIP User-Agent {0:?} holds a control character")]
    UserAgent(String),
}

impl Endpoint {
    /// Listens, and starts reaching for the proxy, which need not be there yet.
    pub async fn bind(config: Config) -> Result<(Self, mpsc::Receiver<Incoming>), BindError> {
        if config.user_agent.contains(char::is_control) {
            return Err(BindError::UserAgent(config.user_agent));
        }
        let (transport, incoming) = Transport::bind(&config)?;
        Ok((Self { transport: Arc::new(transport), product: config.user_agent.into() }, incoming))
    }

    pub fn local_addr(&self) -> SocketAddr {
        self.transport.local_addr
    }

    /// Starts registering in the background. An invalid identity gives
    /// [`Registration::Failed`](crate::Registration::Failed).
    pub fn user_agent(&self, identity: Identity) -> UserAgent {
        UserAgent::start(self.clone(), identity)
    }

    /// Closes the sockets for every clone, and returns when the port is free.
    pub async fn close(&self) {
        self.transport.close().await;
    }
}
