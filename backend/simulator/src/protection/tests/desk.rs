//! A guest desk on an engine. It protects what it sends with a keyring of its own.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use rsip::Method;

use crate::{
    Engine, Flow, Network, Transport,
    body::INFO_TYPE,
    media::SDP_TYPE,
    protection::{
        Breach, Envelope, Keyring, MIKEY_TYPE,
        csk::Csk,
        key::{Key, Tag},
        mikey::Draft,
    },
    sip::{
        Identity, Message, Request, Response, Status,
        multipart::{self, Part},
    },
};

pub(super) const SETTINGS: &str = r#"<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><answer-mode>manual</answer-mode></poc-settings>"#;

pub(super) struct Desk {
    pub(super) id: Identity,
    pub(super) csk: Key,
    pub(super) keyring: Keyring,
    port: u16,
}

pub(super) struct Bench {
    pub(super) engine: Engine,
    pub(super) now: Instant,
    network: Network,
    /// The requests that the network has sent and no test has taken.
    requests: Vec<Request>,
}

pub(super) fn id(user: &str) -> Identity {
    Identity::parse(&format!("sip:{user}@mcx.example")).unwrap()
}

pub(super) fn value(name: &str, text: impl ToString) -> String {
    format!(r#"<{name} type="Normal"><mcpttString>{}</mcpttString></{name}>"#, text.to_string())
}

pub(super) fn info(parameters: &str) -> Part {
    let xml = format!(
        r#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>{parameters}</mcptt-Params></mcpttinfo>"#
    );
    Part::new(INFO_TYPE, xml)
}

pub(super) fn list(uri: impl ToString) -> Part {
    let xml = format!(
        r#"<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="{}"/></list></resource-lists>"#,
        uri.to_string()
    );
    Part::new("application/resource-lists+xml", xml)
}

pub(super) fn body(request: &Request) -> String {
    String::from_utf8_lossy(&request.body).into()
}

/// Gives a response's status and the first word of its warning.
pub(super) fn verdict(response: &Response) -> (u16, &str) {
    let warning = response.headers.get("Warning").and_then(|it| it.split(['"', ' ']).nth(3));
    (response.code, warning.unwrap_or_default())
}

impl Desk {
    pub(super) fn audio(&self) -> SocketAddr {
        ([127, 0, 0, 1], self.port).into()
    }

    pub(super) fn floor(&self) -> SocketAddr {
        ([127, 0, 0, 1], self.port + 1).into()
    }

    pub(super) fn request(&self, method: Method) -> Request {
        let (user, number) = (self.id.user(), fastrand::u64(..));
        let to = if method == Method::Register { user } else { "pf" };
        Request::new(method, "sip:pf@mcx.example")
            .with("Via", format!("SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK{number}"))
            .with("From", format!("<sip:{user}@ims.example>;tag=desk"))
            .with("To", format!("<sip:{to}@ims.example>"))
            .with("Call-ID", number)
            .with("CSeq", format!("1 {method}"))
            .with("Contact", format!("<sip:{user}@127.0.0.1>"))
            .with("Accept-Contact", "*;+g.3gpp.mcptt;+g.3gpp.icsi-ref=ims.icsi.mcptt")
    }

    pub(super) fn sealed(&mut self, method: Method, parts: &[Part]) -> Request {
        self.keyring.seal(&self.id, self.request(method).with_parts(parts)).unwrap()
    }

    pub(super) fn open(&self, request: &Request) -> Result<Request, Breach> {
        self.keyring.open(&self.id, None, &Envelope::of(request).unwrap(), request)
    }

    /// Makes the authorising PUBLISH, with the CSK in a message of this age.
    pub(super) fn authorise(&mut self, age: Duration) -> Request {
        let psi = id("pf");
        let draft = Draft::new(&self.csk, &self.id, &psi);
        let upload = Draft { time: draft.time - age, ..draft }.write(&self.keyring.kms).unwrap();
        let parts = [
            info(&(value("mcptt-access-token", &self.id) + &value("mcptt-client-id", "client"))),
            Part::new("application/poc-settings+xml", SETTINGS),
            Part::new(MIKEY_TYPE, upload),
        ];
        self.sealed(Method::Publish, &parts).with("Event", "poc-settings")
    }

    pub(super) fn sdp(&self, profile: &str, further_lines: &str) -> Part {
        let sdp = format!(
            "v=0\r\nc=IN IP4 127.0.0.1\r\nm=audio {} {profile} 96\r\na=rtpmap:96 AMR-WB/16000\r\n\
             {further_lines}m=application {} udp MCPTT\r\n",
            self.audio().port(),
            self.floor().port(),
        );
        Part::new(SDP_TYPE, sdp)
    }
}

impl Bench {
    pub(super) fn new(change: impl FnOnce(&mut Network)) -> Self {
        let mut network = Network { configures_location: false, ..Network::sample().protected() };
        change(&mut network);
        let engine = Engine::new(&network, 7).unwrap();
        Self { engine, now: Instant::now(), network, requests: Vec::new() }
    }

    pub(super) fn register(&mut self, user: &str, port: u16) -> Desk {
        let settings = self.network.protection.as_ref().unwrap();
        let keyring = Keyring::new(&self.network, settings).unwrap();
        let mut desk = Desk { id: id(user), csk: Key::new(Tag::Csk), keyring, port };
        desk.keyring.adopt(Csk::new(desk.csk.clone(), &desk.id));
        self.accepts(&desk.request(Method::Register));
        desk
    }

    pub(super) fn sign_on(&mut self, user: &str, port: u16) -> Desk {
        let mut desk = self.register(user, port);
        self.accepts(&desk.authorise(Duration::ZERO));
        desk
    }

    /// Sends a request, and gives the last response of the next tenth of a second.
    pub(super) fn ask(&mut self, request: &Request) -> Response {
        self.send(&request.to_bytes());
        self.wait(Duration::from_millis(100)).pop().unwrap()
    }

    pub(super) fn accepts(&mut self, request: &Request) -> Response {
        let response = self.ask(request);
        assert_eq!(verdict(&response), (200, ""), "{:?}", response.headers.get("Warning"));
        response
    }

    /// Answers a request of the network's with 200.
    pub(super) fn answer(&mut self, request: &Request, sdp: Option<Part>) {
        let mut response = Response::new(Status::OK);
        response.headers.copy_from(&request.headers, &["Via", "From", "To", "Call-ID", "CSeq"]);
        if let Some(interval) = request.headers.all("Session-Expires").last() {
            response = response.with("Session-Expires", interval);
        }
        if let Some(sdp) = sdp {
            response = response.with_body(SDP_TYPE, sdp.content);
        }
        self.send(&response.to_bytes());
    }

    /// Takes the latest request of this method, and forgets the earlier ones.
    pub(super) fn take(&mut self, method: Method) -> Request {
        self.wait(Duration::ZERO);
        self.requests.extract_if(.., |request| request.method == method).last().unwrap()
    }

    /// Lets time pass, and gives the responses that have come.
    pub(super) fn wait(&mut self, duration: Duration) -> Vec<Response> {
        self.now += duration;
        while let Some(due) = self.engine.poll_timeout().filter(|due| *due <= self.now) {
            self.engine.handle_timeout(due);
        }
        let mut responses = Vec::new();
        while let Some(transmit) = self.engine.poll_transmit() {
            match Message::parse(&transmit.bytes).unwrap() {
                Message::Request(request) => self.requests.push(request),
                Message::Response(response) => responses.push(response),
            }
        }
        responses
    }

    /// Takes all the media that has been sent, and gives that for one address.
    pub(super) fn packets_to(&mut self, peer: SocketAddr) -> Vec<Vec<u8>> {
        let sent = std::iter::from_fn(|| self.engine.poll_media());
        sent.filter(|datagram| datagram.peer == peer).map(|datagram| datagram.bytes).collect()
    }

    fn send(&mut self, bytes: &[u8]) {
        let (local, peer) = (([127, 0, 0, 1], 5060).into(), ([127, 0, 0, 1], 5062).into());
        self.engine.handle_message(
            self.now,
            Flow { transport: Transport::Tcp, local, peer },
            bytes,
        );
    }
}

/// Gives the request with another text in its body.
pub(super) fn edited(request: Request, old: &str, new: &str) -> Request {
    let mut parts = multipart::split(&request.headers, &request.body);
    for part in &mut parts {
        part.content = String::from_utf8_lossy(&part.content).replace(old, new).into();
    }
    request.with_parts(&parts)
}
