//! The whole network as a state machine: messages and the time go in, messages come out.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use rsip::Method;

use crate::{
    Error, Flow, Network, RadioView, Rights, Transmit,
    affiliation::Notify,
    agenda::Agenda,
    body::CallKind,
    radio::{Errand, Terminal},
    server::{Refusal, Server},
    sip::{Dialog, Ending, Endpoint, Event, Identity, Incoming, Response, Status, Tokens},
};

const ALLOW: &str = "REGISTER, PUBLISH, SUBSCRIBE, MESSAGE, OPTIONS, ACK, CANCEL, BYE";

/// With this many tasks and unanswered requests of its own, the server is overloaded.
const MAX_BACKLOG: usize = 10_000;

/// How long a radio, having nothing to say, stays in a call that a desk has answered.
const CALL_LENGTH: Duration = Duration::from_secs(10);

/// How far the 200 to every second SUBSCRIBE lags behind its NOTIFY.
const RESPONSE_LAG: Duration = Duration::from_millis(50);

/// The network without sockets or a clock. After each call that takes the time, send all that
/// [`poll_transmit`](Self::poll_transmit) yields and wait for [`poll_timeout`](Self::poll_timeout).
pub struct Engine {
    endpoint: Endpoint<Purpose>,
    server: Server,
    agenda: Agenda<Task>,
    /// Answered calls, by Call-ID.
    calls: HashMap<String, (Flow, Dialog)>,
    next_response_lags: bool,
}

/// Why a request was sent, where its end matters.
enum Purpose {
    Call(Box<Errand>),
    Notify { tag: String },
}

enum Task {
    Respond(Incoming, Response),
    PlaceCall(Errand),
    HangUp { call_id: String },
}

impl Engine {
    /// The same seed and the same input give the same output.
    pub fn new(network: &Network, seed: u64) -> Result<Self, Error> {
        let mut tokens = Tokens::new(seed);
        Ok(Self {
            endpoint: Endpoint::new(tokens.fork()),
            server: Server::new(network, tokens)?,
            agenda: Agenda::new(),
            calls: HashMap::new(),
            next_response_lags: false,
        })
    }

    /// Takes one whole SIP message, or a keep-alive.
    pub fn handle_message(&mut self, now: Instant, flow: Flow, bytes: &[u8]) {
        self.endpoint.handle_bytes(now, flow, bytes);
        self.advance(now);
    }

    /// Takes the end of a TCP connection.
    pub fn handle_closed(&mut self, now: Instant, flow: Flow) {
        self.server.handle_closed(now, flow);
        self.endpoint.handle_closed(flow);
        self.calls.retain(|_, (call_flow, _)| *call_flow != flow);
        self.advance(now);
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        self.endpoint.handle_timeout(now);
        self.advance(now);
    }

    pub fn poll_transmit(&mut self) -> Option<Transmit> {
        self.endpoint.poll_transmit()
    }

    /// When [`handle_timeout`](Self::handle_timeout) next has something to do.
    pub fn poll_timeout(&self) -> Option<Instant> {
        let times =
            [self.endpoint.poll_timeout(), self.server.poll_timeout(), self.agenda.next_due()];
        times.into_iter().flatten().min()
    }

    pub fn radio(&self, mcptt_id: &str) -> Option<RadioView> {
        self.server.radio_view(&Identity::parse(mcptt_id)?)
    }

    /// See [`Simulator::subscriptions`](crate::Simulator::subscriptions).
    pub fn subscriptions(&self) -> Vec<String> {
        self.server.subscriptions()
    }

    /// See [`Simulator::set_affiliation`](crate::Simulator::set_affiliation).
    pub fn set_affiliation(
        &mut self,
        now: Instant,
        user: &str,
        device: usize,
        groups: &[&str],
    ) -> Result<(), Error> {
        self.server.set_affiliation(now, user, device, groups).map(|()| self.advance(now))
    }

    /// See [`Simulator::set_rights`](crate::Simulator::set_rights).
    pub fn set_rights(&mut self, now: Instant, desk: &str, rights: Rights) -> Result<(), Error> {
        self.server.set_rights(now, desk, rights).map(|()| self.advance(now))
    }

    /// See [`Simulator::forget_authorisation`](crate::Simulator::forget_authorisation).
    pub fn forget_authorisation(&mut self, now: Instant, desk: &str) -> Result<(), Error> {
        self.server.forget_authorisation(now, desk).map(|()| self.advance(now))
    }

    /// See [`Simulator::end_subscriptions`](crate::Simulator::end_subscriptions).
    pub fn end_subscriptions(&mut self, now: Instant) {
        self.server.end_subscriptions(now);
        self.advance(now);
    }

    pub(crate) fn server(&self) -> &Server {
        &self.server
    }

    fn advance(&mut self, now: Instant) {
        while let Some(event) = self.endpoint.poll_event() {
            match event {
                Event::Request(incoming) => self.serve(now, incoming),
                Event::Ended(Purpose::Call(errand), Ending { call, .. }) => {
                    self.finish_call_attempt(now, &errand, call)
                }
                Event::Ended(Purpose::Notify { tag }, Ending { status, .. }) => {
                    self.server.handle_notify_answer(now, &tag, status)
                }
            }
        }
        while let Some(task) = self.agenda.pop_due(now) {
            match task {
                Task::Respond(incoming, response) => self.respond(now, incoming, Ok(response)),
                Task::PlaceCall(errand) => self.place_call(now, errand),
                Task::HangUp { call_id } => self.hang_up(now, &call_id),
            }
        }
        self.server.advance(now);
        while let Some(Notify { tag, flow, request }) = self.server.poll_notify() {
            self.endpoint.send(now, flow, request, Some(Purpose::Notify { tag }));
        }
    }

    fn serve(&mut self, now: Instant, incoming: Incoming) {
        let Incoming { flow, request, .. } = &incoming;
        let call_id = request.headers.get("Call-ID").unwrap_or_default();
        let response = match request.method {
            Method::Register => self.server.register(now, *flow, request),
            Method::Publish => self.server.publish(now, *flow, request),
            Method::Message | Method::Subscribe if self.is_overloaded() => Err(Refusal::Overloaded),
            Method::Subscribe => match self.server.subscribe(now, *flow, request) {
                Ok(response) => return self.accept_subscription(now, incoming, response),
                Err(refusal) => Err(refusal),
            },
            Method::Message => match self.server.deliver(now, *flow, request) {
                Ok(errand) => return self.start_errand(now, incoming, errand),
                Err(refusal) => Err(refusal),
            },
            Method::Options => Ok(Response::new(Status::OK).with("Allow", ALLOW)),
            Method::Bye if self.calls.remove(call_id).is_some() => Ok(Response::new(Status::OK)),
            Method::Bye | Method::Cancel => Ok(Response::new(Status::NO_SUCH_CALL)),
            _ => Ok(Response::new(Status::METHOD_NOT_ALLOWED).with("Allow", ALLOW)),
        };
        self.respond(now, incoming, response);
    }

    fn respond(&mut self, now: Instant, incoming: Incoming, result: Result<Response, Refusal>) {
        let response = result.unwrap_or_else(|refusal| refusal.into_response(self.server.host()));
        tracing::debug!(
            peer = %incoming.flow.peer,
            method = %incoming.request.method,
            status = response.code,
            warning = response.headers.get("Warning"),
            "answered a request"
        );
        self.endpoint.respond(now, incoming, response);
    }

    fn is_overloaded(&self) -> bool {
        self.agenda.len() + self.endpoint.requests_in_flight() >= MAX_BACKLOG
    }

    /// RFC 6665 4.1.2.4: a subscriber has to cope with a NOTIFY that overtakes the 200.
    fn accept_subscription(&mut self, now: Instant, incoming: Incoming, response: Response) {
        let lag = if self.next_response_lags { RESPONSE_LAG } else { Duration::ZERO };
        self.next_response_lags = !self.next_response_lags;
        self.agenda.add(now + lag, Task::Respond(incoming, response));
    }

    fn start_errand(&mut self, now: Instant, incoming: Incoming, errand: Errand) {
        let accept_at = now + errand.delay_before_accepting();
        self.agenda.add(accept_at, Task::Respond(incoming, Response::new(Status::OK)));
        // A radio that is slower than the clock can count never calls.
        if let Some(call_at) = now.checked_add(errand.delay_before_calling()) {
            self.agenda.add(call_at, Task::PlaceCall(errand));
        }
    }

    /// Only a call to a desk leaves the simulator. Any other is settled here.
    fn place_call(&mut self, now: Instant, errand: Errand) {
        if !errand.is_attempted() || errand.target == errand.radio {
            return self.report(now, &errand, false);
        }
        if errand.kind == CallKind::Group {
            return self.report(now, &errand, true);
        }
        match self.server.request_to_desk(now, Method::Invite, &errand.target) {
            Some((flow, invite)) => {
                let invite = errand.describe_call(invite, flow.local.ip());
                self.endpoint.send(now, flow, invite, Some(Purpose::Call(Box::new(errand))));
            }
            None => {
                let callee = self.server.radio(&errand.target);
                self.report(now, &errand, callee.is_some_and(Terminal::is_registered));
            }
        }
    }

    fn finish_call_attempt(&mut self, now: Instant, errand: &Errand, call: Option<(Flow, Dialog)>) {
        self.report(now, errand, call.is_some());
        if let Some((flow, dialog)) = call {
            let call_id = dialog.call_id().to_owned();
            self.calls.insert(call_id.clone(), (flow, dialog));
            self.agenda.add(now + CALL_LENGTH, Task::HangUp { call_id });
        }
    }

    fn hang_up(&mut self, now: Instant, call_id: &str) {
        if let Some((flow, dialog)) = self.calls.remove(call_id) {
            let bye = dialog.request(Method::Bye, 2);
            self.endpoint.send(now, flow, bye, None);
        }
    }

    fn report(&mut self, now: Instant, errand: &Errand, placed: bool) {
        let desk = &errand.requester;
        for outcome in errand.outcomes(placed) {
            let Some((flow, message)) = self.server.request_to_desk(now, Method::Message, desk)
            else {
                return tracing::debug!(%desk, "dropped an outcome: the desk has left");
            };
            let outcome = outcome.forwarded(&errand.radio, desk);
            let message = errand.form.attach_outcome(message, &outcome, desk);
            self.endpoint.send(now, flow, message, None);
        }
    }
}
