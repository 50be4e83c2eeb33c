//! One unbroken spell of contact with the proxy. A request lives and dies with its flow.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use sipx_sip::{Header, HeaderName, Message, Method, Request, Timers};
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::keep_alive::{self, Pace};
use super::path::{Ending, Path};
use super::switchboard::Switchboard;
use super::table::lock;
use super::{InviteResponses, SendError, client_transaction, invite_transaction};
use crate::limits::{UDP_BURST, UDP_BURST_GAP};
use crate::proxy::Protocol;
use crate::resolve::Hop;
use crate::{Response, Tap};

pub(crate) struct Flow {
    /// Where the proxy can reach us, for Via and Contact. Never a wildcard.
    pub(crate) local: String,
    pub(super) hop: Hop,
    /// Whether there is another address to fail over to.
    pub(super) has_alternatives: bool,
    pub(super) path: Path,
    pub(super) ending: Arc<Ending>,
    pub(super) switchboard: Arc<Switchboard>,
    burst: Semaphore,
    has_registered_anyone: AtomicBool,
}

impl Flow {
    pub(crate) fn protocol(&self) -> Protocol {
        self.hop.protocol
    }

    /// Runs one transaction. A large request stays on UDP, in fragments, though RFC 3261 18.1.1
    /// would move it to TCP: the operator chose the transport, and the proxy may have no other.
    pub(crate) async fn transact(
        &self,
        request: Request,
        tap: Option<&Tap>,
    ) -> Result<Response, SendError> {
        let is_register = request.method == Method::Register;
        let heard = self.path.activity().count();
        let outcome = match self.protocol() {
            Protocol::Udp => self.transact_paced(request, tap).await,
            _ => {
                self.transact_at_once(request, self.switchboard.timers.of_transactions(), tap).await
            }
        };
        if is_register {
            self.judge_by_register(&outcome, heard != self.path.activity().count());
        }
        outcome
    }

    /// Starts an INVITE transaction, which `abandoned` cancels.
    pub(crate) fn invite(
        self: &Arc<Self>,
        request: Request,
        tap: Option<Tap>,
        abandoned: CancellationToken,
    ) -> Result<InviteResponses, SendError> {
        Ok(invite_transaction::start(self.with_via(request)?, self, tap, abandoned))
    }

    /// A request that has no transaction, ready for [`Self::transmit`].
    pub(crate) fn write(&self, request: Request) -> Result<Bytes, SendError> {
        Ok(Message::Request(self.with_via(request)?).to_bytes())
    }

    pub(crate) async fn transmit(&self, bytes: Bytes, tap: Option<&Tap>) -> Result<(), String> {
        self.path.send(bytes, tap).await
    }

    /// Waits [`Timers::patience`](crate::Timers::patience). An error is why the flow ended.
    pub(crate) async fn answers_a_probe(&self) -> Result<bool, String> {
        let answer = keep_alive::await_answer(self, Pace::Insistent);
        tokio::select! {
            biased;
            cause = self.ending.ended() => Err(cause),
            answer = timeout(self.switchboard.timers.patience, answer) => Ok(answer.is_ok()),
        }
    }

    /// Whether this proxy has closed a connection in place of answering a CRLF keep-alive.
    pub(crate) fn is_averse_to_pings(&self) -> bool {
        lock(&self.switchboard.averse_to_pings).contains(&self.hop.address)
    }

    pub(super) async fn transact_at_once(
        &self,
        request: Request,
        timers: Timers,
        tap: Option<&Tap>,
    ) -> Result<Response, SendError> {
        client_transaction::run(self.with_via(request)?, self, timers, tap).await
    }

    fn with_via(&self, mut request: Request) -> Result<Request, SendError> {
        // RFC 5923: the proxy may send its requests along this connection.
        let alias = if self.protocol() == Protocol::Tls { ";alias" } else { "" };
        let via = format!(
            "SIP/2.0/{} {};rport;branch={}{alias}",
            self.protocol().name().to_ascii_uppercase(),
            self.local,
            sipx_transport::new_branch()
        );
        let via = Header::build(HeaderName::Via, via)
            .map_err(|error| SendError::NotSent(error.to_string()))?;
        request.headers.push_front(via);
        Ok(request)
    }

    pub(super) fn new(local: String, hop: Hop, path: Path, switchboard: Arc<Switchboard>) -> Self {
        let ending = match &path {
            Path::Datagram(..) => Ending::new(&switchboard.closing),
            Path::Stream(connection) => connection.ending.clone(),
        };
        Self {
            local,
            hop,
            has_alternatives: false,
            has_registered_anyone: AtomicBool::new(false),
            path,
            ending,
            switchboard,
            burst: Semaphore::new(UDP_BURST),
        }
    }

    pub(super) fn end_in_silence(&self) {
        self.ending.end(format!("the proxy at {} has stopped answering", self.hop.address));
    }

    async fn transact_paced(
        &self,
        request: Request,
        tap: Option<&Tap>,
    ) -> Result<Response, SendError> {
        let place = self.burst.acquire().await;
        let mut transaction =
            pin!(self.transact_at_once(request, self.switchboard.timers.of_transactions(), tap));
        if let Ok(outcome) = timeout(UDP_BURST_GAP, &mut transaction).await {
            return outcome;
        }
        drop(place);
        transaction.await
    }

    fn judge_by_register(&self, outcome: &Result<Response, SendError>, is_heard: bool) {
        // RFC 3263 4.3. Once the proxy serves others, one identity's 503 is no reason to leave.
        let may_move_on =
            self.has_alternatives && !self.has_registered_anyone.load(Ordering::Relaxed);
        // With UDP and nowhere else to go, a new flow would be no different.
        let is_replaceable = self.has_alternatives || self.protocol() != Protocol::Udp;
        match outcome {
            Ok(response) if response.is_success() => {
                self.has_registered_anyone.store(true, Ordering::Relaxed);
            }
            Ok(response) if response.status() == 503 && may_move_on => {
                self.ending.end(format!("the proxy at {} answered {response}", self.hop.address));
            }
            // Where probes go unanswered anyway, total silence here is the only sign of a loss.
            Err(SendError::Timeout) if !is_heard && is_replaceable => self.end_in_silence(),
            _ => {}
        }
    }
}
