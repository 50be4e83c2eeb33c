//! A Content-Type on the first line, and then any bytes as a protected body.

#![no_main]

use mcptt::Envelope;
use security::{
    Purpose,
    xml::{self, XmlKey},
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (key, (content_type, body)) =
        (XmlKey::derive(&fuzz::key(Purpose::ClientServer), fuzz::USER), fuzz::first_line(bytes));
    for needs_signatures in [false, true] {
        let envelope = Envelope::open(&content_type, body).unprotect(&[&key], needs_signatures);
        let read = mcptt::read_message(&envelope);
        assert!(envelope.distrust.is_none() || read.is_err());
        read.err().iter().for_each(fuzz::assert_one_line);
    }
    if let Ok(Ok(encrypted)) = str::from_utf8(body).map(|text| xml::encrypt(text, &key)) {
        drop(xml::decrypt(&encrypted, &[&key]));
    }
});
