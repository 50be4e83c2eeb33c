//! What is read as XML can be written and read again.

#![no_main]

use mcptt::xml::{self, Limits};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(tree) = xml::read(bytes, None, Limits::MESSAGE) {
        // Escapes and namespace declarations make our form of it longer.
        let roomy = Limits { bytes: usize::MAX, nodes: usize::MAX, ..Limits::MESSAGE };
        let again = xml::read(tree.to_document().as_bytes(), None, roomy);
        assert_eq!(again.as_ref().map(xml::Element::text), Ok(tree.text()));
    }
});
