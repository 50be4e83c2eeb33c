//! Seeded, so that a failure shows on every run or on none.

use mcptt::{
    ElementNames, Envelope,
    multipart::Part,
    remote_call_request, warning_number,
    xml::{self, Element, Limits},
};
use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};
use shared::{Order, Secret};

use crate::incoming::read_message;
use crate::samples::{GROUP_OUTCOME, INFO, group_order, id, sender};

/// Text that is thick with the syntax of XML and of multipart.
const AWKWARD: &str =
    "([<>&\"' \t\r\n;=#]|\\]\\]>|<!--|&amp;|</a>|\r\n--mcptt(-1|--)?\r\n|\\PC){0,16}";

fn element() -> impl Strategy<Value = Element> {
    let leaf = || {
        ("(urn:[ab])?", "[a-c]", AWKWARD, AWKWARD).prop_map(|(namespace, name, value, text)| {
            Element::new(namespace, &name).with_attribute("k", &value).with_text(&text)
        })
    };
    leaf().prop_recursive(3, 12, 3, move |inner| {
        (leaf(), vec(inner, 0..3)).prop_map(|(parent, children)| parent.with_children(children))
    })
}

/// The innermost first child of a part's document, as a reader that is not ours sees it.
fn innermost<T>(part: &Part, look: impl Fn(roxmltree::Node) -> T) -> T {
    let document = roxmltree::Document::parse(str::from_utf8(&part.bytes).unwrap()).unwrap();
    let path = std::iter::successors(Some(document.root()), roxmltree::Node::first_element_child);
    look(path.last().unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(24379),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_tree_survives_writing_and_reading(tree in element()) {
        prop_assert_eq!(xml::read(tree.to_document().as_bytes(), None, Limits::MESSAGE), Ok(tree));
    }

    #[test]
    fn parts_survive_writing_and_reading(
        contents in vec(prop_oneof![AWKWARD.prop_map(String::into_bytes), any::<Vec<u8>>()], 1..4),
    ) {
        let part = |bytes| Part::new("a/b", bytes).with_disposition("render");
        let parts: Vec<_> = contents.into_iter().map(part).collect();
        let body = Envelope::from(parts.clone()).seal();
        prop_assert!(Envelope::open(&body.content_type, &body.bytes).parts == parts);
    }

    #[test]
    fn any_token_stays_text(token in AWKWARD) {
        let body = crate::samples::service_settings(mcptt::Proof::Token(&Secret::new(&token))).envelope.seal();
        let parts = Envelope::open(&body.content_type, &body.bytes).parts;
        prop_assert_eq!(parts.len(), 2);
        prop_assert_eq!(innermost(&parts[0], |node| node.text().unwrap_or_default().to_owned()), token);
    }

    #[test]
    fn any_identity_stays_text(user in "([a-z&';=é]|&lt;|%3C|%22|%0D%0A){1,12}") {
        let order = Order { remote_user: id(&user), ..group_order() };
        let body = remote_call_request(&order, &sender(), ElementNames::Both, shared::Timestamp(0)).envelope.seal();
        let parts = Envelope::open(&body.content_type, &body.bytes).parts;
        let uri = innermost(&parts[1], |node| node.attribute("uri").unwrap().to_owned());
        prop_assert_eq!(uri, order.remote_user.as_str());
    }

    #[test]
    fn a_damaged_message_is_read_or_refused_in_one_line(
        cuts in vec((any::<Index>(), 0..8_usize, prop_oneof![AWKWARD.prop_map(String::into_bytes), vec(any::<u8>(), 0..3)]), 1..4),
    ) {
        let mut body = Envelope::from(vec![Part::new(INFO, GROUP_OUTCOME.into()), Part::new("a/b", vec![])]).seal();
        for (place, length, filling) in cuts {
            let start = place.index(body.bytes.len());
            body.bytes.splice(start..body.bytes.len().min(start + length), filling);
        }
        if let Err(error) = read_message(&body.content_type, &body.bytes) {
            let sentence = error.to_string();
            prop_assert!(sentence.chars().count() < 200 && !sentence.contains(char::is_control), "{sentence}");
        }
    }

    #[test]
    fn noise_is_refused(parameters in AWKWARD, bytes in any::<Vec<u8>>()) {
        for essence in [INFO, "multipart/mixed;boundary=", ""] {
            let content_type = format!("{essence}{parameters}");
            prop_assert!(read_message(&content_type, &bytes).is_err());
        }
    }

    #[test]
    fn a_warnings_text_never_changes_its_number(text in AWKWARD) {
        let warning = format!("399 pf \"157 {}\"", text.replace('\\', r"\\").replace('"', "\\\""));
        prop_assert_eq!(warning_number([warning.as_str()]), Some(157));
    }
}
