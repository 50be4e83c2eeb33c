//! The first line is the Content-Type, and the rest is the body.

#![no_main]

use mcptt::multipart;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (content_type, body) = fuzz::first_line(bytes);
    let parts = mcptt::Envelope::open(&content_type, body).parts;
    assert!(parts.len() <= multipart::MAX_PARTS);
    for part in parts {
        assert!(part.bytes.len() <= body.len());
        part.media_type().parameter("charset");
    }
});
