//! What the targets share. Each fails on a panic, and asserts more where it can.

use std::{borrow::Cow, fmt::Display};

use media::{LocalAddress, Negotiator};

/// The first line as text, and the bytes after it.
pub fn first_line(bytes: &[u8]) -> (Cow<'_, str>, &[u8]) {
    let mut halves = bytes.splitn(2, |byte| *byte == b'\n');
    let line = halves.next().unwrap_or_default().trim_ascii_end();
    (String::from_utf8_lossy(line), halves.next().unwrap_or_default())
}

/// An error goes into logs, where a peer's text must not start a line of its own.
pub fn assert_one_line(error: &impl Display) {
    let sentence = error.to_string();
    assert!(!sentence.contains(char::is_control), "{sentence:?}");
}

pub fn negotiator() -> Negotiator {
    let ip = [127, 0, 0, 1].into();
    Negotiator::new(LocalAddress { ip, audio_port: 5000, floor_port: 5002 }, 9)
}

pub const USER: &str = "sip:desk1@mcx.example";

/// The one key that every seed is protected with. Its ID has this tag.
pub fn key(purpose: security::Purpose) -> security::Key {
    security::Key::new(security::KeyId((purpose as u32) << 28 | 1), &[1; 16], &[2; 16])
}
