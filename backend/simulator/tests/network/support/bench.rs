//! The engine on virtual time.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use simulator::{
    Action, CallType, Channel, Datagram, Engine, Flow, Network, RadioView, Rights, Transport,
};

use super::{CLIENT_ID, Client, Headset, Sip, floor_packet, id, in_words, seconds};

pub(crate) struct Bench {
    pub(crate) engine: Engine,
    pub(crate) now: Instant,
    /// The way by which requests go in.
    pub(crate) flow: Flow,
    /// The status with which the desk answers the network's requests, if it does.
    pub(crate) answer: Option<u16>,
    /// All that the network has sent and no test has taken.
    pub(crate) received: Vec<(Flow, Sip)>,
    pub(crate) media: Vec<Datagram>,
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

    /// On the sample network, changed so. No location `Configuration` comes unless it is asked for.
    pub(crate) fn with(change: impl FnOnce(&mut Network)) -> Self {
        let mut network = Network { configures_location: false, ..Network::sample() };
        change(&mut network);
        let engine = Engine::new(&network, 7).unwrap();
        Self {
            engine,
            now: Instant::now(),
            flow: udp(5062),
            answer: Some(200),
            received: vec![],
            media: vec![],
        }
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

    /// Signs a desk on, and affiliates it to a group.
    pub(crate) fn on_group(&mut self, user: &str, group: &str) -> Client {
        let desk = self.sign_on(user);
        self.accepts(desk.publish(user, CLIENT_ID, group));
        self.wait(seconds(1));
        desk
    }

    pub(crate) fn bar_supplementary_services(&mut self, user: &str) {
        let rights = Rights { supplementary_services: false, ..Rights::ALL };
        self.engine.set_rights(self.now, &id(user), rights).unwrap();
    }

    /// Sends a request that must end in a 200, and acknowledges that if it was an INVITE.
    pub(crate) fn connect(&mut self, desk: &Client, request: Sip) -> Sip {
        self.send(&request);
        let answer = self.take("SIP/2.0").pop().unwrap();
        assert_eq!(answer.status(), 200, "{answer}");
        if request.method() == "INVITE" {
            self.send(&desk.acknowledge(&answer));
        }
        answer
    }

    pub(crate) fn act(&mut self, radio: &str, action: Action) {
        self.engine.act(self.now, &id(radio), action).unwrap();
        self.collect();
    }

    pub(crate) fn call(&mut self, radio: &str, target: &str, call_type: CallType) {
        self.act(radio, Action::Call { target: &id(target), call_type });
    }

    /// Sends a floor packet of this subtype.
    pub(crate) fn key(&mut self, headset: Headset, subtype: u8) {
        self.engine.handle_media(self.now, Channel::Floor, headset.floor, &floor_packet(subtype));
        self.collect();
    }

    /// Sends a tone, a frame every 20 ms.
    pub(crate) fn speak(&mut self, headset: Headset, hertz: u32, frames: u16) {
        for packet in headset.tone(hertz, frames) {
            self.engine.handle_media(self.now, Channel::Audio, headset.audio, &packet);
            self.wait(Duration::from_millis(20));
        }
    }

    pub(crate) fn packets_to(&mut self, peer: SocketAddr) -> Vec<Vec<u8>> {
        self.media.extract_if(.., |sent| sent.peer == peer).map(|sent| sent.bytes).collect()
    }

    /// Takes the floor packets that have come for a desk, in words.
    pub(crate) fn floor_news(&mut self, headset: Headset) -> Vec<String> {
        self.packets_to(headset.floor).iter().map(|packet| in_words(packet)).collect()
    }

    pub(crate) fn send(&mut self, message: &Sip) {
        self.engine.handle_message(self.now, self.flow, &message.to_bytes());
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
                let reply = match (sent.method(), status) {
                    ("INVITE", 200) => Headset::of(sent.header("To")).answer(&sent),
                    _ => sent.reply(status),
                };
                let reply = reply.to_string();
                self.engine.handle_message(self.now, transmit.flow, reply.as_bytes());
            }
            self.received.push((transmit.flow, sent));
        }
        self.media.extend(std::iter::from_fn(|| self.engine.poll_media()));
    }
}
