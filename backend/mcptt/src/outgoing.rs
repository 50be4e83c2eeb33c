//! What all our SIP requests have in common: who sends them, and how they name the service.

use std::fmt;

use shared::SipUri;

use crate::Envelope;

/// The MCPTT part of a SIP request. The SIP layer adds the rest.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Outgoing {
    pub headers: Vec<(&'static str, String)>,
    pub envelope: Envelope<'static>,
}

/// A sealed [`Envelope`]. `Debug` leaves the bytes out, because they may hold an access token.
#[derive(Clone, PartialEq, Eq)]
pub struct Body {
    pub content_type: String,
    pub bytes: Vec<u8>,
}

/// The account that a request is sent for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sender {
    pub sip_uri: SipUri,
    /// The MCPTT client ID, a `urn:uuid:…` that is made once for the account and kept.
    pub client_id: String,
}

/// The parameters that mark a Contact as an MCPTT client's (TS 24.379 7.2.1).
pub const CONTACT_FEATURE_TAGS: &str =
    r#";+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt""#;

/// The `Expires` of a publication or subscription that is to last until it is withdrawn.
pub const EXPIRES_NEVER: u32 = u32::MAX;

const SERVICE: &str = "urn:urn-7:3gpp-service.ims.icsi.mcptt";

impl Outgoing {
    /// Makes a request that the participating function itself answers.
    pub(crate) fn for_server(sender: &Sender, body: impl Into<Envelope<'static>>) -> Self {
        Self::for_service(SERVICE, sender, body)
    }

    pub(crate) fn for_service(
        service: &str,
        sender: &Sender,
        body: impl Into<Envelope<'static>>,
    ) -> Self {
        let headers = vec![
            ("P-Preferred-Service", service.to_owned()),
            ("P-Preferred-Identity", format!("<{}>", sender.sip_uri)),
        ];
        Self { headers, envelope: body.into() }
    }

    /// Makes a request that is passed on, and must reach none but an MCPTT client (RFC 3841 9.2).
    pub(crate) fn for_client(sender: &Sender, body: impl Into<Envelope<'static>>) -> Self {
        Self::for_server(sender, body).requiring(CONTACT_FEATURE_TAGS)
    }

    /// Has the request reach only a client whose Contact has each of these parameters.
    pub(crate) fn requiring(mut self, tags: &str) -> Self {
        let tags = tags.split(';').skip(1);
        self.headers
            .extend(tags.map(|tag| ("Accept-Contact", format!("*;{tag};require;explicit"))));
        self
    }

    /// Makes the request a PUBLISH of presence, which lasts unless it lists nothing.
    pub(crate) fn publishing(mut self, is_empty: bool) -> Self {
        let expires = if is_empty { 0 } else { EXPIRES_NEVER };
        self.headers.extend([("Event", "presence".to_owned()), ("Expires", expires.to_string())]);
        self
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Body({}, {} bytes)", self.content_type, self.bytes.len())
    }
}

/// A final response by which a desk turns a request down.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Refusal {
    pub status: u16,
    /// The text of its `Warning` header (TS 24.379 4.4.2).
    pub warning: Option<&'static str>,
}

impl Refusal {
    /// The warning is spelt as TS 24.379 4.4.2 has it.
    pub(crate) const BAD_KEY: Self = Self {
        status: 488,
        warning: Some("136 authentication of the MIKEY-SAKE I_MESSAGE failed"),
    };

    pub const fn new(status: u16) -> Self {
        Self { status, warning: None }
    }
}
