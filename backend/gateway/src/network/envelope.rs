//! The one way between `mcptt`'s envelopes and `sip`'s messages. Neither crate knows the other.

use std::fmt;

use mcptt::{Envelope, Outgoing, Refusal};
use shared::SipUri;
use sip::Reply;

const READABLE_TYPES: &str = "application/vnd.3gpp.mcptt-info+xml, \
    application/vnd.3gpp.mcptt-location-info+xml, multipart/mixed";

/// What a final response says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Status {
    pub(crate) code: u16,
    /// The MCPTT warning number (TS 24.379 4.4.2).
    pub(crate) warning: Option<u16>,
}

/// Opens a body that has come from the network.
pub(super) fn open(body: Option<&sip::Body>) -> Envelope<'_> {
    body.map(|body| Envelope::open(&body.content_type, &body.bytes)).unwrap_or_default()
}

/// Seals a body that is to go to the network.
pub(super) fn seal(envelope: Envelope) -> sip::Body {
    let body = envelope.seal();
    sip::Body { content_type: body.content_type, bytes: body.bytes.into() }
}

/// Seals a request that `sip` sends again and again, as its headers and its body.
pub(super) fn seal_for_refreshing(outgoing: Outgoing) -> (Vec<(String, String)>, sip::Body) {
    let headers = outgoing.headers.into_iter().map(|(name, value)| (name.to_owned(), value));
    (headers.collect(), seal(outgoing.envelope))
}

pub(super) fn request(
    method: sip::Method,
    to: &SipUri,
    outgoing: Outgoing,
    tap: Option<sip::Tap>,
) -> sip::Request {
    let request = sip::Request::new(method, to.as_str()).body(seal(outgoing.envelope));
    let request =
        outgoing.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
    tap.into_iter().fold(request, sip::Request::tap)
}

pub(super) fn reply(Refusal { status, warning }: Refusal) -> Reply {
    let reply = warning.into_iter().fold(Reply::new(status), Reply::warning);
    match status {
        // RFC 3261 21.4.13: a 415 lists the types that are accepted.
        415 => reply.header("Accept", READABLE_TYPES),
        500 => reply.header("Retry-After", "1"),
        _ => reply,
    }
}

impl Status {
    pub(super) fn read<'a>(code: u16, warnings: impl Iterator<Item = &'a str>) -> Self {
        Self { code, warning: mcptt::warning_number(warnings) }
    }

    pub(super) fn of(response: &sip::Response) -> Self {
        Self::read(response.status(), response.headers("Warning"))
    }

    /// Whether the server says that it has not authorised the sender (TS 24.379 4.4.2).
    pub(crate) fn denies_the_desk(self) -> bool {
        matches!(self.warning, Some(101 | 141))
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SIP {}", self.code)?;
        self.warning.map_or(Ok(()), |number| write!(f, ", warning {number}"))
    }
}
