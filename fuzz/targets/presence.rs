//! The body of a NOTIFY, after a line with its Content-Type.

#![no_main]

use mcptt::affiliation::Presence;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (content_type, body) = fuzz::first_line(bytes);
    let subject = "sip:engine7@mcx.example".parse().unwrap();
    if let Err(error) = Presence::read(&subject, &mcptt::Envelope::open(&content_type, body)) {
        fuzz::assert_one_line(&error);
    }
});
