//! Takes each received message to its transaction, or starts one.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sipx_sip::{Message, Method, Request, Response, TransactionKey, Via, validate_request};
use sipx_transport::nat::apply_received_and_rport;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::path::Path;
use super::server_transaction::{self, Event, Responder};
use crate::{Incoming, Reply, Timers};

/// Requests that the application has yet to take. More are answered 503.
const MOST_WAITING_REQUESTS: usize = 16_384;
/// In each direction. Over UDP an answered request is remembered for 64 × T1, so by default
/// this carries 8,000 a second.
const MOST_TRANSACTIONS: usize = 1 << 18;
const MOST_UNREAD_EVENTS: usize = 16;

pub(super) struct Switchboard {
    pub(super) timers: Timers,
    pub(super) closing: CancellationToken,
    pub(super) tasks: TaskTracker,
    pub(super) clients: Table<Box<Response>>,
    servers: Table<Event>,
    proxy_hosts: Mutex<Vec<IpAddr>>,
    application: mpsc::Sender<Incoming>,
}

/// The mailboxes of the running transactions.
pub(super) struct Table<T>(Arc<Mutex<HashMap<TransactionKey, mpsc::Sender<T>>>>);

/// A transaction's place in a [`Table`], which it gives up when dropped.
pub(super) struct Mailbox<T> {
    pub(super) events: mpsc::Receiver<T>,
    key: TransactionKey,
    table: Table<T>,
}

impl Switchboard {
    pub(super) fn new(timers: Timers) -> (Arc<Self>, mpsc::Receiver<Incoming>) {
        let (application, incoming) = mpsc::channel(MOST_WAITING_REQUESTS);
        let switchboard = Self {
            timers,
            closing: CancellationToken::new(),
            tasks: TaskTracker::new(),
            clients: Table(Arc::default()),
            servers: Table(Arc::default()),
            proxy_hosts: Mutex::default(),
            application,
        };
        (Arc::new(switchboard), incoming)
    }

    /// Runs `work` until it ends or the endpoint closes.
    pub(super) fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.tasks.spawn(self.closing.clone().run_until_cancelled_owned(work));
    }

    /// Ports are not compared: a proxy connects, and may send, from any of its own.
    pub(super) fn admit_only(&self, proxy: &[SocketAddr]) {
        *lock(&self.proxy_hosts) = proxy.iter().map(SocketAddr::ip).collect();
    }

    pub(super) fn admits(&self, host: IpAddr) -> bool {
        lock(&self.proxy_hosts).contains(&host)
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

/// Why a [`Table`] has no place for a transaction.
pub(super) enum Occupied {
    Key,
    Full,
}

impl<T> Table<T> {
    pub(super) fn open(&self, key: &TransactionKey) -> Result<Mailbox<T>, Occupied> {
        let mut table = lock(&self.0);
        if table.contains_key(key) {
            return Err(Occupied::Key);
        }
        if table.len() >= MOST_TRANSACTIONS {
            return Err(Occupied::Full);
        }
        let (sender, events) = mpsc::channel(MOST_UNREAD_EVENTS);
        table.insert(key.clone(), sender);
        Ok(Mailbox { events, key: key.clone(), table: Self(self.0.clone()) })
    }

    /// Whether the transaction exists. One that is flooded loses the event, as a network might.
    fn post(&self, key: &TransactionKey, event: T) -> bool {
        lock(&self.0).get(key).map(|mailbox| mailbox.try_send(event)).is_some()
    }
}

impl<T> Drop for Mailbox<T> {
    fn drop(&mut self) {
        lock(&self.table.0).remove(&self.key);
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

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
