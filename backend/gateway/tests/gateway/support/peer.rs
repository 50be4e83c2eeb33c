//! A SIP peer on UDP that does what the test says, in the order that the test says.
//!
//! It grants REGISTER, OPTIONS and service authorisation by itself, and hands over the rest.

use std::{
    collections::HashSet,
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use tokio::{net::UdpSocket, sync::mpsc};
use tokio_util::task::AbortOnDropHandle;

use super::{id, soon};

pub(crate) const MCPTT_INFO: &str = "application/vnd.3gpp.mcptt-info+xml";

pub(crate) struct Peer {
    socket: Arc<UdpSocket>,
    gateway: tokio::sync::watch::Receiver<Option<SocketAddr>>,
    registers: Arc<AtomicUsize>,
    requests: mpsc::UnboundedReceiver<Message>,
    responses: mpsc::UnboundedReceiver<Message>,
    _task: AbortOnDropHandle<()>,
}

pub(crate) struct Message {
    pub(crate) text: String,
    from: SocketAddr,
}

impl Peer {
    pub(crate) async fn start() -> Self {
        Self::granting(3600).await
    }

    /// Starts a peer whose registrations and publications last for this many seconds.
    pub(crate) async fn granting(seconds: u32) -> Self {
        let socket = Arc::new(UdpSocket::bind("127.0.0.1:0").await.unwrap());
        let (request_sink, requests) = mpsc::unbounded_channel();
        let (response_sink, responses) = mpsc::unbounded_channel();
        let (gateway_sink, gateway) = tokio::sync::watch::channel(None);
        let (reader, registers) = (socket.clone(), Arc::<AtomicUsize>::default());
        let counter = registers.clone();
        let task = tokio::spawn(async move {
            let (mut buffer, mut seen) = (vec![0; 65_535], HashSet::new());
            while let Ok((length, from)) = reader.recv_from(&mut buffer).await {
                let text = String::from_utf8_lossy(&buffer[..length]).into_owned();
                let message = Message { text, from };
                let method = message.text.split(' ').next().unwrap();
                if method == "SIP/2.0" {
                    drop(response_sink.send(message));
                } else if matches!(method, "REGISTER" | "OPTIONS")
                    || message.header("Event") == "poc-settings"
                {
                    if method == "REGISTER" {
                        gateway_sink.send_replace(Some(from));
                        counter.fetch_add(1, SeqCst);
                    }
                    let contact = message.lines("Contact").collect::<String>();
                    let granted = format!("{contact}Expires: {seconds}\r\nSIP-ETag: 1\r\n");
                    reader.send_to(message.response(200, &granted).as_bytes(), from).await.unwrap();
                } else if !method.trim().is_empty() && seen.insert(message.header("Via").to_owned())
                {
                    drop(request_sink.send(message));
                }
            }
        });
        Self {
            socket,
            gateway,
            registers,
            requests,
            responses,
            _task: AbortOnDropHandle::new(task),
        }
    }

    pub(crate) fn uri(&self) -> String {
        format!("sip:{};transport=udp", self.socket.local_addr().unwrap())
    }

    /// Where the last REGISTER came from.
    pub(crate) fn registered_from(&self) -> SocketAddr {
        self.gateway.borrow().unwrap()
    }

    /// How many REGISTERs have come.
    pub(crate) fn registers(&self) -> usize {
        self.registers.load(SeqCst)
    }

    /// The next request that is not a retransmission.
    pub(crate) async fn receive(&mut self) -> Message {
        soon("a SIP request", self.requests.recv()).await.unwrap()
    }

    /// `headers` are whole lines.
    pub(crate) async fn answer(&self, request: &Message, status: u16, headers: &str) {
        let response = request.response(status, headers);
        self.socket.send_to(response.as_bytes(), request.from).await.unwrap();
    }

    pub(crate) async fn accept(&mut self) -> Message {
        let request = self.receive().await;
        self.answer(&request, 200, "").await;
        request
    }

    /// Grants a SUBSCRIBE no time, and tells the state in the NOTIFY that ends it.
    pub(crate) async fn tell_once(&self, subscribe: &Message, presence: &str) {
        self.answer(subscribe, 200, "Expires: 0\r\n").await;
        let (here, token) = (self.socket.local_addr().unwrap(), fastrand::u64(..));
        let [to, from, call] = ["From", "To", "Call-ID"].map(|name| subscribe.header(name));
        let notify = format!(
            "NOTIFY sip:desk@ims.example SIP/2.0\r\nVia: SIP/2.0/UDP {here};branch=z9hG4bK{token}\r\n\
             Max-Forwards: 70\r\nFrom: {from};tag=1\r\nTo: {to}\r\nCall-ID: {call}\r\n\
             CSeq: 1 NOTIFY\r\nContact: <sip:{here}>\r\nEvent: presence\r\n\
             Subscription-State: terminated;reason=timeout\r\n\
             Content-Type: application/pidf+xml\r\nContent-Length: {}\r\n\r\n{presence}",
            presence.len()
        );
        self.socket.send_to(notify.as_bytes(), subscribe.from).await.unwrap();
    }

    /// Sends a MESSAGE with an mcptt-info body, and returns the status of its answer.
    pub(crate) async fn tell(&mut self, desk: &str, body: &str) -> u16 {
        self.request("MESSAGE", desk, MCPTT_INFO, body).await
    }

    /// Sends a location report, with its latitude in the steps of TS 23.032, and awaits its 200.
    pub(crate) async fn report(&mut self, desk: &str, user: &str, latitude: u32) {
        let body = format!(
            "--b\r\nContent-Type: {MCPTT_INFO}\r\n\r\n{}\r\n\
             --b\r\nContent-Type: application/vnd.3gpp.mcptt-location-info+xml\r\n\r\n\
             <location-info xmlns='urn:3gpp:ns:mcpttLocationInfo:1.0'><Report><CurrentLocation>\
             <CurrentCoordinate><longitude>0</longitude><latitude>{latitude}</latitude>\
             </CurrentCoordinate></CurrentLocation></Report></location-info>\r\n--b--",
            alert(user, ""),
        );
        assert_eq!(self.request("MESSAGE", desk, "multipart/mixed;boundary=b", &body).await, 200);
    }

    pub(crate) async fn request(
        &mut self,
        method: &str,
        desk: &str,
        kind: &str,
        body: &str,
    ) -> u16 {
        let (here, token) = (self.socket.local_addr().unwrap(), fastrand::u64(..).to_string());
        let request = format!(
            "{method} sip:{desk}@ims.example SIP/2.0\r\n\
             Via: SIP/2.0/UDP {here};branch=z9hG4bK{token}\r\nMax-Forwards: 70\r\n\
             From: <sip:pf@mcx.example>;tag=1\r\nTo: <sip:{desk}@ims.example>\r\n\
             Call-ID: {token}\r\nCSeq: 1 {method}\r\nContact: <sip:{here}>\r\n\
             Content-Type: {kind}\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        let gateway = self.registered_from();
        self.socket.send_to(request.as_bytes(), gateway).await.unwrap();
        loop {
            let response = soon("a SIP response", self.responses.recv()).await.unwrap();
            let status = response.text.split(' ').nth(1).unwrap().parse().unwrap();
            if status >= 200 && response.header("Call-ID") == token {
                return status;
            }
        }
    }
}

impl Message {
    pub(crate) fn header(&self, name: &str) -> &str {
        self.lines(name).next().map_or("", |line| line[name.len() + 1..].trim())
    }

    fn lines(&self, name: &str) -> impl Iterator<Item = &str> {
        let start = format!("{name}:");
        let head = self.text.split_inclusive("\r\n").take_while(|line| *line != "\r\n");
        head.filter(move |line| line.starts_with(&start))
    }

    fn response(&self, status: u16, headers: &str) -> String {
        let copied = ["Via", "From", "To", "Call-ID", "CSeq"].map(|name| self.lines(name));
        let tagged = |line: &str| match line.starts_with("To:") && !line.contains("tag=") {
            true => line.replace("\r\n", ";tag=1\r\n"),
            false => line.to_owned(),
        };
        let copied: String = copied.into_iter().flatten().map(tagged).collect();
        format!("SIP/2.0 {status} Scripted\r\n{copied}{headers}Content-Length: 0\r\n\r\n")
    }
}

/// The body that reports on a group call to desk1.
pub(crate) fn outcome(user: &str, group: &str, verdict: &str) -> String {
    let uri = |element, user| format!("<{element}><mcpttURI>{}</mcpttURI></{element}>", id(user));
    format!(
        "<mcpttinfo xmlns='urn:3gpp:ns:mcpttInfo:1.0'><mcptt-Params>{}{}{}<anyExt>\
         <response-type>remotely-initiated-group-call-response</response-type>\
         <remotely-initiated-call-outcome>{verdict}</remotely-initiated-call-outcome>\
         </anyExt></mcptt-Params></mcpttinfo>",
        uri("mcptt-request-uri", "desk1"),
        uri("mcptt-calling-user-id", user),
        uri("mcptt-calling-group-id", group),
    )
}

/// The body of a MESSAGE from a user on Fire Ops, with further elements such as [`RAISED`].
pub(crate) fn alert(user: &str, more: &str) -> String {
    let uri = |element, user| format!("<{element}><mcpttURI>{}</mcpttURI></{element}>", id(user));
    format!(
        "<mcpttinfo xmlns='urn:3gpp:ns:mcpttInfo:1.0'><mcptt-Params>{}{}{more}</mcptt-Params></mcpttinfo>",
        uri("mcptt-calling-user-id", user),
        uri("mcptt-calling-group-id", "fire-ops"),
    )
}

pub(crate) const RAISED: &str = "<alert-ind><mcpttBoolean>true</mcpttBoolean></alert-ind>";
pub(crate) const CANCELLED: &str = "<alert-ind><mcpttBoolean>false</mcpttBoolean></alert-ind>";
