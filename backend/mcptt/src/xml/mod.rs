//! A small XML tree with namespaces, for bodies and documents alike.
//!
//! Reading is bounded, and takes no DTD, so nothing is expanded or fetched. Writing escapes
//! everything, so text stays text. MCPTT has no mixed content: an element keeps its text apart
//! from its children.

mod encoding;
mod reader;
mod writer;

use std::sync::Arc;

pub(crate) use self::encoding::decode;
pub use self::reader::{Limits, XmlError, read};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Element {
    /// Empty for none. Shared, or a long namespace would be copied for each element in it.
    namespace: Arc<str>,
    name: String,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    /// Names are written as they are given, so they come from our code and never from input.
    pub fn new(namespace: impl Into<Arc<str>>, name: &str) -> Self {
        Self {
            namespace: namespace.into(),
            name: name.to_owned(),
            attributes: Vec::new(),
            text: String::new(),
            children: Vec::new(),
        }
    }

    #[must_use]
    pub fn with_attribute(mut self, name: &str, value: &str) -> Self {
        self.attributes.push((name.to_owned(), value.to_owned()));
        self
    }

    #[must_use]
    pub fn with_text(mut self, text: &str) -> Self {
        self.text.push_str(text);
        self
    }

    #[must_use]
    pub fn with_child(self, child: Self) -> Self {
        self.with_children([child])
    }

    #[must_use]
    pub fn with_children(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    /// An element in no namespace passes for one in any: some senders leave theirs out.
    pub fn is(&self, namespace: &str, name: &str) -> bool {
        self.name == name && (self.namespace.is_empty() || *self.namespace == *namespace)
    }

    /// By the name as it is written, such as `uri` or `xml:lang`.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// The element's own text, without the white space around it.
    pub fn text(&self) -> &str {
        self.text.trim_ascii()
    }

    pub fn children(&self) -> impl Iterator<Item = &Self> {
        self.children.iter()
    }

    /// Every element below this one, in the document's order.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut unvisited: Vec<_> = self.children.iter().rev().collect();
        std::iter::from_fn(move || {
            let element = unvisited.pop()?;
            unvisited.extend(element.children.iter().rev());
            Some(element)
        })
    }

    pub fn children_named(&self, namespace: &str, name: &str) -> impl Iterator<Item = &Self> {
        self.children().filter(move |child| child.is(namespace, name))
    }
}

/// XML 1.0 2.2. Nothing else can be written, not even as a reference.
fn is_xml_character(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}
