//! One client transaction (RFC 3261 17.1): when to repeat a request, and how to acknowledge.

use std::time::{Duration, Instant};

use rsip::Method;

use super::{
    Dialog, Flow, Headers, Request, Response, T1, T2, TRANSACTION_LIFETIME, Transmit, Transport,
};

pub(super) struct ClientTransaction {
    pub(super) flow: Flow,
    pub(super) request: Request,
    state: State,
    /// When to repeat the request next, and the wait that led there.
    repeat: Option<(Instant, Duration)>,
    deadline: Instant,
    /// An INVITE that is to be cancelled as soon as it may be.
    is_withdrawn: bool,
    /// The `RSeq` of each reliable provisional response that has had its PRACK.
    pracked: Vec<String>,
}

enum State {
    Trying,
    /// An INVITE with a provisional response.
    Ringing,
    /// An INVITE that rang for too long.
    Cancelled,
    /// An INVITE with a final response, each copy of which gets this ACK.
    Acknowledged(Transmit),
}

/// What a transaction wants when its time has come.
pub(super) enum Due {
    Repeat,
    Cancel(Request),
    End,
}

impl ClientTransaction {
    pub(super) fn new(now: Instant, flow: Flow, request: Request) -> Self {
        Self {
            flow,
            request,
            state: State::Trying,
            repeat: (flow.transport == Transport::Udp).then_some((now + T1, T1)),
            deadline: now + TRANSACTION_LIFETIME,
            is_withdrawn: false,
            pracked: Vec::new(),
        }
    }

    pub(super) fn is_invite(&self) -> bool {
        self.request.method == Method::Invite
    }

    pub(super) fn transmit(&self) -> Transmit {
        Transmit { flow: self.flow, bytes: self.request.to_bytes() }
    }

    pub(super) fn next_due(&self) -> Instant {
        self.repeat.map_or(self.deadline, |(at, _)| at.min(self.deadline))
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) -> Due {
        match (self.repeat, &self.state) {
            (Some((_, wait)), _) if now < self.deadline => {
                // Timer A doubles without end; timer E stops at T2.
                let longest = if self.is_invite() { Duration::MAX } else { T2 };
                let wait = longest.min(wait * 2);
                self.repeat = Some((now + wait, wait));
                Due::Repeat
            }
            (_, State::Ringing) => {
                self.state = State::Cancelled;
                self.deadline = now + TRANSACTION_LIFETIME;
                Due::Cancel(self.sibling(Method::Cancel, &self.request.headers))
            }
            _ => Due::End,
        }
    }

    pub(super) fn handle_provisional(&mut self, now: Instant) {
        if !self.is_invite() {
            self.repeat = self.repeat.map(|(at, _)| (at, T2));
        } else if matches!(self.state, State::Trying) {
            self.state = State::Ringing;
            self.repeat = None;
            if self.is_withdrawn {
                self.deadline = now;
            }
        }
    }

    /// The PRACK for a provisional response, if that is reliable and new (RFC 3262 4).
    pub(super) fn prack(&mut self, response: &Response) -> Option<Request> {
        let number =
            response.headers.get("RSeq").filter(|it| !self.pracked.iter().any(|old| old == it))?;
        let prack = self.dialog(response).next_request(Method::PRack);
        self.pracked.push(number.into());
        Some(prack.with("RAck", format!("{number} {} INVITE", self.sequence())))
    }

    /// The dialog that a response to this INVITE makes, whose numbers follow those of its PRACKs.
    pub(super) fn dialog(&self, response: &Response) -> Dialog {
        Dialog::answered(&self.request, response, self.sequence() + self.pracked.len() as u32)
    }

    /// RFC 3261 9.1: a CANCEL has to wait for a provisional response.
    pub(super) fn withdraw(&mut self, now: Instant) {
        self.is_withdrawn = true;
        if matches!(self.state, State::Ringing) {
            self.deadline = now;
        }
    }

    /// The ACK for a final response to an INVITE. `build` runs for the first copy only.
    pub(super) fn acknowledge(
        &mut self,
        now: Instant,
        build: impl FnOnce(&Self) -> Request,
    ) -> Transmit {
        if let State::Acknowledged(ack) = &self.state {
            return ack.clone();
        }
        let ack = Transmit { flow: self.flow, bytes: build(self).to_bytes() };
        self.state = State::Acknowledged(ack.clone());
        self.repeat = None;
        self.deadline = now + TRANSACTION_LIFETIME;
        ack
    }

    /// RFC 3261 17.1.1.3: the ACK for a refusal belongs to the INVITE's own transaction.
    pub(super) fn ack_for_refusal(&self, refusal: &Response) -> Request {
        self.sibling(Method::Ack, &refusal.headers)
    }

    pub(super) fn sequence(&self) -> u32 {
        self.request.headers.cseq().map_or(1, |(number, _)| number)
    }

    /// A request on this one's branch, with the To of `to_source`.
    fn sibling(&self, method: Method, to_source: &Headers) -> Request {
        let mut sibling = Request::new(method, &self.request.uri);
        let shared = ["Via", "Route", "From", "Call-ID"];
        sibling.headers.copy_from(&self.request.headers, &shared);
        sibling.headers.copy_from(to_source, &["To"]);
        sibling.with("CSeq", format!("{} {method}", self.sequence()))
    }
}
