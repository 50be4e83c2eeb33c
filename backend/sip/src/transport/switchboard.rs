//! Takes each received message to its transaction, or starts one.

use std::collections::HashSet;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, Weak};

use bytes::Bytes;
use sipx_sip::headers::To;
use sipx_sip::{Message, Method, Request, TransactionKey, Via, validate_request};
use sipx_transport::nat::apply_received_and_rport;
use tokio::sync::mpsc::{self, Permit};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::answered::Answered;
use super::path::Path;
use super::responder::Answers;
use super::server_transaction::{self, Event};
use super::table::{Mailbox, Occupied, Table, lock};
use super::{Arrival, Flow, Responder};
use crate::dialog::DialogKey;
use crate::limits::{
    MOST_DIALOGS, MOST_TRANSACTIONS, MOST_UNREAD_NOTIFICATIONS, MOST_WAITING_REQUESTS,
};
use crate::message::random_token;
use crate::proxy::Protocol;
use crate::resolve::Hop;
use crate::{Config, Incoming, Reply, Tap, Timers, TrustedPeer};

const MOST_UNREAD_EVENTS: usize = 16;

/// What is left to do about a request.
enum Sequel {
    Nothing,
    Transaction(Answers, Mailbox<TransactionKey, Event>),
    SameResponse(Bytes, Option<Tap>),
}

pub(super) struct Switchboard {
    pub(super) timers: Timers,
    pub(super) closing: CancellationToken,
    pub(super) tasks: TaskTracker,
    pub(super) clients: Table<TransactionKey, Box<Arrival>>,
    pub(super) dialogs: Table<DialogKey, Box<Incoming>>,
    pub(super) short_silences: watch::Sender<()>,
    pub(super) answered: Answered,
    pub(super) tap: Option<Tap>,
    /// The proxies that have closed a connection in place of answering a CRLF keep-alive.
    pub(super) averse_to_pings: Mutex<HashSet<SocketAddr>>,
    servers: Table<TransactionKey, Event>,
    latest_flow: Mutex<Weak<Flow>>,
    proxy_hosts: Mutex<Vec<IpAddr>>,
    trusted_peers: Vec<TrustedPeer>,
    application: mpsc::Sender<Incoming>,
}

impl Switchboard {
    pub(super) fn new(config: &Config) -> (Arc<Self>, mpsc::Receiver<Incoming>) {
        let (application, incoming) = mpsc::channel(MOST_WAITING_REQUESTS);
        let switchboard = Self {
            timers: config.timers,
            trusted_peers: config.trusted_peers.clone(),
            closing: CancellationToken::new(),
            tasks: TaskTracker::new(),
            clients: Table::new(MOST_TRANSACTIONS, MOST_UNREAD_EVENTS),
            dialogs: Table::new(MOST_DIALOGS, MOST_UNREAD_NOTIFICATIONS),
            servers: Table::new(MOST_TRANSACTIONS, MOST_UNREAD_EVENTS),
            answered: Answered::default(),
            tap: config.tap.clone(),
            averse_to_pings: Mutex::default(),
            short_silences: watch::Sender::default(),
            latest_flow: Mutex::default(),
            proxy_hosts: Mutex::default(),
            application,
        };
        switchboard.admit_only(&config.proxies.iter().filter_map(Hop::literal).collect::<Vec<_>>());
        (Arc::new(switchboard), incoming)
    }

    /// Runs `work` until it ends or the endpoint closes.
    pub(super) fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.tasks.spawn(self.closing.clone().run_until_cancelled_owned(work));
    }

    /// Ports are not compared: a proxy connects, and may send, from any of its own. Plain SIP
    /// in the name of a TLS proxy would undo what TLS proves.
    pub(super) fn admit_only(&self, hops: &[Hop]) {
        let plain = hops.iter().filter(|hop| hop.protocol != Protocol::Tls);
        *lock(&self.proxy_hosts) = plain.map(|hop| hop.address.ip()).collect();
    }

    pub(super) fn admits(&self, host: IpAddr) -> bool {
        lock(&self.proxy_hosts).contains(&host)
            || self.trusted_peers.iter().any(|peer| peer.contains(host))
    }

    pub(super) fn note_flow(&self, flow: &Arc<Flow>) {
        *lock(&self.latest_flow) = Arc::downgrade(flow);
    }

    pub(super) fn latest_flow(&self) -> Option<Arc<Flow>> {
        lock(&self.latest_flow).upgrade()
    }

    /// RFC 3261 18.2.2: when a connection has closed, a newer one to the same host will do.
    pub(super) fn successor_of(&self, path: &Path) -> Path {
        if let Path::Stream(old) = path
            && old.ending.check().is_err()
            && let Some(flow) = self.latest_flow()
            && let Path::Stream(new) = &flow.path
            && (new.ends.remote.ip(), new.ends.transport)
                == (old.ends.remote.ip(), old.ends.transport)
        {
            return flow.path.clone();
        }
        path.clone()
    }

    /// Every message arrives through here.
    pub(super) async fn receive(self: &Arc<Self>, arrival: Box<Arrival>, path: Path) {
        arrival.show(self.tap.as_ref());
        match &arrival.message {
            Message::Response(response) => {
                if let Some(key) = TransactionKey::from_response(response) {
                    self.clients.post(&key, arrival);
                }
            }
            Message::Request(request) => {
                let path = return_path(request, path);
                let key = TransactionKey::from_request(request);
                let mut request = Box::new(request.clone());
                apply_received_and_rport(&mut request, arrival.ends.remote);
                let room = self.room_with_application(&path).await;
                match self.receive_request(key, &request, arrival, &path, room) {
                    Ok(Sequel::Transaction(answers, mailbox)) => {
                        self.spawn(server_transaction::run(
                            request,
                            path,
                            answers,
                            mailbox,
                            self.clone(),
                        ));
                    }
                    // If these cannot be sent, the sender repeats its request or times out.
                    Ok(Sequel::SameResponse(bytes, tap)) => {
                        drop(path.send(bytes, tap.as_ref()).await)
                    }
                    Err(refusal) if request.method != Method::Ack => {
                        if let Some(response) = refusal.to_wire(&request, &random_token()) {
                            drop(path.send(Message::Response(response).to_bytes(), None).await);
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    /// A place in the application's queue. A connection waits for one, and so slows its sender
    /// down: the request that a flood would crowd out may be a mayday. Datagrams cannot wait,
    /// because all senders share their socket.
    async fn room_with_application(&self, path: &Path) -> Option<Permit<'_, Incoming>> {
        match path {
            Path::Stream(_) => self.application.reserve().await.ok(),
            Path::Datagram(..) => self.application.try_reserve().ok(),
        }
    }

    /// The ACK of a 2xx belongs to no transaction (RFC 3261 17.1.1.3), so nothing answers it.
    pub(super) fn pass_ack_to_dialog(&self, arrival: Box<Arrival>) {
        if let Some(ack) = arrival.message.as_request().cloned() {
            let (responder, _) = Responder::new(false);
            self.pass_to_dialog(Box::new(Incoming::from_wire(&ack, arrival, responder)));
        }
    }

    fn pass_to_dialog(&self, request: Box<Incoming>) {
        let passed = match DialogKey::of(&request) {
            Some(key) => self.dialogs.post_without_loss(&key, request),
            None => Err(request),
        };
        if let Err(request) = passed {
            request.respond_unheeded(Reply::new(481));
        }
    }

    /// An error is the reply to send without a transaction.
    fn receive_request(
        &self,
        key: Option<TransactionKey>,
        request: &Request,
        arrival: Box<Arrival>,
        path: &Path,
        room: Option<Permit<'_, Incoming>>,
    ) -> Result<Sequel, Reply> {
        if let Some(fault) = validate_request(request).iter().find(|fault| !fault.is_repairable()) {
            return Err(Reply::new(fault.status()).warning(&format!("{fault:?}")));
        }
        let key = key.ok_or_else(|| Reply::new(400))?;
        if request.method == Method::Ack {
            let unclaimed = self.servers.post(&key, Event::Repeated(arrival, path.clone()));
            if let Some(Event::Repeated(ack, _)) = unclaimed {
                self.pass_ack_to_dialog(ack);
            }
            return Ok(Sequel::Nothing);
        }
        // A subscription must learn that it has missed a NOTIFY, and a call ends without a body.
        if let Some(excess) = arrival.excess
            && !matches!(request.method, Method::Notify | Method::Bye | Method::Cancel)
        {
            return Err(excess.refusal());
        }
        let overloaded = || Reply::new(503).header("Retry-After", "1");
        // In this order: a transaction is remembered before it gives up its mailbox.
        let opened = self.servers.open(&key);
        if let Some((response, tap)) = self.answered.repeat(&key, &arrival) {
            return Ok(Sequel::SameResponse(response, tap));
        }
        let mailbox = match opened {
            Ok(mailbox) if self.answered.count() < MOST_TRANSACTIONS => mailbox,
            Ok(_) | Err(Occupied::Full) => return Err(overloaded()),
            Err(Occupied::Key) => {
                self.servers.post(&key, Event::Repeated(arrival, path.clone()));
                return Ok(Sequel::Nothing);
            }
        };
        let (responder, answers) = Responder::new(request.method == Method::Invite);
        let incoming = Incoming::from_wire(request, arrival, responder);
        let is_in_dialog =
            matches!(request.headers.typed::<To>(), Some(Ok(to)) if to.tag().is_some());
        match TransactionKey::for_cancelled_invite(request) {
            Some(invite) => {
                let unclaimed = self.servers.post(&invite, Event::Cancel(Box::new(incoming)));
                if let Some(Event::Cancel(cancel)) = unclaimed {
                    cancel.respond_unheeded(Reply::new(481));
                }
            }
            None if is_in_dialog || request.method == Method::Notify => {
                self.pass_to_dialog(Box::new(incoming));
            }
            None => room.ok_or_else(overloaded)?.send(incoming),
        }
        Ok(Sequel::Transaction(answers, mailbox))
    }
}

/// RFC 3261 18.2.2, RFC 3581 4: the Via names the port, unless it asks for `rport`. The host is
/// always the sender's, so that no header can aim our responses at a third party.
fn return_path(request: &Request, mut path: Path) -> Path {
    if let Path::Datagram(_, source) = &mut path
        && let Some(Ok(via)) = request.headers.typed::<Via>()
        && via.rport().is_none()
    {
        *source = SocketAddr::new(source.ip(), via.port.unwrap_or(5060));
    }
    path
}
