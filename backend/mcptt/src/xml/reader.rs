//! Builds a tree from bytes that anyone may have written.

use std::{collections::HashSet, fmt::Display, sync::Arc};

use quick_xml::{
    NsReader, XmlVersion,
    escape::resolve_xml_entity,
    events::{BytesRef, BytesStart, Event},
    name::{NamespaceResolver, ResolveResult},
};

use super::{Element, encoding, is_xml_character};
use crate::incoming::excerpt;

#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub bytes: usize,
    pub depth: usize,
    /// Elements and attributes together.
    pub nodes: usize,
}

/// Each completes "The body …" or "The document …".
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum XmlError {
    #[error("is not well-formed XML: {0}")]
    Malformed(String),
    #[error("has a document type declaration, which is not accepted")]
    DocumentType,
    #[error("is in the unknown encoding \"{0}\"")]
    UnknownEncoding(String),
    #[error("is not valid {0}")]
    InvalidBytes(&'static str),
    #[error("is longer than {0} bytes")]
    TooLong(usize),
    #[error("is nested more than {0} elements deep")]
    TooDeep(usize),
    #[error("has more than {0} elements and attributes")]
    TooManyNodes(usize),
}

impl Limits {
    /// For the body of a SIP MESSAGE.
    pub const MESSAGE: Self = Self { bytes: 64 * 1024, depth: 32, nodes: 4096 };
}

/// Returns the root. `charset` is the parameter of the document's Content-Type, if it has one.
pub fn read(bytes: &[u8], charset: Option<&str>, limits: Limits) -> Result<Element, XmlError> {
    if bytes.len() > limits.bytes {
        return Err(XmlError::TooLong(limits.bytes));
    }
    let text = encoding::decode(bytes, charset)?;
    // A sender written in C may count its string's terminator into the Content-Length.
    let text = text.trim_end_matches('\0');
    if let Some(character) = text.chars().find(|character| !is_xml_character(*character)) {
        return Err(malformed(format_args!("it contains {character:?}")));
    }

    let mut reader = NsReader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut tree =
        Tree { limits, nodes: 0, namespaces: HashSet::new(), open: Vec::new(), root: None };
    loop {
        match reader.read_event().map_err(malformed)? {
            Event::Start(tag) => tree.open(&tag, reader.resolver())?,
            Event::End(_) => tree.close(),
            Event::Text(text) => tree.push_text(&text.xml10_content())?,
            Event::CData(text) => tree.push_text(&text.xml10_content())?,
            Event::GeneralRef(reference) => tree.push_text(&resolve(&reference)?)?,
            Event::DocType(_) => return Err(XmlError::DocumentType),
            Event::Eof => return tree.finish(),
            Event::Decl(_) | Event::PI(_) | Event::Comment(_) | Event::Empty(_) => {}
        }
    }
}

struct Tree {
    limits: Limits,
    nodes: usize,
    namespaces: HashSet<Arc<str>>,
    /// The elements that have not ended yet, outermost first.
    open: Vec<Element>,
    root: Option<Element>,
}

impl Tree {
    fn open(&mut self, tag: &BytesStart, resolver: &NamespaceResolver) -> Result<(), XmlError> {
        if self.root.is_some() {
            return Err(malformed("it has a second root element"));
        }
        if self.open.len() == self.limits.depth {
            return Err(XmlError::TooDeep(self.limits.depth));
        }
        self.count_node()?;
        let (namespace, name) = resolver.resolve_element(tag.name());
        let namespace = match namespace {
            ResolveResult::Bound(namespace) => namespace.into_inner(),
            ResolveResult::Unbound => "",
            ResolveResult::Unknown(prefix) => {
                return Err(malformed(format_args!("the prefix {prefix} is not declared")));
            }
        };
        if !is_name(name.into_inner()) {
            return Err(malformed(format_args!("{} is not a name", tag.name().into_inner())));
        }
        let mut element = Element::new(self.share(namespace), name.into_inner());
        for attribute in tag.attributes() {
            self.count_node()?;
            let attribute = attribute.map_err(malformed)?;
            if attribute.key.as_namespace_binding().is_none() {
                let value =
                    attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?;
                element = element.with_attribute(attribute.key.into_inner(), &value);
            }
        }
        self.open.push(element);
        Ok(())
    }

    /// quick-xml has checked that the end tag is the right one.
    fn close(&mut self) {
        let Some(mut element) = self.open.pop() else { return };
        // Most elements have one child or attribute, and spare room would triple a large tree.
        element.attributes.shrink_to_fit();
        element.children.shrink_to_fit();
        match self.open.last_mut() {
            Some(parent) => parent.children.push(element),
            None => self.root = Some(element),
        }
    }

    fn push_text(&mut self, text: &str) -> Result<(), XmlError> {
        match self.open.last_mut() {
            Some(element) => element.text.push_str(text),
            None if text.trim_ascii().is_empty() => {}
            None => return Err(malformed("it has text outside any element")),
        }
        Ok(())
    }

    fn finish(self) -> Result<Element, XmlError> {
        match self.open.last() {
            Some(element) => Err(malformed(format_args!("it ends inside {}", element.name))),
            None => self.root.ok_or_else(|| malformed("it has no element")),
        }
    }

    fn count_node(&mut self) -> Result<(), XmlError> {
        self.nodes += 1;
        let limit = self.limits.nodes;
        if self.nodes > limit { Err(XmlError::TooManyNodes(limit)) } else { Ok(()) }
    }

    fn share(&mut self, namespace: &str) -> Arc<str> {
        self.namespaces.get(namespace).cloned().unwrap_or_else(|| {
            let shared = Arc::<str>::from(namespace);
            self.namespaces.insert(Arc::clone(&shared));
            shared
        })
    }
}

/// An NCName (Namespaces in XML 1.0, 3), with any character beyond ASCII taken for a letter.
fn is_name(name: &str) -> bool {
    let is_letter = |c: char| c.is_ascii_alphabetic() || c == '_' || !c.is_ascii();
    name.starts_with(is_letter)
        && name.chars().all(|c| is_letter(c) || matches!(c, '0'..='9' | '-' | '.'))
}

fn resolve(reference: &BytesRef) -> Result<String, XmlError> {
    let text = match reference.resolve_char_ref().map_err(malformed)? {
        Some(character) => is_xml_character(character).then(|| character.to_string()),
        None => resolve_xml_entity(reference).map(str::to_owned),
    };
    text.ok_or_else(|| malformed(format_args!("&{}; stands for no character", &**reference)))
}

fn malformed(reason: impl Display) -> XmlError {
    XmlError::Malformed(excerpt(&reason.to_string()))
}
