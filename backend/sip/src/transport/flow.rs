//! One unbroken spell of contact with the proxy. A request lives and dies with its flow.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;

use sipx_sip::{Header, HeaderName, Method, Request, Timers};
use tokio::sync::Semaphore;

use super::path::{Ending, Path};
use super::switchboard::Switchboard;
use super::{SendError, client_transaction};
use crate::Response;
use crate::limits::{UDP_BURST, UDP_BURST_GAP};
use crate::proxy::Protocol;

pub(crate) struct Flow {
    /// Where the proxy can reach us, for Via and Contact. Never a wildcard.
    pub(crate) local: SocketAddr,
    pub(super) peer: SocketAddr,
    pub(super) path: Path,
    pub(super) ending: Arc<Ending>,
    pub(super) switchboard: Arc<Switchboard>,
    burst: Semaphore,
}

impl Flow {
    pub(crate) fn protocol(&self) -> Protocol {
        match self.path {
            Path::Datagram(..) => Protocol::Udp,
            Path::Stream(_) => Protocol::Tcp,
        }
    }

    /// Runs one transaction. A large request stays on UDP, in fragments, though RFC 3261 18.1.1
    /// would move it to TCP: the operator chose the transport, and the proxy may have no other.
    pub(crate) async fn transact(&self, request: Request) -> Result<Response, SendError> {
        match self.protocol() {
            Protocol::Udp => self.transact_paced(request).await,
            Protocol::Tcp => self.transact_watchfully(request).await,
        }
    }

    pub(super) async fn transact_at_once(
        &self,
        mut request: Request,
        timers: Timers,
    ) -> Result<Response, SendError> {
        let via = format!(
            "SIP/2.0/{} {};rport;branch={}",
            self.protocol().name().to_ascii_uppercase(),
            self.local,
            sipx_transport::new_branch()
        );
        let via = Header::build(HeaderName::Via, via)
            .map_err(|error| SendError::NotSent(error.to_string()))?;
        request.headers.push_front(via);
        client_transaction::run(request, self, timers).await
    }

    pub(super) fn new(
        local: SocketAddr,
        peer: SocketAddr,
        path: Path,
        switchboard: Arc<Switchboard>,
    ) -> Self {
        let ending = match &path {
            Path::Datagram(..) => Ending::new(&switchboard.closing),
            Path::Stream(connection) => connection.ending.clone(),
        };
        Self { local, peer, path, ending, switchboard, burst: Semaphore::new(UDP_BURST) }
    }

    pub(super) fn end_in_silence(&self) {
        self.ending.end(format!("the proxy at {} has stopped answering", self.peer));
    }

    async fn transact_paced(&self, request: Request) -> Result<Response, SendError> {
        let place = self.burst.acquire().await;
        let mut transaction =
            pin!(self.transact_at_once(request, self.switchboard.timers.of_transactions()));
        if let Ok(outcome) = tokio::time::timeout(UDP_BURST_GAP, &mut transaction).await {
            return outcome;
        }
        drop(place);
        transaction.await
    }

    /// Where keep-alives go unanswered anyway, a REGISTER that meets total silence is the only
    /// sign of a dead connection.
    async fn transact_watchfully(&self, request: Request) -> Result<Response, SendError> {
        let is_register = request.method == Method::Register;
        let heard = self.path.activity().count();
        let outcome =
            self.transact_at_once(request, self.switchboard.timers.of_transactions()).await;
        if is_register
            && matches!(outcome, Err(SendError::Timeout))
            && heard == self.path.activity().count()
        {
            self.end_in_silence();
        }
        outcome
    }
}
