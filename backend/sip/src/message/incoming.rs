//! A request that we received.

use std::fmt;

use sipx_sip::headers::To;

use super::fields::Fields;
use super::{Body, Method, Reply};
use crate::transport::{Arrival, Excess, Responder};
use crate::{Packet, Tap};

/// A new request from the proxy: never a retransmission, an ACK, a CANCEL, a NOTIFY or any
/// request within a dialog. Dropping it unanswered answers 500.
pub struct Incoming {
    method: Method,
    request_user: Option<String>,
    to_uri: String,
    arrival: Box<Arrival>,
    pub(crate) fields: Fields,
    pub(crate) responder: Responder,
}

impl Incoming {
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The user part of the Request-URI, percent-decoded.
    pub fn request_user(&self) -> Option<&str> {
        self.request_user.as_deref()
    }

    /// The URI in `To`, without display name, brackets or tag.
    pub fn to_uri(&self) -> &str {
        &self.to_uri
    }

    /// The first line with this name, in any letter case, long or compact.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.fields.first(name)
    }

    /// Every value with this name. A list such as `Accept` is split at its commas.
    pub fn headers<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.fields.all(name)
    }

    pub fn body(&self) -> Option<&Body> {
        self.fields.body.as_ref()
    }

    /// The request as it was on the wire.
    pub fn packet(&self) -> Packet {
        self.arrival.packet()
    }

    /// Shows `tap` what follows the request: its responses, and the dialog that it makes. Only the
    /// first tap counts.
    pub fn tap(&mut self, tap: Tap) {
        self.responder.standing.tap.get_or_init(|| tap);
    }

    /// Returns once the reply is on its way. It is repeated for as long as RFC 3261 17.2 asks.
    pub async fn respond(self, reply: Reply) {
        self.responder.respond(reply).await;
    }

    /// The limit for which the body was skipped, if it was.
    pub(crate) fn excess(&self) -> Option<Excess> {
        self.arrival.excess
    }

    pub(crate) fn respond_unheeded(self, reply: Reply) {
        self.responder.respond_unheeded(reply);
    }

    /// Shows the request and its responses to the tap of the exchange that it belongs to.
    pub(crate) fn join(&mut self, tap: Option<&Tap>) {
        if let Some(tap) = tap {
            tap.show(self.packet());
            self.tap(tap.clone());
        }
    }

    /// Whether the reply can be written, or would go out as a 500.
    pub(crate) fn can_take(&self, reply: &Reply) -> bool {
        let (request, tag) = (self.arrival.message.as_request(), self.responder.standing.to_tag());
        request.is_some_and(|request| reply.build(request, tag).is_ok())
    }

    pub(crate) fn from_wire(
        request: &sipx_sip::Request,
        arrival: Box<Arrival>,
        responder: Responder,
    ) -> Self {
        let to = request.headers.typed::<To>().and_then(Result::ok);
        Self {
            method: Method::named(&request.method.to_string()),
            request_user: request.uri.decoded_user().and_then(|user| String::from_utf8(user).ok()),
            to_uri: to.map(|to| to.uri.to_string()).unwrap_or_default(),
            fields: Fields::new(&request.headers, request.body()),
            arrival,
            responder,
        }
    }
}

impl fmt::Debug for Incoming {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Incoming({} {})", self.method, self.to_uri)
    }
}
