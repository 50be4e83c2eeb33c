//! A URI that is accepted keeps its meaning when written, and cannot break out of a header.

#![no_main]

use shared::{McpttId, SipUri};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(uri) = text.parse::<SipUri>() {
        assert_stays_text(&uri.to_string());
        assert_eq!(uri.to_string().parse().ok(), Some(uri));
    }
    if let Ok(id) = McpttId::parse_lenient(text) {
        assert_stays_text(id.as_str());
        assert!(id.as_str().contains(id.short()));
        assert_eq!(id.as_str().parse().ok(), Some(id));
    }
});

fn assert_stays_text(uri: &str) {
    assert!(!uri.contains(|it: char| it.is_control() || " <>\"".contains(it)), "{uri:?}");
}
