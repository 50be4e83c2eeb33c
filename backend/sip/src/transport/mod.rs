//! Sockets, transactions and the flow to the proxy.
//!
//! The parsers and the transaction state machines are sipx's. The sockets are ours, because the
//! endpoint of sipx-transport 1.0.1 cannot close a connection that died in silence, and one
//! stalled connection stops its whole event loop, timers included.
//!
//! Readers hand each message to the [`Switchboard`]. A client transaction runs in its caller's
//! future and a server transaction in a task of its own, so none waits for another.

mod answered;
mod arrival;
mod client_transaction;
mod connection;
mod dialer;
mod flow;
mod framing;
mod invite_transaction;
mod keep_alive;
mod link;
mod path;
mod responder;
mod server_transaction;
mod sockets;
mod switchboard;
mod table;
mod timer_set;

use std::net::SocketAddr;
use std::sync::Arc;

use tokio::sync::{mpsc, watch};
use tokio_util::sync::DropGuard;

use crate::dialog::DialogKey;
use crate::proxy::Protocol;
use crate::resolve::Hop;
use crate::tls::Connector;
use crate::{BindError, Config, Incoming, Timers};
pub(crate) use arrival::{Arrival, Excess};
pub(crate) use dialer::DialError;
use dialer::Dialer;
pub(crate) use flow::Flow;
pub(crate) use invite_transaction::InviteResponses;
pub(crate) use link::Link;
pub(crate) use path::CLOSED;
pub(crate) use responder::{Repetition, Responder, Standing};
use sockets::Sockets;
use switchboard::Switchboard;

/// Why a request has no final response.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SendError {
    /// It certainly had no effect: it never left, or left only to be challenged.
    #[error("{0}")]
    NotSent(String),
    /// It may have arrived.
    #[error("no answer came in time")]
    Timeout,
    /// It may have arrived.
    #[error("{0}")]
    Broken(String),
}

/// The requests that come in one dialog.
pub(crate) type DialogMailbox = table::Mailbox<DialogKey, Box<Incoming>>;

/// Dropping it closes the sockets.
pub(crate) struct Transport {
    pub(crate) local_addr: SocketAddr,
    pub(crate) link: watch::Sender<Link>,
    pub(crate) dialer: Arc<Dialer>,
    switchboard: Arc<Switchboard>,
    _close_on_drop: DropGuard,
}

impl Transport {
    pub(crate) fn bind(config: &Config) -> Result<(Self, mpsc::Receiver<Incoming>), BindError> {
        let uses_tls = config.proxies.iter().any(|proxy| proxy.protocol == Some(Protocol::Tls));
        let tls =
            uses_tls.then(|| Connector::new(&config.tls)).transpose().map_err(BindError::Tls)?;
        let sockets = Sockets::bind(config.listen)?;
        let local_addr = sockets.local_addr;
        let (switchboard, incoming) = Switchboard::new(config);
        let dialer = Arc::new(Dialer {
            listen: local_addr,
            public_address: config.public_address.clone(),
            tls,
            datagrams: sockets.serve(&switchboard),
            switchboard: switchboard.clone(),
        });
        let link = watch::Sender::new(Link::Starting);
        let _close_on_drop = switchboard.closing.clone().drop_guard();
        Ok((Self { local_addr, link, dialer, switchboard, _close_on_drop }, incoming))
    }

    pub(crate) fn maintain_link(&self, config: &Config) {
        link::maintain(self, config);
    }

    /// In place of [`Self::maintain_link`], as is [`Self::admit_only`].
    pub(crate) fn settle_on(&self, flow: Arc<Flow>) {
        self.link.send_replace(Link::Up(flow));
    }

    pub(crate) fn admit_only(&self, hops: &[Hop]) {
        self.switchboard.admit_only(hops);
    }

    pub(crate) fn timers(&self) -> &Timers {
        &self.switchboard.timers
    }

    /// Waits only for the endpoint's first attempt to connect. Later, a request does not queue
    /// for a proxy that is away: it would take effect when nobody expects it any more.
    pub(crate) async fn flow(&self) -> Result<Arc<Flow>, SendError> {
        let mut link = self.link.subscribe();
        drop(link.wait_for(|link| !matches!(link, Link::Starting)).await);
        self.current_flow().map_err(SendError::NotSent)
    }

    pub(crate) fn current_flow(&self) -> Result<Arc<Flow>, String> {
        match &*self.link.borrow() {
            Link::Up(flow) => Ok(flow.clone()),
            Link::Down(error) => Err(error.clone()),
            Link::Starting => Err("the proxy has not been reached yet".to_owned()),
        }
    }

    /// Changes when a proxy on UDP answers again after missing a probe. It may have restarted.
    pub(crate) fn short_silences(&self) -> watch::Receiver<()> {
        self.switchboard.short_silences.subscribe()
    }

    pub(crate) fn open_dialog(&self, key: &DialogKey) -> Result<DialogMailbox, String> {
        self.switchboard.dialogs.open(key).map_err(|_| "too many SIP dialogs are open".to_owned())
    }

    /// Runs `work` until it ends or the endpoint closes.
    pub(crate) fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.switchboard.spawn(work);
    }

    pub(crate) async fn close(&self) {
        self.switchboard.closing.cancel();
        self.switchboard.tasks.close();
        self.switchboard.tasks.wait().await;
    }
}
