//! The transaction layer (RFC 3261 17). Above it, each request arrives once, and each request
//! that is sent ends once.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    time::Instant,
};

use rsip::Method;

use super::{
    Dialog, Flow, Headers, PING, PONG, Request, Response, Status, TRANSACTION_LIFETIME, Tokens,
    Transmit, Transport,
    answers::{Answers, Overdue},
    client::{ClientTransaction, Due},
    message::Message,
    syntax,
};
use crate::agenda::{Agenda, Slot};

/// By this header a client knows that its network is simulated.
const PRODUCT: &str = concat!("mcptt-dispatch-simulator/", env!("CARGO_PKG_VERSION"));

/// The most memory for the responses that are kept to answer repeated requests.
const MAX_KEPT_BYTES: usize = 64 * 1024 * 1024;

/// `P` is the purpose of a request that is sent, which comes back when it ends.
pub(crate) struct Endpoint<P> {
    /// Server transactions, with their latest response once there is one.
    served: HashMap<String, Option<Vec<u8>>>,
    served_until: Agenda<String>,
    kept_bytes: usize,
    answers: Answers,
    /// Ordered, so that those of a lost connection end in the same order on every run.
    clients: BTreeMap<String, Client<P>>,
    client_timers: Agenda<String>,
    events: VecDeque<Event<P>>,
    transmits: VecDeque<Transmit>,
    tokens: Tokens,
}

pub(crate) enum Event<P> {
    /// A new request, which must get one call of [`Endpoint::respond`].
    Request(Incoming),
    /// The end of a request that was sent with a purpose.
    Ended(P, Ending),
    /// An INVITE that was sent has had a 180.
    Ringing { call_id: String },
    /// The 2xx to an INVITE has had its ACK.
    Acknowledged { call_id: String },
    /// The 2xx to an INVITE has been repeated in vain.
    Unacknowledged { call_id: String },
}

pub(crate) struct Ending {
    /// The final response: a 408 if the request timed out or lost its connection.
    pub(crate) response: Response,
    /// The dialog of an INVITE that was answered.
    pub(crate) call: Option<(Flow, Dialog)>,
}

pub(crate) struct Incoming {
    pub(crate) flow: Flow,
    pub(crate) request: Request,
    key: String,
}

pub(crate) trait AckBody:
    FnOnce(&Request, &Response) -> Option<(&'static str, Vec<u8>)>
{
}

impl<F: FnOnce(&Request, &Response) -> Option<(&'static str, Vec<u8>)>> AckBody for F {}

struct Client<P> {
    transaction: ClientTransaction,
    timer: Slot,
    purpose: Option<P>,
}

impl<P> Endpoint<P> {
    pub(crate) fn new(tokens: Tokens) -> Self {
        Self {
            served: HashMap::new(),
            served_until: Agenda::new(),
            kept_bytes: 0,
            answers: Answers::new(),
            clients: BTreeMap::new(),
            client_timers: Agenda::new(),
            events: VecDeque::new(),
            transmits: VecDeque::new(),
            tokens,
        }
    }

    /// `ack_body` gives the type and the bytes for the ACK, from an INVITE and its 2xx.
    pub(crate) fn handle_bytes(
        &mut self,
        now: Instant,
        flow: Flow,
        bytes: &[u8],
        ack_body: impl AckBody,
    ) {
        if bytes == PING {
            return self.transmit(flow, PONG.to_vec());
        }
        match Message::parse(bytes) {
            Ok(Message::Request(request)) => self.handle_request(now, flow, request),
            Ok(Message::Response(response)) => self.handle_response(now, &response, ack_body),
            Err(cause) => tracing::debug!(peer = %flow.peer, %cause, "dropped a message"),
        }
    }

    pub(crate) fn handle_closed(&mut self, flow: Flow) {
        let lost = self.clients.extract_if(.., |_, client| client.transaction.flow == flow);
        for (_, client) in lost.collect::<Vec<_>>() {
            self.end(client, Response::new(Status::TIMED_OUT));
        }
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        while let Some(overdue) = self.answers.pop_due(now) {
            match overdue {
                Overdue::Repeat(transmit) => self.transmits.push_back(transmit),
                Overdue::Unacknowledged(call_id) => {
                    self.events.push_back(Event::Unacknowledged { call_id })
                }
            }
        }
        while let Some(key) = self.client_timers.pop_due(now) {
            let Some(mut client) = self.clients.remove(&key) else {
                continue;
            };
            let flow = client.transaction.flow;
            match client.transaction.handle_timeout(now) {
                Due::Repeat => self.transmits.push_back(client.transaction.transmit()),
                Due::Cancel(cancel) => self.start(now, flow, cancel, None),
                Due::End => {
                    self.end(client, Response::new(Status::TIMED_OUT));
                    continue;
                }
            }
            self.keep(key, client.transaction, client.purpose);
        }
    }

    pub(crate) fn respond(&mut self, now: Instant, incoming: Incoming, response: Response) {
        let Incoming { flow, request, key } = incoming;
        let is_success = response.is_success();
        let bytes = self.address_response(flow, &request, response);
        // A refusal needs repeating only after a provisional response, which has stopped the
        // desk's own repeats. A 2xx may have a hop over UDP ahead of it, whatever this one is.
        let has_proceeded = matches!(self.served.get(&key), Some(Some(_)));
        if request.method == Method::Invite
            && (is_success || has_proceeded && flow.transport == Transport::Udp)
        {
            self.answers.add(now, &request, Transmit { flow, bytes: bytes.clone() }, is_success);
        }
        // Timer J: only UDP repeats a request that has been answered.
        if flow.transport == Transport::Udp {
            self.kept_bytes += key.len() + bytes.len();
            self.served.insert(key.clone(), Some(bytes.clone()));
            self.served_until.add(now + TRANSACTION_LIFETIME, key);
        } else {
            self.served.remove(&key);
        }
        self.transmit(flow, bytes);
    }

    pub(crate) fn respond_provisionally(&mut self, incoming: &Incoming, response: Response) {
        let bytes = self.address_response(incoming.flow, &incoming.request, response);
        self.served.insert(incoming.key.clone(), Some(bytes.clone()));
        self.transmit(incoming.flow, bytes);
    }

    /// Cancels the INVITE with this Call-ID. It may be answered all the same.
    pub(crate) fn cancel(&mut self, now: Instant, call_id: &str) {
        for (key, Client { transaction, timer, .. }) in &mut self.clients {
            if transaction.is_invite() && transaction.request.call_id() == call_id {
                transaction.withdraw(now);
                self.client_timers.cancel(*timer);
                *timer = self.client_timers.add(transaction.next_due(), key.clone());
            }
        }
    }

    pub(crate) fn send(&mut self, now: Instant, flow: Flow, request: Request, purpose: Option<P>) {
        let request = with_new_branch(request, flow, &mut self.tokens);
        self.start(now, flow, request.with("User-Agent", PRODUCT), purpose);
    }

    /// Ends a request that cannot be sent, as if the desk were unavailable.
    pub(crate) fn abandon(&mut self, purpose: Option<P>) {
        let ending = Ending { response: Response::new(Status::UNAVAILABLE), call: None };
        self.events.extend(purpose.map(|purpose| Event::Ended(purpose, ending)));
    }

    pub(crate) fn has_events(&self) -> bool {
        !self.events.is_empty()
    }

    pub(crate) fn requests_in_flight(&self) -> usize {
        self.clients.len()
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.client_timers.next_due().into_iter().chain(self.answers.next_due()).min()
    }

    pub(crate) fn poll_event(&mut self) -> Option<Event<P>> {
        self.events.pop_front()
    }

    pub(crate) fn poll_transmit(&mut self) -> Option<Transmit> {
        self.transmits.pop_front()
    }

    fn handle_request(&mut self, now: Instant, flow: Flow, request: Request) {
        if request.method == Method::Ack {
            if self.answers.acknowledge(&request) {
                self.events.push_back(Event::Acknowledged { call_id: request.call_id().into() });
            }
            return;
        }
        while let Some(key) = self.served_until.pop_due(now) {
            if let Some(Some(response)) = self.served.remove(&key) {
                self.kept_bytes -= key.len() + response.len();
            }
        }
        let Some(key) = server_key(flow, &request) else {
            return self.refuse(flow, &request, Response::new(Status::BAD_REQUEST));
        };
        match self.served.get(&key) {
            Some(Some(response)) => self.transmit(flow, response.clone()),
            Some(None) => {}
            None if self.kept_bytes >= MAX_KEPT_BYTES => {
                let overload = Response::new(Status::SERVER_ERROR)
                    .with("Retry-After", TRANSACTION_LIFETIME.as_secs());
                self.refuse(flow, &request, overload);
            }
            None => {
                self.served.insert(key.clone(), None);
                let incoming = Incoming { flow, request, key };
                self.events.push_back(Event::Request(incoming));
            }
        }
    }

    fn handle_response(&mut self, now: Instant, response: &Response, ack_body: impl AckBody) {
        let client = client_key(&response.headers).and_then(|key| self.clients.remove_entry(&key));
        let Some((key, mut client)) = client else {
            return;
        };
        let transaction = &mut client.transaction;
        if response.code < 200 {
            transaction.handle_provisional(now);
            if response.code == 180 && transaction.is_invite() {
                let call_id = transaction.request.call_id().into();
                self.events.push_back(Event::Ringing { call_id });
            }
            if let Some(prack) = transaction.prack(response) {
                self.send(now, transaction.flow, prack, None);
            }
        } else if transaction.is_invite() {
            let flow = transaction.flow;
            let dialog = response.is_success().then(|| transaction.dialog(response));
            let ack = transaction.acknowledge(now, |invite| match &dialog {
                // RFC 3261 13.2.2.4: the ACK for a 2xx is a request within the dialog.
                Some(dialog) => {
                    let mut ack = dialog.request(Method::Ack, invite.sequence());
                    if let Some((media_type, body)) = ack_body(&invite.request, response) {
                        ack = ack.with_body(media_type, body);
                    }
                    with_new_branch(ack, flow, &mut self.tokens)
                }
                None => invite.ack_for_refusal(response),
            });
            self.transmits.push_back(ack);
            if let Some(purpose) = client.purpose.take() {
                let call = dialog.map(|dialog| (flow, dialog));
                self.events
                    .push_back(Event::Ended(purpose, Ending { response: response.clone(), call }));
            }
        } else {
            return self.end(client, response.clone());
        }
        self.client_timers.cancel(client.timer);
        self.keep(key, client.transaction, client.purpose);
    }

    fn start(&mut self, now: Instant, flow: Flow, request: Request, purpose: Option<P>) {
        let key = client_key(&request.headers).unwrap_or_default();
        let transaction = ClientTransaction::new(now, flow, request);
        self.transmits.push_back(transaction.transmit());
        self.keep(key, transaction, purpose);
    }

    fn keep(&mut self, key: String, transaction: ClientTransaction, purpose: Option<P>) {
        let client = Client {
            timer: self.client_timers.add(transaction.next_due(), key.clone()),
            transaction,
            purpose,
        };
        self.clients.insert(key, client);
    }

    fn end(&mut self, client: Client<P>, response: Response) {
        self.client_timers.cancel(client.timer);
        let event =
            client.purpose.map(|purpose| Event::Ended(purpose, Ending { response, call: None }));
        self.events.extend(event);
    }

    /// Responds without starting a transaction.
    fn refuse(&mut self, flow: Flow, request: &Request, response: Response) {
        let bytes = self.address_response(flow, request, response);
        self.transmit(flow, bytes);
    }

    /// RFC 3261 8.2.6.2.
    fn address_response(&mut self, flow: Flow, request: &Request, response: Response) -> Vec<u8> {
        let mut headers = Headers::default();
        let mut vias = request.headers.list("Via");
        if let Some(top) = vias.next() {
            headers.push("Via", with_source(top, flow));
        }
        vias.for_each(|via| headers.push("Via", via));
        headers.copy_from(&request.headers, &["From", "Call-ID", "CSeq"]);
        match request.headers.get("To") {
            // A response that begins a dialog brings the tag that was chosen for it.
            _ if response.headers.get("To").is_some() => {}
            Some(to) if syntax::parameter(to, "tag").is_some() => headers.push("To", to),
            Some(to) => headers.push("To", format!("{to};tag={}", self.tokens.next())),
            None => {}
        }
        let mut response = response.with("Server", PRODUCT);
        response.headers.prepend(headers);
        response.to_bytes()
    }

    fn transmit(&mut self, flow: Flow, bytes: Vec<u8>) {
        self.transmits.push_back(Transmit { flow, bytes });
    }
}

/// RFC 3261 17.2.3. There is none for a request that lacks a mandatory header (8.1.1).
fn server_key(flow: Flow, request: &Request) -> Option<String> {
    let headers = &request.headers;
    let sent_by = syntax::without_parameters(headers.list("Via").next()?);
    let (_, method) = headers.cseq()?;
    let complete = ["From", "To", "Call-ID"].map(|name| headers.get(name).is_some());
    let key = format!("{} {sent_by} {} {method}", flow.transport, headers.branch()?);
    (method == request.method && complete == [true; 3]).then_some(key)
}

/// RFC 3261 17.1.3: a CANCEL shares its INVITE's branch, so the method counts too.
fn client_key(headers: &Headers) -> Option<String> {
    Some(format!("{} {}", headers.branch()?, headers.cseq()?.1))
}

fn with_new_branch(mut request: Request, flow: Flow, tokens: &mut Tokens) -> Request {
    let (transport, local, branch) = (flow.transport, flow.local, tokens.next());
    let mut via = Headers::default();
    via.push("Via", format!("SIP/2.0/{transport} {local};branch=z9hG4bK{branch};rport"));
    request.headers.prepend(via);
    request
}

/// RFC 3581 4: tells the sender where its request came from.
fn with_source(via: &str, flow: Flow) -> String {
    let is = |piece: &str, name| syntax::value_if_named(piece, name).is_some();
    let mut pieces: Vec<String> = syntax::split(via, ';')
        .filter(|piece| !is(piece, "received") && !is(piece, "rport"))
        .map(String::from)
        .collect();
    pieces.push(format!("received={}", flow.peer.ip().to_canonical()));
    if syntax::parameter(via, "rport").is_some() {
        pieces.push(format!("rport={}", flow.peer.port()));
    }
    pieces.join(";")
}
