//! The mcptt-info body (TS 24.379 F.1), which nearly every MCPTT request carries, and its twin in
//! MCData (TS 24.282 D.1).

use shared::{InvalidUri, McpttId};

use crate::{
    ReadError,
    multipart::Part,
    xml::{self, Element, Limits},
};

pub(crate) const MEDIA_TYPE: &str = "application/vnd.3gpp.mcptt-info+xml";
const XML_ENCRYPTION: &str = "http://www.w3.org/2001/04/xmlenc#";

/// The names that one service gives the parts of its info body.
pub(crate) struct Dialect {
    pub(crate) media_type: &'static str,
    pub(crate) title: &'static str,
    pub(crate) namespace: &'static str,
    pub(crate) root: &'static str,
    pub(crate) parameters: &'static str,
    /// The elements that wrap a URI, a string and a boolean.
    pub(crate) wrappers: [&'static str; 3],
}

const MCPTT: Dialect = Dialect {
    media_type: MEDIA_TYPE,
    title: "mcptt-info",
    namespace: "urn:3gpp:ns:mcpttInfo:1.0",
    root: "mcpttinfo",
    parameters: "mcptt-Params",
    wrappers: ["mcpttURI", "mcpttString", "mcpttBoolean"],
};

/// A body that we have received, with nothing encrypted in it.
pub(crate) struct Info(Element, &'static Dialect);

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
    MCPTT.part(parameters)
}

pub(crate) fn identity(name: &str, id: &McpttId) -> Element {
    MCPTT.identity(name, id)
}

pub(crate) fn string(name: &str, value: &str) -> Element {
    MCPTT.string(name, value)
}

pub(crate) fn boolean(name: &str, value: bool) -> Element {
    MCPTT.wrapped(name, MCPTT.wrappers[2], &value.to_string())
}

pub(crate) fn plain(name: &str, value: &str) -> Element {
    MCPTT.element(name).with_text(value)
}

pub(crate) fn extensions(parameters: impl IntoIterator<Item = Element>) -> Element {
    MCPTT.element("anyExt").with_children(parameters)
}

impl Dialect {
    pub(crate) fn part(&self, parameters: impl IntoIterator<Item = Element>) -> Part<'static> {
        let root = self
            .element(self.root)
            .with_child(self.element(self.parameters).with_children(parameters));
        Part::new(self.media_type, root.to_document().into_bytes())
    }

    pub(crate) fn identity(&self, name: &str, id: &McpttId) -> Element {
        self.wrapped(name, self.wrappers[0], id.as_str())
    }

    pub(crate) fn string(&self, name: &str, value: &str) -> Element {
        self.wrapped(name, self.wrappers[1], value)
    }

    pub(crate) fn element(&self, name: &str) -> Element {
        Element::new(self.namespace, name)
    }

    pub(crate) fn read(&'static self, part: &Part) -> Result<Info, ReadError> {
        let root = xml::read(&part.bytes, part.media_type().parameter("charset"), Limits::MESSAGE)?;
        if is_encrypted(&root) {
            return Err(ReadError::Encrypted);
        }
        if !root.is(self.namespace, self.root) {
            return Err(ReadError::WrongDocument { expected: self.title });
        }
        let info = Info(root, self);
        if info.places().flat_map(Element::children).any(has_encrypted_value) {
            return Err(ReadError::Encrypted);
        }
        Ok(info)
    }

    fn wrapped(&self, name: &str, wrapper: &str, value: &str) -> Element {
        self.element(name)
            .with_attribute("type", "Normal")
            .with_child(self.element(wrapper).with_text(value))
    }

    /// Lists a parameter's values. Senders differ on which parameters wrap theirs, so any may.
    fn values<'a>(&'a self, parameter: &'a Element) -> impl Iterator<Item = &'a str> {
        let wrapped =
            self.wrappers.iter().flat_map(|name| parameter.children_named(self.namespace, name));
        wrapped.chain([parameter]).map(Element::text).filter(|text| !text.is_empty())
    }
}

impl Info {
    pub(crate) fn read(part: &Part) -> Result<Self, ReadError> {
        MCPTT.read(part)
    }

    /// Reads a parameter from the first place that has it. An empty parameter counts as absent.
    pub(crate) fn value(&self, name: &'static str) -> Result<Option<&str>, BadParameter> {
        for place in self.places() {
            let mut values =
                place.children_named(self.1.namespace, name).flat_map(|it| self.1.values(it));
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
        let parameters = || self.0.children_named(self.1.namespace, self.1.parameters);
        let extended = parameters().chain([&self.0]);
        parameters()
            .chain(extended.flat_map(|place| place.children_named(self.1.namespace, "anyExt")))
    }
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
