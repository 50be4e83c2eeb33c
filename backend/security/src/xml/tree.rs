//! Parses XML within limits, and finds what is in it. Only local names count, as senders differ on namespaces.

use quick_xml::{Reader, events::Event};
use roxmltree::{Document, Node};

use crate::{Error, KeyId, Result, from_base64};

const MAX_DEPTH: usize = 32;
/// roxmltree compares each attribute of an element with the others, and copies its namespaces.
const MAX_ATTRIBUTES: usize = 32;
const MAX_NAMESPACES_IN_SCOPE: usize = 64;

pub(crate) fn parse(text: &str, max_bytes: usize) -> Result<Document<'_>> {
    // A sender written in C may count its string's terminator into the Content-Length.
    let text = text.trim_end_matches('\0');
    let document = (text.len() <= max_bytes && is_modest(text)).then(|| Document::parse(text).ok());
    document.flatten().ok_or(Error::Malformed("the XML"))
}

pub(crate) fn children<'a, 'input>(
    parent: Node<'a, 'input>,
    name: &'a str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    parent.children().filter(move |node| node.tag_name().name() == name)
}

pub(crate) fn child<'a, 'input>(
    parent: Node<'a, 'input>,
    name: &'a str,
) -> Option<Node<'a, 'input>> {
    children(parent, name).next()
}

/// Gives all of an element's own text. A comment, which no signature covers, must not cut it short.
pub(crate) fn text(element: Node) -> String {
    let pieces = element.children().filter(Node::is_text).filter_map(|node| node.text());
    String::from_iter(pieces).trim().to_owned()
}

pub(crate) fn base64_in(parent: Node, name: &'static str) -> Result<Vec<u8>> {
    child(parent, name)
        .and_then(|node| from_base64(text(node).as_bytes()))
        .ok_or(Error::Malformed(name))
}

pub(crate) fn cipher_value(encrypted: Node) -> Result<Vec<u8>> {
    base64_in(child(encrypted, "CipherData").ok_or(Error::Malformed("CipherData"))?, "CipherValue")
}

/// Reads the ID in an element's `KeyInfo`, if there is one.
pub(crate) fn key_name(element: Node) -> Option<KeyId> {
    KeyId::from_slice(&base64_in(child(element, "KeyInfo")?, "KeyName").ok()?)
}

/// Picks the key that has this ID, or all keys if none is named.
pub(crate) fn candidates<'a, K>(
    keys: &[&'a K],
    named: Option<KeyId>,
    id_of: fn(&K) -> KeyId,
) -> Result<Vec<&'a K>> {
    let found =
        Vec::from_iter(keys.iter().copied().filter(|key| named.is_none_or(|id| id == id_of(key))));
    named.filter(|_| found.is_empty()).map_or(Ok(found), |id| Err(Error::UnknownKey(id)))
}

/// Checks the limits without recursion, before roxmltree recurses into the text.
fn is_modest(text: &str) -> bool {
    let (mut reader, mut declared) = (Reader::from_str(text), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    loop {
        match reader.read_event() {
            Ok(Event::Start(tag)) => {
                let mut attributes = tag.attributes();
                let mut names = attributes.with_checks(false).flatten().map(|it| it.key);
                declared.push(
                    names
                        .by_ref()
                        .take(MAX_ATTRIBUTES)
                        .filter(|it| it.as_namespace_binding().is_some())
                        .count(),
                );
                if names.next().is_some()
                    || declared.len() > MAX_DEPTH
                    || declared.iter().sum::<usize>() > MAX_NAMESPACES_IN_SCOPE
                {
                    return false;
                }
            }
            Ok(Event::End(_)) => drop(declared.pop()),
            Ok(Event::Eof) => return true,
            Ok(Event::DocType(_)) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}
