//! MCData short data (TS 24.282 9.2.2, 12.2): a second service, with its own authorisation and
//! affiliation, whose MESSAGEs carry texts and the notifications about them.

mod binary;

use std::borrow::Cow;

use base64::{Engine, prelude::BASE64_STANDARD};
use shared::{Cause, CauseCode, McpttId, Text, Timestamp};

pub use self::binary::{Disposition, Fault, Payload, Signalling};
use crate::{
    ClientSettings, Envelope, Outgoing, Proof, ReadError, Sender, affiliation::GroupList,
    info::Dialect, multipart::Part, remote_call::recipient_list,
};

/// The parameters that mark a Contact as that of a client of MCPTT and of short data (TS 24.282 7.2.1).
pub const CONTACT_FEATURE_TAGS: &str = concat!(
    ";+g.3gpp.mcptt;+g.3gpp.mcdata.sds;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt,",
    "urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata,urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds\"",
);
const SDS_TAGS: &str =
    r#";+g.3gpp.mcdata.sds;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds""#;
const SERVICE: &str = "urn:urn-7:3gpp-service.ims.icsi.mcdata";
const SDS_SERVICE: &str = "urn:urn-7:3gpp-service.ims.icsi.mcdata.sds";
const SIGNALLING: &str = "application/vnd.3gpp.mcdata-signalling";
const PAYLOAD: &str = "application/vnd.3gpp.mcdata-payload";

const INFO: Dialect = Dialect {
    media_type: "application/vnd.3gpp.mcdata-info+xml",
    title: "mcdata-info",
    namespace: "urn:3gpp:ns:mcdataInfo:1.0",
    root: "mcdatainfo",
    parameters: "mcdata-Params",
    wrappers: ["mcdataURI", "mcdataString", "mcdataBoolean"],
};

/// What a MESSAGE of short data holds.
#[derive(Debug, Clone, PartialEq)]
pub struct ShortData {
    pub sender: Option<McpttId>,
    pub group: Option<McpttId>,
    /// One for a message, and any number for notifications.
    pub signalling: Vec<Result<Signalling, Fault>>,
    pub payloads: Option<Result<Vec<Payload>, Fault>>,
}

/// Writes the PUBLISH that authorises a client. The SIP layer adds `Event: poc-settings` and `Expires`.
pub fn service_settings(sender: &Sender, proof: Proof, settings: ClientSettings) -> Outgoing {
    let proof = match proof {
        Proof::Token(token) => INFO.string("mcdata-access-token", token.expose()),
        Proof::User(user) => INFO.identity("mcdata-request-uri", user),
    };
    let info = INFO.part([proof, INFO.string("mcdata-client-id", &sender.client_id)]);
    Outgoing::for_service(SERVICE, sender, vec![info, settings.part(sender)])
}

/// Writes the PUBLISH that replaces the list of groups whose texts a client gets (TS 24.282 8.2.2).
pub fn affiliation(sender: &Sender, list: &GroupList) -> Outgoing {
    let info = INFO.part([INFO.identity("mcdata-request-uri", &list.user)]);
    let parts = vec![info, list.part("urn:3gpp:ns:mcdataPresInfo:1.0")];
    Outgoing::for_service(SERVICE, sender, parts).publishing(list.groups.is_empty())
}

/// Writes the MESSAGE for a text, which asks to be told of its delivery and its reading.
pub fn message(text: &Text, sender: &Sender) -> Outgoing {
    let kind = |word| INFO.element("request-type").with_text(word);
    let mut parts = match text.to_group {
        true => vec![INFO.part([
            kind("group-sds"),
            INFO.identity("mcdata-request-uri", &text.to.id),
            INFO.string("mcdata-client-id", &sender.client_id),
        ])],
        false => vec![INFO.part([kind("one-to-one-sds")]), recipient_list([&text.to.id])],
    };
    let signalling = Signalling::new(text.created_at, text.conversation_id, text.message_id);
    parts.push(Part::new(
        SIGNALLING,
        Signalling { wants_delivered: true, wants_read: true, ..signalling }.write(),
    ));
    parts.push(Part::new(PAYLOAD, Payload::write_text(&text.text)));
    Outgoing::for_service(SDS_SERVICE, sender, parts).requiring(SDS_TAGS)
}

/// Writes the MESSAGE that tells a text's sender what has become of it at `own_id`.
pub fn notification(
    text: &Text,
    result: Disposition,
    at: Timestamp,
    (own_id, sender): (&McpttId, &Sender),
) -> Outgoing {
    let signalling = Signalling::new(at, text.conversation_id, text.message_id);
    let signalling =
        Signalling { result: Some(result), sender: Some(own_id.to_string()), ..signalling };
    let info =
        INFO.part(text.to_group.then(|| INFO.identity("mcdata-calling-group-id", &text.to.id)));
    let parts =
        vec![info, recipient_list([&text.from.id]), Part::new(SIGNALLING, signalling.write())];
    Outgoing::for_service(SDS_SERVICE, sender, parts).requiring(SDS_TAGS)
}

/// Explains why the network turned down a text to the user or the group of this name (TS 24.282 4.9.2).
pub fn refusal_cause(to: &str, status: u16, warning: Option<u16>) -> Cause {
    let (code, message) = match (status, warning) {
        (_, Some(116)) => (CauseCode::NotAMember, format!("This desk is not a member of {to}.")),
        (_, Some(120)) => (
            CauseCode::NotAffiliated,
            format!("This desk is not on {to}. Add the group to the board first."),
        ),
        (_, Some(141)) => (
            CauseCode::NotAuthorised,
            "The network does not know this desk as a sender of texts.".to_owned(),
        ),
        (_, Some(198)) => (CauseCode::Unreachable, format!("Nobody is on {to}.")),
        (_, Some(202 | 203 | 208 | 217 | 218)) | (413 | 513, _) => {
            (CauseCode::TooLarge, "The text is too long for the network.".to_owned())
        }
        (_, Some(206)) => (CauseCode::NotAllowed, format!("{to} takes no texts.")),
        (_, Some(204)) | (404 | 410 | 480 | 604, _) => {
            (CauseCode::Unreachable, format!("{to} cannot be reached."))
        }
        (403, _) => (
            CauseCode::NotAllowed,
            format!("The network does not let this desk send texts to {to}."),
        ),
        _ => (CauseCode::Rejected, format!("The network turned the text down (SIP {status}).")),
    };
    Cause { code, message, sip_status: Some(status), warning }
}

impl ShortData {
    /// Reads a body, or returns `None` if it has no part of MCData's.
    pub(crate) fn read(envelope: &Envelope) -> Result<Option<Self>, ReadError> {
        let parts = envelope.parts.iter().filter(|part| part.media_type().is(SIGNALLING));
        let signalling = Vec::from_iter(parts.map(|part| Signalling::read(&decoded(part))));
        let payloads = envelope.part(PAYLOAD).map(|part| Payload::read_all(&decoded(part)));
        if signalling.is_empty() && payloads.is_none() {
            return Ok(None);
        }
        let info = envelope.part(INFO.media_type).map(|part| INFO.read(part)).transpose()?;
        let identity = |name| info.as_ref()?.identity(name).ok()?;
        let (sender, group) =
            (identity("mcdata-calling-user-id"), identity("mcdata-calling-group-id"));
        Ok(Some(Self { sender, group, signalling, payloads }))
    }
}

/// Gives a part's bytes, which some send in base64.
fn decoded<'a>(part: &'a Part) -> Cow<'a, [u8]> {
    let says_base64 = |(name, value): &(String, String)| {
        name.eq_ignore_ascii_case("Content-Transfer-Encoding")
            && value.eq_ignore_ascii_case("base64")
    };
    if !part.headers.iter().any(says_base64) {
        return Cow::Borrowed(&part.bytes);
    }
    let letters = Vec::from_iter(part.bytes.iter().copied().filter(|it| !it.is_ascii_whitespace()));
    BASE64_STANDARD.decode(letters).unwrap_or_default().into()
}
