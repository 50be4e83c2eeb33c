//! The one way between `mcptt`'s envelopes and `sip`'s messages. Neither crate knows the other.
//!
//! On a protected network a body is encrypted and signed here as it leaves, and verified and
//! decrypted as it comes.

use std::{fmt, sync::Arc};

use mcptt::{Envelope, Outgoing, ReadError, Refusal};
use security::xml::XmlKey;
use shared::{AccountName, SipUri};
use sip::{Reply, SendError};
use tokio::task::block_in_place;

use super::{distrust::Distrust, keys::Keyring};

/// A larger body takes so long to read that the thread's other tasks are moved off it first.
const LARGE_BODY_BYTES: usize = 32 * 1024;
const READABLE_TYPES: &str = "application/vnd.3gpp.mcptt-info+xml, \
    application/vnd.3gpp.mcptt-location-info+xml, multipart/mixed";

/// What a final response says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Status {
    pub(crate) code: u16,
    /// The MCPTT warning number (TS 24.379 4.4.2).
    pub(crate) warning: Option<u16>,
}

/// One desk's way of sealing and opening bodies.
#[derive(Clone)]
pub(super) struct Envelopes {
    pub(super) account: AccountName,
    /// The desk's keys, on a protected network.
    pub(super) keys: Option<Arc<Keyring>>,
    pub(super) distrust: Distrust,
}

impl Envelopes {
    /// Opens a body that has come from the network.
    pub(super) fn open<'a>(&self, body: Option<&'a sip::Body>) -> Envelope<'a> {
        match &self.keys {
            Some(keys) => open_with(body, &keys.xml_keys(), keys.service.signalling().integrity),
            None => body.map(screened).unwrap_or_default(),
        }
    }

    /// Tells the desk and the supervisors of a fault, if it is one of protection.
    pub(super) fn report(&self, fault: Option<&ReadError>) {
        fault.inspect(|fault| self.distrust.note(&self.account, fault));
    }

    /// Seals a body that is to go to the network, or says why that cannot be done.
    pub(super) fn seal(&self, envelope: Envelope) -> Result<sip::Body, String> {
        let protected = match &self.keys {
            Some(keys) => keys.protect(envelope),
            None => Ok(envelope),
        };
        protected.map(join).map_err(|error| format!("the body cannot be protected: {error}"))
    }

    /// Seals the body that authorises the desk, which on a protected network uploads its CSK.
    pub(super) async fn seal_with_csk(
        &self,
        envelope: Envelope<'static>,
        is_new_login: bool,
    ) -> Result<sip::Body, String> {
        let Some(keys) = &self.keys else { return self.seal(envelope) };
        let message = keys
            .upload(is_new_login)
            .await
            .map_err(|error| crate::util::errors::one_line(&error))?;
        self.seal(envelope.with_key_message(message))
    }

    pub(super) fn request(
        &self,
        method: sip::Method,
        to: &SipUri,
        outgoing: Outgoing,
        tap: Option<sip::Tap>,
    ) -> Result<sip::Request, SendError> {
        let request = sip::Request::new(method, to.as_str())
            .body(self.seal(outgoing.envelope).map_err(SendError::NotSent)?);
        let request = outgoing
            .headers
            .iter()
            .fold(request, |request, (name, value)| request.header(name, value));
        Ok(tap.into_iter().fold(request, sip::Request::tap))
    }

    /// Describes a subscription. Each SUBSCRIBE is written and sealed as it leaves, and each NOTIFY is
    /// opened before it is answered, so that the subscription's state is for [`screened`].
    pub(super) fn subscription(
        &self,
        to: &SipUri,
        event: &str,
        accept: &str,
        write: impl Fn() -> Outgoing + Send + Sync + 'static,
    ) -> sip::Subscribe {
        let (headers, envelopes) = (headers_of(&write()), self.clone());
        let body =
            sip::BodySource::new(move |_| std::future::ready(envelopes.seal(write().envelope)));
        let envelopes = self.clone();
        let screen = self
            .keys
            .as_ref()
            .map(|_| sip::Screen::new(move |body| with_room_for(body, || envelopes.screen(body))));
        let (uri, event, accept) = (to.to_string(), event.to_owned(), accept.to_owned());
        sip::Subscribe {
            uri,
            event,
            accept,
            expires: mcptt::EXPIRES_NEVER,
            headers,
            body: Some(body),
            screen,
        }
    }

    fn screen(&self, body: &sip::Body) -> Result<sip::Body, (Reply, String)> {
        let envelope = self.open(Some(body));
        self.report(envelope.distrust.as_ref());
        match &envelope.distrust {
            Some(fault) => Err((
                reply(fault.refusal()),
                format!(
                    "the server's answer was refused ({})",
                    fault.to_string().trim_end_matches('.')
                ),
            )),
            None => Ok(join(envelope)),
        }
    }
}

pub(super) fn open_with<'a>(
    body: Option<&'a sip::Body>,
    keys: &[Arc<XmlKey>],
    needs_signatures: bool,
) -> Envelope<'a> {
    body.map(screened)
        .unwrap_or_default()
        .unprotect(&Vec::from_iter(keys.iter().map(Arc::as_ref)), needs_signatures)
}

/// Splits a body that needs no check, or has had it.
pub(super) fn screened(body: &sip::Body) -> Envelope<'_> {
    Envelope::open(&body.content_type, &body.bytes)
}

/// Makes the body of an offer or an answer. SDP is neither encrypted nor signed (TS 24.379 6.6.3).
pub(super) fn sdp(sdp: String) -> sip::Body {
    join(mcptt::call::sdp_body(sdp))
}

pub(super) fn headers_of(outgoing: &Outgoing) -> Vec<(String, String)> {
    outgoing.headers.iter().map(|(name, value)| ((*name).to_owned(), value.clone())).collect()
}

/// Does work whose time grows with a body.
pub(super) fn with_room_for<T>(body: &sip::Body, work: impl FnOnce() -> T) -> T {
    if body.bytes.len() > LARGE_BODY_BYTES { block_in_place(work) } else { work() }
}

fn join(envelope: Envelope) -> sip::Body {
    let body = envelope.seal();
    sip::Body { content_type: body.content_type, bytes: body.bytes.into() }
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

    /// Whether the server could not verify a key or a body, or could not decrypt one (TS 24.379 4.4.2).
    pub(super) fn is_about_keys(self) -> bool {
        matches!(self.warning, Some(136 | 139 | 140))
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
