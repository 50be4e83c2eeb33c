//! Takes each received message to its transaction, or starts one.

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex};

use sipx_sip::{Message, Method, Request, Response, TransactionKey, Via, validate_request};
use sipx_transport::nat::apply_received_and_rport;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::path::Path;
use super::server_transaction::{self, Event, Responder};
use super::table::{Occupied, Table, lock};
use crate::dialog::DialogKey;
use crate::limits::{
    MOST_DIALOGS, MOST_TRANSACTIONS, MOST_UNREAD_NOTIFICATIONS, MOST_WAITING_REQUESTS,
};
use crate::proxy::Protocol;
use crate::resolve::Hop;
use crate::{Config, Incoming, Reply, Timers, TrustedPeer};

const MOST_UNREAD_EVENTS: usize = 16;

pub(super) struct Switchboard {
    pub(super) timers: Timers,
    pub(super) closing: CancellationToken,
    pub(super) tasks: TaskTracker,
    pub(super) clients: Table<TransactionKey, Box<Response>>,
    pub(super) dialogs: Table<DialogKey, Box<Incoming>>,
    servers: Table<TransactionKey, Event>,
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

    /// Every message arrives through here.
    pub(super) async fn receive(&self, message: Message, source: SocketAddr, path: Path) {
        match message {
            Message::Response(response) => {
                if let Some(key) = TransactionKey::from_response(&response) {
                    self.clients.post(&key, Box::new(response));
                }
            }
            Message::Request(mut request) => {
                let path = return_path(&request, path);
                let key = TransactionKey::from_request(&request);
                apply_received_and_rport(&mut request, source);
                if let Err(refusal) = self.receive_request(key, &request, &path)
                    && request.method != Method::Ack
                    && let Some(response) = refusal.to_wire(&request)
                {
                    server_transaction::transmit(&path, &Message::Response(response)).await;
                }
            }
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
        path: &Path,
    ) -> Result<(), Reply> {
        if let Some(fault) = validate_request(request).iter().find(|fault| !fault.is_repairable()) {
            return Err(Reply::new(fault.status()).warning(&format!("{fault:?}")));
        }
        let key = key.ok_or_else(|| Reply::new(400))?;
        if request.method == Method::Ack {
            self.servers.post(&key, Event::Repeated(Box::new(request.clone()), path.clone()));
            return Ok(());
        }
        let overloaded = || Reply::new(503).header("Retry-After", "1");
        let mailbox = match self.servers.open(&key) {
            Ok(mailbox) => mailbox,
            Err(Occupied::Full) => return Err(overloaded()),
            Err(Occupied::Key) => {
                self.servers.post(&key, Event::Repeated(Box::new(request.clone()), path.clone()));
                return Ok(());
            }
        };
        let (responder, answer) = Responder::new();
        match TransactionKey::for_cancelled_invite(request) {
            // RFC 3261 9.2: 200 if the INVITE is known, whether or not it has been answered.
            Some(invite) => {
                let is_known = self.servers.post(&invite, Event::Cancelled);
                responder.respond_unheeded(Reply::new(if is_known { 200 } else { 481 }));
            }
            None if request.method == Method::Notify => {
                self.pass_to_dialog(Box::new(Incoming::from_wire(request, responder)));
            }
            None => {
                let place = self.application.try_reserve().map_err(|_| overloaded())?;
                place.send(Incoming::from_wire(request, responder));
            }
        }
        self.spawn(server_transaction::run(
            Box::new(request.clone()),
            path.clone(),
            answer,
            mailbox,
            self.timers,
        ));
        Ok(())
    }
}

/// RFC 3261 18.2.2, RFC 3581 4: the Via names the port, unless it asks for `rport`. The host is
/// always the sender's, so that no header can aim our responses at a third party.
fn return_path(request: &Request, arrival: Path) -> Path {
    match (arrival, request.headers.typed::<Via>()) {
        (Path::Datagram(datagrams, source), Some(Ok(via))) if via.rport().is_none() => {
            Path::Datagram(datagrams, SocketAddr::new(source.ip(), via.port.unwrap_or(5060)))
        }
        (arrival, _) => arrival,
    }
}
