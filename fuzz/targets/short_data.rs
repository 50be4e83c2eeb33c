//! A binary part of MCData short data. What is read must be read alike once it has been written.

#![no_main]

use mcptt::{
    mcdata::{Payload, Signalling},
    texts,
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let payloads = Payload::read_all(bytes);
    let (_, words) = texts::describe(payloads.as_deref().map_err(|fault| *fault), |_| None);
    assert!(!words.is_empty() && !words.contains(|c: char| c.is_control() && !"\n\t".contains(c)));
    if let Ok(read) = Signalling::read(bytes) {
        let ours = Signalling { has_extended_application: false, ..read };
        assert_eq!(Signalling::read(&ours.write()), Ok(ours));
    }
});
