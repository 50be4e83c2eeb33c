//! Writes a tree as UTF-8, without indentation: every byte counts against the size of a datagram.

use super::{Element, is_xml_character};

impl Element {
    /// A character that XML cannot hold becomes U+FFFD.
    pub fn to_document(&self) -> String {
        let mut document = r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_owned();
        self.write("", &mut document);
        document
    }

    fn write(&self, inherited_namespace: &str, out: &mut String) {
        out.extend(["<", &self.name]);
        if *self.namespace != *inherited_namespace {
            write_attribute("xmlns", &self.namespace, out);
        }
        for (name, value) in &self.attributes {
            write_attribute(name, value, out);
        }
        if self.text.is_empty() && self.children.is_empty() {
            out.push_str("/>");
            return;
        }
        out.push('>');
        write_escaped(&self.text, out);
        for child in &self.children {
            child.write(&self.namespace, out);
        }
        out.extend(["</", &self.name, ">"]);
    }
}

fn write_attribute(name: &str, value: &str, out: &mut String) {
    out.extend([" ", name, "=\""]);
    write_escaped(value, out);
    out.push('"');
}

fn write_escaped(text: &str, out: &mut String) {
    for character in text.chars() {
        match character {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '"' => out.push_str("&quot;"),
            // A reader would normalise these (XML 1.0 2.11 and 3.3.3).
            '\t' => out.push_str("&#9;"),
            '\n' => out.push_str("&#10;"),
            '\r' => out.push_str("&#13;"),
            _ if is_xml_character(character) => out.push(character),
            _ => out.push(char::REPLACEMENT_CHARACTER),
        }
    }
}
