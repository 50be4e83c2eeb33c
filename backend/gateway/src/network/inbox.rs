//! Takes the network's requests in their order: finds the desk, opens the body and reads it.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use mcptt::{
    ReadError, Received, Refusal,
    call::{self, Content},
};
use shared::{Commencement, RequestId, SipUri};
use sip::{Cancelled, Incoming, Method, Reply};
use tokio::sync::mpsc;

use super::{
    desks::{Desk, Desks, Quirk},
    dialog::{self, Dialog},
    envelope,
    traces::{Trace, Traces},
};

const ALLOWED_METHODS: &str =
    "ACK, BYE, CANCEL, INFO, INVITE, MESSAGE, NOTIFY, OPTIONS, PRACK, UPDATE";
const EXCERPT_BYTES: usize = 8192;

/// The response to a MESSAGE that could not be stored, which asks its sender to try again.
pub(crate) const NOT_STORED: Refusal = Refusal::new(500);

pub(crate) struct Inbox {
    requests: mpsc::Receiver<Incoming>,
    desks: Arc<Desks>,
    traces: Traces,
}

#[expect(clippy::large_enum_variant, reason = "each is taken apart at once, and most are MESSAGEs")]
pub(crate) enum Arrival {
    Message {
        /// The desk that the MESSAGE is for, or `None` if it is none of ours.
        desk: Option<Arc<Desk>>,
        content: Result<Received, ReadError>,
        message: Message,
    },
    Call(IncomingCall),
}

/// A MESSAGE that awaits its response. Dropping it responds with 500.
pub(crate) struct Message {
    request: Incoming,
    traces: Traces,
    /// What the response waits for.
    condition: Option<BoxFuture<'static, ()>>,
}

/// An INVITE that has reached a desk.
pub(crate) struct IncomingCall {
    pub(crate) dialog: Dialog,
    pub(crate) content: Content,
    pub(crate) commencement: Option<Commencement>,
    pub(crate) trace: Trace,
}

impl Inbox {
    pub(crate) fn new(
        requests: mpsc::Receiver<Incoming>,
        desks: Arc<Desks>,
        traces: Traces,
    ) -> Self {
        Self { requests, desks, traces }
    }

    /// Waits for a MESSAGE or a call, and answers all else by itself. Returns `None` once the port
    /// has closed.
    pub(crate) async fn next(&mut self) -> Option<Arrival> {
        loop {
            let request = self.requests.recv().await?;
            let reply = match request.method() {
                Method::Message => match self.read_message(request) {
                    Some(message) => return Some(message),
                    None => continue,
                },
                Method::Invite => match self.read_invite(request).await {
                    Some(call) => return Some(Arrival::Call(call)),
                    None => continue,
                },
                Method::Options => Reply::new(200).header("Allow", ALLOWED_METHODS),
                Method::Bye | Method::Notify | Method::Prack => Reply::new(481),
                _ => Reply::new(405).header("Allow", ALLOWED_METHODS),
            };
            request.respond(reply).await;
        }
    }

    /// Reads a MESSAGE, or returns `None` if it is a key for a desk, which is dealt with here.
    fn read_message(&self, request: Incoming) -> Option<Arrival> {
        let desk = self.desks.addressed_by(&request);
        let envelope = match &desk {
            Some(desk) => desk.envelopes.open(request.body()),
            None => self.desks.open_unaddressed(request.body()),
        };
        let mut content = mcptt::read_message(&envelope);
        let desk = desk.or_else(|| self.desks.named(content.as_ref().ok()?.addressee()?));
        if let (Some(desk), Err(ReadError::KeyDownload)) =
            (desk.clone().filter(|desk| desk.keys().is_some()), &content)
        {
            let message = envelope.key_message().unwrap_or_default().to_vec();
            tokio::spawn(take_key(desk, message, request));
            return None;
        }
        desk.iter().for_each(|desk| desk.envelopes.report(content.as_ref().err()));
        if let (Some(desk), Ok(received)) = (&desk, &mut content)
            && desk.alias.as_ref().is_some_and(|alias| received.rename(alias, &desk.mcptt_id))
        {
            desk.note_quirk(Quirk::NamesDeskBySipUri);
        }
        if desk.is_none() {
            tracing::warn!(to = ?request.to_uri(), "a MESSAGE came for no desk of ours");
        }
        let traces = self.traces.at(desk.as_deref());
        Some(Arrival::Message {
            desk,
            content,
            message: Message { request, traces, condition: None },
        })
    }

    /// Reads an INVITE, or returns `None` if it has had its final response already.
    async fn read_invite(&self, mut request: Incoming) -> Option<IncomingCall> {
        let Some(desk) = self.desks.addressed_by(&request) else {
            request.respond(Reply::new(404)).await;
            return None;
        };
        let trace = self.traces.at(Some(&desk)).follow(&mut request);
        let invitation = match request.into_invitation(&desk.agent) {
            Ok(invitation) => invitation,
            Err(request) => {
                request.respond(Reply::new(503)).await;
                return None;
            }
        };
        // The caller has been told what to change, and will try again.
        if let Some(Cancelled::Refused(_)) = invitation.cancelled() {
            return None;
        }
        let content =
            dialog::read_offer(&desk, invitation.body(), invitation.headers("Resource-Priority"));
        let content = Content {
            may_release: call::permits_release(invitation.headers("Feature-Caps")),
            ..content
        };
        let commencement = call::commencement(
            invitation.header("Priv-Answer-Mode"),
            invitation.header("Answer-Mode"),
        );
        Some(IncomingCall {
            dialog: Dialog::invited(desk, invitation),
            content,
            commencement,
            trace,
        })
    }
}

/// Follows a key download. The server goes by the response, so that waits until the desk has the key.
async fn take_key(desk: Arc<Desk>, message: Vec<u8>, request: Incoming) {
    let Some(keys) = desk.keys() else { return };
    let fault = keys.download(&message).await.err();
    desk.envelopes.report(fault.as_ref());
    request
        .respond(fault.map_or_else(|| Reply::new(200), |fault| envelope::reply(fault.refusal())))
        .await;
}

impl Message {
    /// The start of the body as it came, for the record.
    pub(crate) fn excerpt(&self) -> String {
        let body = self.request.body().map_or(&[][..], |body| &body.bytes);
        String::from_utf8_lossy(&body[..body.len().min(EXCERPT_BYTES)]).into_owned()
    }

    /// The function that has sent it, as the SIP core asserts (RFC 3325 9.1).
    pub(crate) fn asserted_sender(&self) -> Option<SipUri> {
        let mut addresses =
            self.request.headers("P-Asserted-Identity").flat_map(|it| it.split(['<', '>', ',']));
        addresses.find_map(|it| it.trim().parse().ok())
    }

    /// Adds the MESSAGE and its response to the trace of the request that it settles.
    pub(crate) fn trace_for(&mut self, request: RequestId) {
        self.traces.follow(&mut self.request).belongs_to(Some(request));
    }

    /// Holds the response back until `condition` has ended, whoever then responds.
    pub(crate) fn respond_after(&mut self, condition: impl Future<Output = ()> + Send + 'static) {
        self.condition = Some(Box::pin(condition));
    }

    /// Responds with 200, or with the refusal.
    pub(crate) async fn respond(self, result: Result<(), Refusal>) {
        if let Some(condition) = self.condition {
            condition.await;
        }
        self.request.respond(result.map_or_else(envelope::reply, |()| Reply::new(200))).await;
    }
}
