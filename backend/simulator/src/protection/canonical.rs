//! Canonical XML 1.0 and its exclusive form, for one element and what is in it.

use std::collections::BTreeMap;

use base64::{Engine as _, prelude::BASE64_STANDARD_NO_PAD};
use roxmltree::{Document, Node, ParsingOptions};

/// This is twice the limit of a clear body, because an encrypted value takes several nodes.
const MAX_NODES: u32 = 400;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Canonicalisation {
    /// An element declares every namespace that is in scope.
    Inclusive,
    /// An element declares only the namespaces that it uses.
    #[default]
    Exclusive,
}

impl Canonicalisation {
    pub(super) fn named(algorithm: &str) -> Option<Self> {
        [Self::Inclusive, Self::Exclusive].into_iter().find(|it| it.algorithm() == algorithm)
    }

    pub(super) fn algorithm(self) -> &'static str {
        match self {
            Self::Inclusive => "http://www.w3.org/TR/2001/REC-xml-c14n-20010315",
            Self::Exclusive => "http://www.w3.org/2001/10/xml-exc-c14n#",
        }
    }

    pub(super) fn write(self, element: Node) -> String {
        self.write_within(element, BTreeMap::new())
    }

    /// `declared` has the namespaces, by prefix, that the elements around this one have written.
    fn write_within<'a>(
        self,
        element: Node<'a, '_>,
        mut declared: BTreeMap<&'a str, &'a str>,
    ) -> String {
        let source = element.document().input_text();
        let name = name_at(source, element.range().start + 1);
        let attributes: BTreeMap<_, _> = element
            .attributes()
            .map(|it| {
                ((it.namespace(), it.name()), (name_at(source, it.range().start), it.value()))
            })
            .collect();
        let is_used = |wanted| {
            prefix(name).unwrap_or_default() == wanted
                || attributes.values().any(|(name, _)| prefix(name) == Some(wanted))
        };
        let mut in_scope = BTreeMap::from([("", "")]);
        in_scope.extend(element.namespaces().map(|it| (it.name().unwrap_or_default(), it.uri())));

        let mut text = format!("<{name}");
        for (prefix, uri) in in_scope {
            let is_wanted = prefix != "xml" && (self == Self::Inclusive || is_used(prefix));
            if is_wanted && declared.insert(prefix, uri).unwrap_or_default() != uri {
                let colon = if prefix.is_empty() { "" } else { ":" };
                text += &format!(r#" xmlns{colon}{prefix}="{}""#, escape_value(uri));
            }
        }
        for (name, value) in attributes.values() {
            text += &format!(r#" {name}="{}""#, escape_value(value));
        }
        text.push('>');
        for child in element.children() {
            if child.is_element() {
                text += &self.write_within(child, declared.clone());
            } else if child.is_text() {
                text += &escape(child.text().unwrap_or_default()).replace('>', "&gt;");
            }
        }
        text + "</" + name + ">"
    }
}

/// Parses XML that a desk has sent.
pub(super) fn parse(bytes: &[u8]) -> Option<Document<'_>> {
    let options = ParsingOptions { nodes_limit: MAX_NODES, ..ParsingOptions::default() };
    Document::parse_with_options(str::from_utf8(bytes.trim_ascii()).ok()?, options).ok()
}

pub(super) fn child<'a, 'input>(
    parent: Node<'a, 'input>,
    name: (&str, &str),
) -> Option<Node<'a, 'input>> {
    parent.children().find(|child| child.has_tag_name(name))
}

/// Reads base64 of either alphabet, with or without padding and white space.
pub(super) fn decode_base64(text: &str) -> Option<Vec<u8>> {
    let text = text.replace(|it: char| it.is_ascii_whitespace() || it == '=', "");
    BASE64_STANDARD_NO_PAD.decode(text.replace('-', "+").replace('_', "/")).ok()
}

/// Gives the name that is written at this place, with its prefix, which the parser does not keep.
pub(super) fn name_at(source: &str, start: usize) -> &str {
    let rest = source.get(start..).unwrap_or_default();
    rest.split([' ', '\t', '\r', '\n', '/', '>', '=']).next().unwrap_or_default()
}

fn prefix(name: &str) -> Option<&str> {
    name.split_once(':').map(|(prefix, _)| prefix)
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('\r', "&#xD;")
}

fn escape_value(value: &str) -> String {
    escape(value).replace('"', "&quot;").replace('\t', "&#x9;").replace('\n', "&#xA;")
}
