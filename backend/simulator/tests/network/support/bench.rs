//! The engine on virtual time.

use std::time::{Duration, Instant};

use simulator::{Engine, Flow, Network, RadioView, Transport};

use super::{Client, Sip, id, seconds};

pub(crate) struct Bench {
    pub(crate) engine: Engine,
    pub(crate) now: Instant,
    /// The way by which requests go in.
    pub(crate) flow: Flow,
    /// The status with which the desk answers the network's requests, if it does.
    pub(crate) answer: Option<u16>,
    /// All that the network has sent and no test has taken.
    pub(crate) received: Vec<(Flow, Sip)>,
}

pub(crate) fn udp(port: u16) -> Flow {
    let address = |port| ([127, 0, 0, 1], port).into();
    Flow { transport: Transport::Udp, local: address(5060), peer: address(port) }
}

pub(crate) fn tcp(port: u16) -> Flow {
    Flow { transport: Transport::Tcp, ..udp(port) }
}

impl Bench {
    pub(crate) fn new() -> Self {
        Self::with(|_| {})
    }

    /// On the sample network, changed so.
    pub(crate) fn with(change: impl FnOnce(&mut Network)) -> Self {
        let mut network = Network::sample();
        change(&mut network);
        let engine = Engine::new(&network, 7).unwrap();
        Self { engine, now: Instant::now(), flow: udp(5062), answer: Some(200), received: vec![] }
    }

    /// The sample network, with Desk 1 ready to send.
    pub(crate) fn ready() -> (Self, Client) {
        let mut bench = Self::new();
        let desk = bench.sign_on("desk1");
        (bench, desk)
    }

    /// Registers a desk of the sample.
    pub(crate) fn register(&mut self, user: &str) -> Client {
        let desk = Client::new(user);
        let challenge = self.ask(desk.register());
        self.accepts(desk.register_with(&challenge, &format!("{user}-sip-password")));
        desk
    }

    /// Registers and authorises a desk of the sample.
    pub(crate) fn sign_on(&mut self, user: &str) -> Client {
        let desk = self.register(user);
        self.accepts(desk.authorise(&format!("{user}-access-token")));
        desk
    }

    pub(crate) fn send(&mut self, message: &Sip) {
        self.engine.handle_message(self.now, self.flow, message.to_string().as_bytes());
        self.collect();
    }

    /// Sends a request, and lets just enough time pass for its response.
    pub(crate) fn ask(&mut self, request: Sip) -> Sip {
        self.send(&request);
        let deadline = self.now + seconds(1);
        loop {
            if let Some(place) = self.received.iter().position(|(_, sent)| sent.is_response()) {
                return self.received.remove(place).1;
            }
            assert!(self.step(deadline), "no response to {request}");
        }
    }

    pub(crate) fn accepts(&mut self, request: Sip) -> Sip {
        let response = self.ask(request);
        assert_eq!(response.status(), 200, "{response}");
        response
    }

    pub(crate) fn wait(&mut self, duration: Duration) {
        let deadline = self.now + duration;
        self.collect();
        while self.step(deadline) {}
        self.now = deadline;
    }

    /// Takes the requests of one method that have come.
    pub(crate) fn take(&mut self, method: &str) -> Vec<Sip> {
        let taken = self.received.extract_if(.., |(_, sent)| sent.method() == method);
        taken.map(|(_, sent)| sent).collect()
    }

    pub(crate) fn take_one(&mut self, method: &str) -> Sip {
        let [request] = self.take(method).try_into().unwrap();
        request
    }

    /// Sends a request that must be accepted, and gives the outcomes of the next half minute.
    pub(crate) fn outcomes_of(&mut self, request: Sip) -> Vec<Sip> {
        self.accepts(request);
        self.wait(seconds(30));
        self.take("MESSAGE")
    }

    /// Subscribes, and gives the 200 and the first NOTIFY.
    pub(crate) fn follow(&mut self, desk: &Client, subject: &str) -> (Sip, Sip) {
        (self.accepts(desk.subscribe(subject)), self.take_one("NOTIFY"))
    }

    /// The NOTIFYs that have come, and those of the next second.
    pub(crate) fn notifications(&mut self) -> Vec<Sip> {
        self.wait(seconds(1));
        self.take("NOTIFY")
    }

    /// The client ID of a radio's first device.
    pub(crate) fn device(&self, user: &str) -> String {
        self.radio(user).devices.remove(0).client_id
    }

    /// Changes the groups of a radio's first device, as its user would.
    pub(crate) fn turn_knob(&mut self, user: &str, group: &str) {
        self.engine.set_affiliation(self.now, &id(user), 0, &[&id(group)]).unwrap();
        self.collect();
    }

    pub(crate) fn radio(&self, user: &str) -> RadioView {
        self.engine.radio(&id(user)).unwrap()
    }

    fn step(&mut self, deadline: Instant) -> bool {
        let Some(due) = self.engine.poll_timeout().filter(|due| *due <= deadline) else {
            return false;
        };
        self.now = self.now.max(due);
        self.engine.handle_timeout(self.now);
        self.collect();
        true
    }

    fn collect(&mut self) {
        while let Some(transmit) = self.engine.poll_transmit() {
            let sent = Sip::parse(&transmit.bytes);
            if let Some(status) =
                self.answer.filter(|_| !sent.is_response() && sent.method() != "ACK")
            {
                let reply = sent.reply(status).to_string();
                self.engine.handle_message(self.now, transmit.flow, reply.as_bytes());
            }
            self.received.push((transmit.flow, sent));
        }
    }
}
