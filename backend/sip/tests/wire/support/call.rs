//! The peer's side of a call.

use sip::{Ending, Invitation, Method, Outbound, OutboundEvent, Request, Session, SessionEvent};

use super::{Message, PSI, Scene, body, soon};

pub(crate) const FAR_CONTACT: &str = "Contact: <sip:far@192.0.2.5>";

pub(crate) struct Far {
    /// `From`, `To` and `Call-ID`, as in the peer's requests.
    dialog: [String; 3],
    pub(crate) sequence: u32,
}

impl Far {
    /// From a response of ours that has our tag.
    pub(crate) fn caller(response: &Message) -> Self {
        let line = |name| format!("{name}: {}", response.header(name));
        Self { dialog: ["From", "To", "Call-ID"].map(line), sequence: response.sequence() }
    }

    pub(crate) fn callee(invite: &Message) -> Self {
        let dialog = [
            format!("From: {};tag=peer", invite.header("To")),
            format!("To: {}", invite.header("From")),
            format!("Call-ID: {}", invite.header("Call-ID")),
        ];
        Self { dialog, sequence: 0 }
    }

    /// Returns what it wrote.
    pub(crate) fn send(
        &mut self,
        scene: &Scene,
        method: &str,
        more: &[&str],
        text: &str,
    ) -> String {
        self.sequence += u32::from(method != "ACK");
        let sequence = format!("CSeq: {} {method}", self.sequence);
        let mut headers: Vec<_> = self.dialog.iter().map(String::as_str).collect();
        headers.push(&sequence);
        headers.extend(more);
        let request = scene.peer.request(method, &headers, text);
        scene.peer.write(request.clone());
        request
    }
}

impl Scene {
    /// Also returns the INVITE.
    pub(crate) async fn invited(&mut self, headers: &[&str], offer: &str) -> (Invitation, String) {
        let invite = self.peer.request("INVITE", &[&[FAR_CONTACT], headers].concat(), offer);
        self.peer.write(invite.clone());
        (self.incoming().await.into_invitation(&self.agent).unwrap(), invite)
    }

    /// Also returns our 200, which has had its ACK.
    pub(crate) async fn answered(&mut self, headers: &[&str]) -> (Session, Far, Message) {
        let (invitation, _) = self.invited(headers, "offer").await;
        let mut session = invitation.accept(body("answer"), Vec::new()).unwrap();
        self.peer.expect_status(100).await;
        let success = self.peer.expect_status(200).await;
        let mut far = Far::caller(&success);
        far.send(self, "ACK", &[], "");
        assert!(matches!(soon(session.next()).await, SessionEvent::Confirmed));
        (session, far, success)
    }

    pub(crate) async fn calling(&mut self) -> (Outbound, Message) {
        (self.agent.invite(invite()), self.peer.expect("INVITE").await)
    }

    /// `headers` are those of the peer's 200.
    pub(crate) async fn called(&mut self, headers: &[&str]) -> (Session, Far) {
        let (mut outbound, invite) = self.calling().await;
        invite.reply(200, &[&[FAR_CONTACT], headers].concat());
        self.peer.expect("ACK").await;
        (session_of(&mut outbound).await, Far::callee(&invite))
    }

    /// Expects the failure of an INVITE, and acknowledges it.
    pub(crate) async fn expect_refusal(&mut self, status: u16) -> Message {
        let refusal = self.peer.expect_status(status).await;
        let mut headers = ["Via", "From", "To", "Call-ID"]
            .map(|name| format!("{name}: {}", refusal.header(name)))
            .to_vec();
        headers.push(format!("CSeq: {} ACK", refusal.sequence()));
        let headers: Vec<_> = headers.iter().map(String::as_str).collect();
        self.peer.write(self.peer.request("ACK", &headers, ""));
        refusal
    }
}

pub(crate) fn invite() -> Request {
    Request::new(Method::Invite, PSI).body(body("offer"))
}

pub(crate) async fn session_of(outbound: &mut Outbound) -> Session {
    loop {
        match soon(outbound.next()).await {
            OutboundEvent::Ringing => {}
            OutboundEvent::Answered(session, _) => return session,
            other => panic!("{other:?}"),
        }
    }
}

pub(crate) async fn ending_of(session: &mut Session) -> Ending {
    match soon(session.next()).await {
        SessionEvent::Ended(ending) => ending,
        other => panic!("{other:?}"),
    }
}
