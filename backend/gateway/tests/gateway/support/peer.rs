//! A SIP peer on UDP that does what the test says, in the order that the test says.
//!
//! It grants REGISTER, OPTIONS and service authorisation by itself, and hands over the rest.

use std::{collections::HashSet, net::SocketAddr, sync::Arc};

use tokio::{
    net::UdpSocket,
    sync::{mpsc, watch},
};
use tokio_util::task::AbortOnDropHandle;

use super::{id, soon};

pub(crate) const MCPTT_INFO: &str = "application/vnd.3gpp.mcptt-info+xml";

pub(crate) struct Peer {
    socket: Arc<UdpSocket>,
    gateway: watch::Receiver<Option<SocketAddr>>,
    /// The REGISTERs and the PUBLISHes of settings, which the peer has answered by itself.
    logins: watch::Receiver<Vec<Message>>,
    requests: mpsc::UnboundedReceiver<Message>,
    responses: mpsc::UnboundedReceiver<Message>,
    _task: AbortOnDropHandle<()>,
}

#[derive(Clone)]
pub(crate) struct Message {
    pub(crate) text: String,
    from: SocketAddr,
}

/// The requests that the peer sends to a desk under one Call-ID.
pub(crate) struct Dialog {
    desk: String,
    to: String,
    call_id: String,
    sequence: u32,
}

impl Peer {
    pub(crate) async fn start() -> Self {
        Self::granting(3600).await
    }

    /// Starts a peer whose registrations and publications last for this many seconds.
    pub(crate) async fn granting(seconds: u32) -> Self {
        Self::judging(move |login| {
            let contact = login.lines("Contact").collect::<String>();
            (200, format!("{contact}Expires: {seconds}\r\nSIP-ETag: 1\r\n"))
        })
        .await
    }

    /// Starts a peer that answers each REGISTER and PUBLISH of settings with this status and headers.
    pub(crate) async fn judging(
        judge: impl Fn(&Message) -> (u16, String) + Send + 'static,
    ) -> Self {
        let socket = Arc::new(UdpSocket::bind("127.0.0.1:0").await.unwrap());
        let (request_sink, requests) = mpsc::unbounded_channel();
        let (response_sink, responses) = mpsc::unbounded_channel();
        let (gateway_sink, gateway) = watch::channel(None);
        let (reader, (login_sink, logins)) = (socket.clone(), watch::channel(Vec::new()));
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
                    }
                    let mut verdict = (200, String::new());
                    if method != "OPTIONS" {
                        verdict = judge(&message);
                        login_sink.send_modify(|logins| logins.push(message.clone()));
                    }
                    reader
                        .send_to(message.response(verdict.0, &verdict.1).as_bytes(), from)
                        .await
                        .unwrap();
                } else if !method.trim().is_empty() && seen.insert(message.header("Via").to_owned())
                {
                    drop(request_sink.send(message));
                }
            }
        });
        Self { socket, gateway, logins, requests, responses, _task: AbortOnDropHandle::new(task) }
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
        self.logins.borrow().iter().filter(|it| it.text.starts_with("REGISTER")).count()
    }

    /// Waits for the first REGISTER or PUBLISH of settings whose text holds all these words.
    pub(crate) async fn login(&mut self, words: &[&str]) -> Message {
        let fits = |it: &&Message| words.iter().all(|word| it.text.contains(word));
        let logins = self.logins.wait_for(|all| all.iter().any(|it| fits(&it)));
        soon(&words.join(" "), logins).await.unwrap().iter().find(fits).unwrap().clone()
    }

    /// The next request of this method. Any before it stay unanswered.
    pub(crate) async fn expect(&mut self, method: &str) -> Message {
        loop {
            let request = self.receive().await;
            if request.text.starts_with(method) && !request.header("To").contains("tag=") {
                return request;
            }
        }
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

    /// Answers an INVITE with 200 and this SDP.
    pub(crate) async fn pick_up(&self, invite: &Message, sdp: &str) {
        let head = invite.response(200, &format!("Contact: <{}>\r\n", self.uri()));
        let body =
            format!("Content-Type: application/sdp\r\nContent-Length: {}\r\n\r\n{sdp}", sdp.len());
        let response = head.replace("Content-Length: 0\r\n\r\n", &body);
        self.socket.send_to(response.as_bytes(), invite.from).await.unwrap();
    }

    pub(crate) async fn accept(&mut self) -> Message {
        let request = self.receive().await;
        self.answer(&request, 200, "").await;
        request
    }

    /// Grants a SUBSCRIBE no time, and tells the state in the NOTIFY that ends it.
    pub(crate) async fn tell_once(&self, subscribe: &Message, presence: &str) {
        self.answer(subscribe, 200, "Expires: 0\r\n").await;
        self.notify(subscribe, 1, "terminated;reason=timeout", presence).await;
    }

    /// Grants a SUBSCRIBE, and tells the state.
    pub(crate) async fn grant(&self, subscribe: &Message, presence: &str) {
        self.answer(subscribe, 200, "Expires: 3600\r\n").await;
        self.notify(subscribe, 1, "active", presence).await;
    }

    pub(crate) async fn notify(
        &self,
        subscribe: &Message,
        sequence: u32,
        state: &str,
        presence: &str,
    ) {
        let (here, token) = (self.socket.local_addr().unwrap(), fastrand::u64(..));
        let [to, from, call] = ["From", "To", "Call-ID"].map(|name| subscribe.header(name));
        let notify = format!(
            "NOTIFY sip:desk@ims.example SIP/2.0\r\nVia: SIP/2.0/UDP {here};branch=z9hG4bK{token}\r\n\
             Max-Forwards: 70\r\nFrom: {from};tag=1\r\nTo: {to}\r\nCall-ID: {call}\r\n\
             CSeq: {sequence} NOTIFY\r\nContact: <sip:{here}>\r\nEvent: presence\r\n\
             Subscription-State: {state}\r\n\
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
        let mut dialog = Dialog::to(desk);
        self.send(&mut dialog, method, "", (kind, body)).await;
        self.response(&mut dialog, 200).await.status()
    }

    /// Sends the dialog's next request. `headers` are whole lines, and `body` has its type first.
    pub(crate) async fn send(
        &self,
        dialog: &mut Dialog,
        method: &str,
        headers: &str,
        (kind, body): (&str, &str),
    ) {
        let (here, branch) = (self.socket.local_addr().unwrap(), fastrand::u64(..));
        dialog.sequence += u32::from(method != "ACK");
        let Dialog { desk, to, call_id, sequence } = dialog;
        let request = format!(
            "{method} sip:{desk}@ims.example SIP/2.0\r\n\
             Via: SIP/2.0/UDP {here};branch=z9hG4bK{branch}\r\nMax-Forwards: 70\r\n\
             From: <sip:pf@mcx.example>;tag=1\r\nTo: {to}\r\n\
             Call-ID: {call_id}\r\nCSeq: {sequence} {method}\r\nContact: <sip:{here}>\r\n\
             {headers}Content-Type: {kind}\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        self.socket.send_to(request.as_bytes(), self.registered_from()).await.unwrap();
    }

    /// Waits for a response of at least this status to the dialog's latest request.
    pub(crate) async fn response(&mut self, dialog: &mut Dialog, least: u16) -> Message {
        loop {
            let response = soon("a SIP response", self.responses.recv()).await.unwrap();
            let is_latest = response.header("CSeq").starts_with(&format!("{} ", dialog.sequence));
            if response.status() >= least
                && response.header("Call-ID") == dialog.call_id
                && is_latest
            {
                dialog.to = response.header("To").to_owned();
                return response;
            }
        }
    }
}

impl Dialog {
    pub(crate) fn to(desk: &str) -> Self {
        let (to, call_id) = (format!("<sip:{desk}@ims.example>"), fastrand::u64(..).to_string());
        Self { desk: desk.to_owned(), to, call_id, sequence: 0 }
    }
}

impl Message {
    pub(crate) fn status(&self) -> u16 {
        self.text.split(' ').nth(1).unwrap().parse().unwrap()
    }

    /// The text between the first `start` and the next `end`.
    pub(crate) fn between(&self, start: &str, end: char) -> &str {
        let (_, rest) =
            self.text.split_once(start).unwrap_or_else(|| panic!("no {start} in {}", self.text));
        rest.split(end).next().unwrap()
    }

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
