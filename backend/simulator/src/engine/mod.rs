//! The whole network as a state machine: messages and the time go in, messages come out.

mod answering;
mod calls;
mod dialect;
mod dialogs;
mod emergencies;
mod first_to_answer;
mod inviting;
mod protection;
mod radios;
mod rerouting;

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use rsip::Method;

pub use self::radios::Action;
use crate::{
    Datagram, Error, Flow, MediaPorts, Network, Rights, Transmit,
    affiliation::Notify,
    agenda::Agenda,
    call::Calls,
    media::Site,
    radio::RemoteRequest,
    server::{Delivery, Refusal, Server},
    sip::{Ending, Endpoint, Event, Identity, Incoming, Response, Status, Tokens},
};

const ALLOW: &str =
    "REGISTER, PUBLISH, SUBSCRIBE, MESSAGE, OPTIONS, INVITE, ACK, CANCEL, UPDATE, BYE";

/// With this many tasks and unanswered requests of its own, the server is overloaded.
const MAX_BACKLOG: usize = 10_000;

/// What SDP names until [`Engine::set_media_ports`] is called.
const DEFAULT_MEDIA_PORTS: MediaPorts = MediaPorts { audio: 40_000, floor: 40_002 };

/// How far the 200 to every second SUBSCRIBE lags behind its NOTIFY.
const RESPONSE_LAG: Duration = Duration::from_millis(50);

/// The network without sockets or a clock. After each call that takes the time, send all that
/// [`poll_transmit`](Self::poll_transmit) and [`poll_media`](Self::poll_media) yield, and wait for
/// [`poll_timeout`](Self::poll_timeout).
pub struct Engine {
    endpoint: Endpoint<Purpose>,
    server: Server,
    agenda: Agenda<Task>,
    calls: Calls,
    media_ports: MediaPorts,
    media: VecDeque<Datagram>,
    packets_without_floor: usize,
    next_response_lags: bool,
}

/// Why a request was sent, where its end matters.
enum Purpose {
    Invite {
        call_id: String,
        /// The desk, if it is one of several callees of whom the first to answer is taken.
        contestant: Option<Identity>,
    },
    Reinvite {
        call_id: String,
    },
    /// One desk's MESSAGE, on its way to another.
    Forward(Box<Incoming>),
    Notify {
        tag: String,
    },
    /// A MESSAGE that brings a desk a new CSK.
    Download {
        desk: Identity,
        csk_id: u32,
    },
}

enum Task {
    Respond(Incoming, Response),
    Run(RemoteRequest),
}

impl Engine {
    /// The same seed and the same input give the same output, unless the network is protected:
    /// its keys are random, and its key messages bear the time of day.
    pub fn new(network: &Network, seed: u64) -> Result<Self, Error> {
        let mut tokens = Tokens::new(seed);
        Ok(Self {
            endpoint: Endpoint::new(tokens.fork()),
            calls: Calls::new(network.calls, network.habits, tokens.fork()),
            server: Server::new(network, tokens)?,
            agenda: Agenda::new(),
            media_ports: DEFAULT_MEDIA_PORTS,
            media: VecDeque::new(),
            packets_without_floor: 0,
            next_response_lags: false,
        })
    }

    /// Says where [`handle_media`](Self::handle_media) listens, on the host that SIP comes to.
    pub fn set_media_ports(&mut self, ports: MediaPorts) {
        self.media_ports = ports;
    }

    /// Takes one whole SIP message, or a keep-alive.
    pub fn handle_message(&mut self, now: Instant, flow: Flow, bytes: &[u8]) {
        let (host, ports, habits) = (flow.local.ip(), self.media_ports, self.server.habits);
        self.endpoint.handle_bytes(now, flow, bytes, |invite, success| {
            let leg = self.calls.by_call_id(invite.call_id());
            let floor_priority = leg.map_or(0, |(_, desk)| self.server.floor_priority_of(&desk));
            inviting::late_answer(Site { host, ports, habits, floor_priority }, invite, success)
        });
        self.advance(now);
    }

    /// Takes the end of a TCP connection.
    pub fn handle_closed(&mut self, now: Instant, flow: Flow) {
        self.server.handle_closed(now, flow);
        self.endpoint.handle_closed(flow);
        self.move_legs_off(now, flow);
        self.advance(now);
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        self.endpoint.handle_timeout(now);
        self.advance(now);
    }

    pub fn poll_transmit(&mut self) -> Option<Transmit> {
        self.endpoint.poll_transmit()
    }

    pub fn poll_media(&mut self) -> Option<Datagram> {
        self.media.pop_front()
    }

    /// When [`handle_timeout`](Self::handle_timeout) next has something to do.
    pub fn poll_timeout(&self) -> Option<Instant> {
        let times = [
            self.endpoint.poll_timeout(),
            self.server.poll_timeout(),
            self.agenda.next_due(),
            self.calls.next_due(),
        ];
        times.into_iter().flatten().min()
    }

    /// See [`Simulator::packets_without_floor`](crate::Simulator::packets_without_floor).
    pub fn packets_without_floor(&self) -> usize {
        self.packets_without_floor
    }

    /// See [`Simulator::subscriptions`](crate::Simulator::subscriptions).
    pub fn subscriptions(&self) -> Vec<String> {
        self.server.subscriptions()
    }

    /// See [`Control::patches`](crate::Control::patches).
    pub fn patches(&self) -> Vec<Vec<String>> {
        self.server.patches()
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

    /// Where the server takes the media of a desk that it reaches by this flow.
    fn site(&self, flow: Flow, desk: &Identity) -> Site {
        let floor_priority = self.server.floor_priority_of(desk);
        Site {
            host: flow.local.ip(),
            ports: self.media_ports,
            habits: self.server.habits,
            floor_priority,
        }
    }

    fn advance(&mut self, now: Instant) {
        while let Some(event) = self.endpoint.poll_event() {
            self.handle_event(now, event);
        }
        while let Some(desk) = self.server.poll_login() {
            self.end_calls_of(now, &desk);
        }
        while let Some(task) = self.agenda.pop_due(now) {
            match task {
                Task::Respond(incoming, response) => self.respond(now, incoming, Ok(response)),
                Task::Run(request) => self.run_request(now, request),
            }
        }
        while let Some(number) = self.calls.pop_due(now) {
            self.with_call(now, number, |engine, call| engine.handle_call_timeout(now, call));
        }
        self.server.advance(now);
        if self.server.poll_alias_change() {
            self.follow_aliases();
        }
        while let Some((flow, message)) =
            self.server.poll_message(now).or_else(|| self.server.poll_short_data(now))
        {
            self.send_message(now, flow, message, None);
        }
        while let Some(Notify { tag, watcher, flow, request }) = self.server.poll_notify() {
            let desk = self.server.desk_at(&watcher).cloned();
            self.send(now, flow, desk.as_ref(), request, Some(Purpose::Notify { tag }));
        }
        // A request that could not be protected has ended at once.
        if self.endpoint.has_events() {
            self.advance(now);
        }
    }

    fn handle_event(&mut self, now: Instant, event: Event<Purpose>) {
        match event {
            Event::Request(incoming) => self.serve(now, incoming),
            Event::Ended(Purpose::Invite { call_id, contestant }, ending) => {
                self.handle_invite_ending(now, &call_id, contestant, ending)
            }
            Event::Ended(Purpose::Reinvite { call_id }, Ending { response, .. }) => {
                self.handle_reinvite_ending(now, &call_id, &response)
            }
            Event::Ended(Purpose::Forward(incoming), Ending { response, .. }) => {
                self.respond(now, *incoming, Ok(response.relayed()))
            }
            Event::Ended(Purpose::Notify { tag }, Ending { response, .. }) => {
                self.server.handle_notify_answer(now, &tag, response.code)
            }
            Event::Ended(Purpose::Download { desk, csk_id }, Ending { response, .. }) => {
                if let Some(keyring) = &mut self.server.keyring {
                    keyring.settle_download(&desk, csk_id, response.is_success());
                }
            }
            Event::Ringing { call_id } => {
                self.with_leg(now, &call_id, |engine, call, _| {
                    engine.tell_caller(call, Status::RINGING)
                });
            }
            Event::Acknowledged { call_id } => self.handle_acknowledged(now, &call_id),
            // RFC 3261 13.3.1.4.
            Event::Unacknowledged { call_id } => {
                self.with_leg(now, &call_id, |engine, call, desk| engine.dismiss(now, call, desk));
            }
        }
    }

    fn serve(&mut self, now: Instant, mut incoming: Incoming) {
        if let Err(refusal) = self.open(now, &mut incoming) {
            return self.respond(now, incoming, Err(refusal));
        }
        let Incoming { flow, request, .. } = &incoming;
        let response = match request.method {
            Method::Register => self.server.register(now, *flow, request),
            Method::Publish => self.server.publish(now, *flow, request),
            Method::Message | Method::Subscribe if self.is_overloaded() => Err(Refusal::Overloaded),
            Method::Subscribe => {
                let call = self.calls.of_session(&request.uri);
                match self.server.subscribe(now, *flow, request, call) {
                    Ok(response) => return self.accept_subscription(now, incoming, response),
                    Err(refusal) => Err(refusal),
                }
            }
            Method::Message if self.server.is_for_data(request) => {
                self.server.deliver_short_data(now, *flow, request)
            }
            Method::Message => match self.server.deliver(now, *flow, request) {
                Ok(Delivery::RemoteRequest(request)) => {
                    return self.start_request(now, incoming, *request);
                }
                Ok(Delivery::Forward(flow, message)) => {
                    let purpose = Purpose::Forward(Box::new(incoming));
                    return self.send_message(now, flow, message, Some(purpose));
                }
                Ok(Delivery::EndEmergency(cancel)) => self.cancel_emergency(now, *cancel),
                Ok(Delivery::Release(groups)) => {
                    groups.iter().for_each(|group| self.release_group(now, group));
                    Ok(Response::new(Status::OK))
                }
                Ok(Delivery::Transferred { radio, desk }) => {
                    self.finish_transfer(now, &radio, &desk);
                    Ok(Response::new(Status::OK))
                }
                Ok(Delivery::Done) => Ok(Response::new(Status::OK)),
                Err(refusal) => Err(refusal),
            },
            Method::Options => Ok(Response::new(Status::OK).with("Allow", ALLOW)),
            Method::Invite if request.headers.tag("To").is_none() => {
                return self.handle_invite(now, incoming);
            }
            Method::Cancel => return self.handle_cancel(now, incoming),
            Method::Invite | Method::Update | Method::Bye => self.serve_within_call(now, &incoming),
            _ => Ok(Response::new(Status::METHOD_NOT_ALLOWED).with("Allow", ALLOW)),
        };
        self.respond(now, incoming, response);
    }

    fn respond(&mut self, now: Instant, incoming: Incoming, result: Result<Response, Refusal>) {
        let mut response = result.unwrap_or_else(|refusal| self.explain(refusal));
        dialect::respell(self.server.habits, &mut response.body);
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
}
