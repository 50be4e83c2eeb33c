//! The frame of a presence document (RFC 3863), in which affiliations and aliases both travel.

use shared::McpttId;

use crate::{
    Envelope, ReadError, info,
    multipart::Part,
    xml::{self, Element, Limits},
};

pub const MEDIA_TYPE: &str = "application/pidf+xml";
pub(crate) const PIDF: &str = "urn:ietf:params:xml:ns:pidf";
/// A group's presence lists every affiliated member, in five nodes and 150 bytes or more. These
/// limits leave room for 10,000 members with long IDs and several devices each.
const LIMITS: Limits = Limits { bytes: 8 << 20, depth: 32, nodes: 250_000 };

/// Writes the status of one of a user's devices, and the element that identifies the publication.
pub(crate) fn part(
    user: &McpttId,
    device: &str,
    status: impl IntoIterator<Item = Element>,
    id: Element,
) -> Part<'static> {
    let status = Element::new(PIDF, "status").with_children(status);
    let presence = Element::new(PIDF, "presence")
        .with_attribute("entity", user.as_str())
        .with_child(Element::new(PIDF, "tuple").with_attribute("id", device).with_child(status))
        .with_child(id);
    Part::new(MEDIA_TYPE, presence.to_document().into_bytes())
}

/// Reads a document, and fails if that is about anyone but `subject`.
pub(crate) fn read(subject: &McpttId, envelope: &Envelope) -> Result<Element, ReadError> {
    let wrong = |expected| ReadError::WrongDocument { expected };
    let Some(part) = envelope.part(MEDIA_TYPE) else {
        return envelope.check_whole().and(Err(wrong("PIDF")));
    };
    let root = xml::read(&part.bytes, part.media_type().parameter("charset"), LIMITS)?;
    if root.descendants().any(info::is_encrypted) {
        return Err(ReadError::Encrypted);
    }
    if !root.is(PIDF, "presence") {
        return Err(wrong("PIDF"));
    }
    // RFC 3863 4.1.1 lets the entity be a pres: URI.
    let entity = root.attribute("entity").map(|it| it.trim().trim_start_matches("pres:"));
    if !entity.is_some_and(|entity| is_id(entity, subject)) {
        return Err(wrong("the presence that was asked for"));
    }
    Ok(root)
}

pub(crate) fn is_id(text: &str, id: &McpttId) -> bool {
    McpttId::parse_lenient(text).is_ok_and(|parsed| parsed == *id)
}
