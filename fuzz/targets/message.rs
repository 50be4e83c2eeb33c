//! The body of a MESSAGE, after a line with its Content-Type.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (content_type, body) = fuzz::first_line(bytes);
    if let Err(error) = mcptt::read_message(&mcptt::Envelope::open(&content_type, body)) {
        fuzz::assert_one_line(&error);
    }
});
