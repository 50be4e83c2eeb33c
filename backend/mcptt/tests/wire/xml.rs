use mcptt::xml::{self, Element, Limits, XmlError};

fn read(document: impl AsRef<[u8]>) -> Result<Element, XmlError> {
    xml::read(document.as_ref(), None, Limits::MESSAGE)
}

#[test]
fn names_are_resolved_and_references_undone() {
    let root = read(r#"<p:a xmlns:p="urn:p" xmlns="urn:d" k="&lt;&#65;"><b> x &amp; y </b></p:a>"#);
    let child = Element::new("urn:d", "b").with_text(" x & y ");
    assert_eq!(root, Ok(Element::new("urn:p", "a").with_attribute("k", "<A").with_child(child)));
}

#[test]
fn every_way_of_stating_an_encoding_is_understood() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let documents: [Vec<u8>; 9] = [
        "<a>é</a>\0".into(),
        "\u{FEFF}<?xml version='1.0' encoding='ISO-8859-1'?><a>é</a>".into(),
        "\r\n<?xml version='1.0' encoding='UTF-16'?><a>é</a>".into(),
        b"<?xml version='1.0' encoding = 'ISO-8859-1'?><a>\xE9</a>".into(),
        b"<?xml version=\"1.0\" encoding=\"macintosh\"?><a>\x8E</a>".into(),
        utf16("\u{FEFF}<a>é</a>", u16::to_le_bytes),
        utf16("\u{FEFF}<a>é</a>", u16::to_be_bytes),
        utf16("<a>é</a>", u16::to_le_bytes),
        utf16("<a>é</a>", u16::to_be_bytes),
    ];
    for document in documents {
        assert_eq!(read(&document).unwrap().text(), "é", "{document:?}");
    }
}

#[test]
fn bytes_that_cannot_be_decoded_are_not_guessed_at() {
    assert_eq!(read(b"<a>\xE9</a>"), Err(XmlError::InvalidBytes("UTF-8")));
    let document = "<?xml version='1.0' encoding='morse'?><a/>";
    assert_eq!(read(document), Err(XmlError::UnknownEncoding("morse".into())));
}

#[test]
fn a_document_type_is_refused() {
    assert_eq!(read(r#"<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>"#), Err(XmlError::DocumentType));
}

#[test]
fn what_is_not_well_formed_is_refused() {
    for document in [
        " ",
        "<a>",
        "<a",
        "</a>",
        "<a/></a>",
        "<a></b>",
        "<a/><a/>",
        "<a/>x",
        "<p:a/>",
        "<p:a:b xmlns:p='urn:p'/>",
        "<1/>",
        "<a>&e;</a>",
        "<a>&</a>",
        "<a>&#1;</a>",
        "<a>\u{1}</a>",
        "<a k/>",
        "<a k='1' k='2'/>",
        "<a k='&e;'/>",
    ] {
        assert!(matches!(read(document), Err(XmlError::Malformed(_))), "{document}");
    }
}

#[test]
fn each_limit_is_exact() {
    let read = |document: &str| {
        xml::read(document.as_bytes(), None, Limits { bytes: 20, depth: 2, nodes: 3 }).err()
    };
    assert_eq!(read("<a k=''><b/>1234</a>"), None);
    assert_eq!(read("<a k=''><b/>12345</a>"), Some(XmlError::TooLong(20)));
    assert_eq!(read("<a><b><c/></b></a>"), Some(XmlError::TooDeep(2)));
    assert_eq!(read("<a k=''><b/><b/></a>"), Some(XmlError::TooManyNodes(3)));
}

#[test]
fn a_character_that_xml_cannot_hold_is_replaced() {
    let document = Element::new("", "a").with_text("x\0\u{FFFF}").to_document();
    assert_eq!(read(document).unwrap().text(), "x\u{FFFD}\u{FFFD}");
}
