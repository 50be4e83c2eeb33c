//! The canonical form of an element, inclusive or exclusive, and without comments (W3C C14N 1.0).

use std::collections::BTreeMap;

use roxmltree::Node;

use super::tree::child;

pub(super) const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
const INCLUSIVE: [&str; 2] =
    ["http://www.w3.org/TR/2001/REC-xml-c14n-20010315", "http://www.w3.org/2006/12/xml-c14n11"];

/// Which of the namespaces in scope an element declares.
#[derive(Default)]
pub(crate) enum Method {
    /// It declares them all.
    #[default]
    Inclusive,
    /// It declares those that it uses, and those with these prefixes.
    Exclusive(Vec<String>),
}

impl Method {
    /// Reads a `CanonicalizationMethod` or a `Transform`.
    pub(crate) fn read(element: Node) -> Option<Self> {
        let algorithm = element.attribute("Algorithm")?;
        if INCLUSIVE.iter().any(|name| algorithm.starts_with(name)) {
            return Some(Self::Inclusive);
        }
        let list = child(element, "InclusiveNamespaces")
            .and_then(|it| it.attribute("PrefixList"))
            .unwrap_or_default();
        let prefixes = list.split_whitespace().map(|prefix| prefix.replace("#default", ""));
        algorithm.starts_with(EXCLUSIVE).then(|| Self::Exclusive(prefixes.collect()))
    }
}

/// Writes an element and all within it but `left_out`, which is where an enveloped signature is.
pub(crate) fn canonicalise(element: Node, method: &Method, left_out: Option<Node>) -> String {
    let mut out = String::new();
    write(element, method, left_out, BTreeMap::from([("", "")]), &mut out);
    out
}

/// `declared` has the namespaces that the output so far has in scope, by their prefixes.
fn write<'a>(
    element: Node<'a, '_>,
    method: &Method,
    left_out: Option<Node>,
    mut declared: BTreeMap<&'a str, &'a str>,
    out: &mut String,
) {
    let source = element.document().input_text();
    let name = source[element.range().start + 1..]
        .split([' ', '\t', '\r', '\n', '/', '>'])
        .next()
        .unwrap_or_default();
    let attributes = element
        .attributes()
        .map(|it| ((it.namespace(), it.name()), (&source[it.range_qname()], it.value())));
    let attributes = BTreeMap::from_iter(attributes);
    let is_wanted = |prefix: &str| {
        let Method::Exclusive(listed) = method else { return true };
        name.split_once(':').map_or("", |(own, _)| own) == prefix
            || attributes
                .values()
                .any(|(name, _)| name.split_once(':').is_some_and(|(own, _)| own == prefix))
            || listed.iter().any(|it| it == prefix)
    };

    out.extend(["<", name]);
    let in_scope = BTreeMap::from_iter(
        element.namespaces().map(|it| (it.name().unwrap_or_default(), it.uri())),
    );
    for (prefix, uri) in in_scope {
        if is_wanted(prefix) && declared.insert(prefix, uri) != Some(uri) {
            write_attribute(format!("xmlns:{prefix}").trim_end_matches(':'), uri, out);
        }
    }
    attributes.values().for_each(|(name, value)| write_attribute(name, value, out));
    out.push('>');
    for node in element.children().filter(|node| Some(*node) != left_out) {
        if node.is_element() {
            write(node, method, left_out, declared.clone(), out);
        } else if node.is_text() {
            write_escaped(node.text().unwrap_or_default(), "&<>\r", out);
        } else if node.is_pi() {
            out.push_str(&source[node.range()]);
        }
    }
    out.extend(["</", name, ">"]);
}

fn write_attribute(name: &str, value: &str, out: &mut String) {
    out.extend([" ", name, "=\""]);
    write_escaped(value, "&<\"\t\n\r", out);
    out.push('"');
}

fn write_escaped(text: &str, special: &str, out: &mut String) {
    for character in text.chars() {
        match character {
            _ if !special.contains(character) => out.push(character),
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            _ => out.push_str(&format!("&#x{:X};", u32::from(character))),
        }
    }
}
