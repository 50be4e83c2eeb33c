//! The mcptt-info body (TS 24.379 F.1), which nearly every MCPTT request carries.

use shared::{InvalidUri, McpttId};

use crate::{
    ReadError,
    multipart::Part,
    xml::{self, Element, Limits},
};

pub(crate) const MEDIA_TYPE: &str = "application/vnd.3gpp.mcptt-info+xml";
const NAMESPACE: &str = "urn:3gpp:ns:mcpttInfo:1.0";
const XML_ENCRYPTION: &str = "http://www.w3.org/2001/04/xmlenc#";

/// A body that we have received, with nothing encrypted in it.
pub(crate) struct Info(Element);

/// Why a parameter cannot be relied on. It completes "… whose".
#[derive(Debug, thiserror::Error)]
pub(crate) enum BadParameter {
    #[error("{0} is missing")]
    Missing(&'static str),
    #[error("{0} has several values")]
    Ambiguous(&'static str),
    #[error("{0} {1}")]
    Identity(&'static str, InvalidUri),
}

/// Writes an mcptt-info part. The schema fixes the order of the `parameters`.
pub(crate) fn part(parameters: impl IntoIterator<Item = Element>) -> Part<'static> {
    let root = element("mcpttinfo").with_child(element("mcptt-Params").with_children(parameters));
    Part::new(MEDIA_TYPE, root.to_document().into_bytes())
}

pub(crate) fn identity(name: &str, id: &McpttId) -> Element {
    unencrypted(name, plain("mcpttURI", id.as_str()))
}

pub(crate) fn string(name: &str, value: &str) -> Element {
    unencrypted(name, plain("mcpttString", value))
}

pub(crate) fn boolean(name: &str, value: bool) -> Element {
    unencrypted(name, plain("mcpttBoolean", &value.to_string()))
}

pub(crate) fn plain(name: &str, value: &str) -> Element {
    element(name).with_text(value)
}

pub(crate) fn extensions(parameters: impl IntoIterator<Item = Element>) -> Element {
    element("anyExt").with_children(parameters)
}

impl Info {
    pub(crate) fn read(part: &Part) -> Result<Self, ReadError> {
        let root = xml::read(&part.bytes, part.media_type().parameter("charset"), Limits::MESSAGE)?;
        if is_encrypted(&root) {
            return Err(ReadError::Encrypted);
        }
        if !root.is(NAMESPACE, "mcpttinfo") {
            return Err(ReadError::WrongDocument { expected: "mcptt-info" });
        }
        let info = Self(root);
        if info.places().flat_map(Element::children).any(has_encrypted_value) {
            return Err(ReadError::Encrypted);
        }
        Ok(info)
    }

    /// Reads a parameter from the first place that has it. An empty parameter counts as absent.
    pub(crate) fn value(&self, name: &'static str) -> Result<Option<&str>, BadParameter> {
        for place in self.places() {
            let mut values = place.children_named(NAMESPACE, name).flat_map(values);
            if let Some(value) = values.next() {
                let is_clear = values.all(|other| other == value);
                return is_clear.then_some(Some(value)).ok_or(BadParameter::Ambiguous(name));
            }
        }
        Ok(None)
    }

    pub(crate) fn identity(&self, name: &'static str) -> Result<Option<McpttId>, BadParameter> {
        let id = self.value(name)?.map(McpttId::parse_lenient);
        id.transpose().map_err(|reason| BadParameter::Identity(name, reason))
    }

    /// Reads a boolean parameter, or returns `None` if it is absent or no `xs:boolean`.
    pub(crate) fn flag(&self, name: &'static str) -> Option<bool> {
        match self.value(name).ok()?? {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => None,
        }
    }

    /// Lists the elements that hold parameters. `mcptt-Params` is first: the server writes there.
    fn places(&self) -> impl Iterator<Item = &Element> {
        let parameters = || self.0.children_named(NAMESPACE, "mcptt-Params");
        let extended = parameters().chain([&self.0]);
        parameters().chain(extended.flat_map(|place| place.children_named(NAMESPACE, "anyExt")))
    }
}

fn element(name: &str) -> Element {
    Element::new(NAMESPACE, name)
}

fn unencrypted(name: &str, value: Element) -> Element {
    element(name).with_attribute("type", "Normal").with_child(value)
}

/// Lists a parameter's values. Senders differ on which parameters wrap theirs, so any may.
fn values(parameter: &Element) -> impl Iterator<Item = &str> {
    let wrappers = ["mcpttURI", "mcpttString", "mcpttBoolean"].into_iter();
    let wrapped = wrappers.flat_map(|name| parameter.children_named(NAMESPACE, name));
    wrapped.chain([parameter]).map(Element::text).filter(|text| !text.is_empty())
}

/// Whether a parameter is encrypted. Signalling protection (TS 24.379 6.6.2) marks the parameter
/// and puts `EncryptedData` in it. Either sign is enough: ciphertext must never pass for an
/// identity, nor for the lack of one.
fn has_encrypted_value(parameter: &Element) -> bool {
    let kind = parameter.attribute("type").unwrap_or_default();
    let is_marked = kind.trim().eq_ignore_ascii_case("Encrypted");
    is_marked || parameter.children().any(is_encrypted)
}

pub(crate) fn is_encrypted(element: &Element) -> bool {
    element.is(XML_ENCRYPTION, "EncryptedData")
}
