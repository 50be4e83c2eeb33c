//! Any bytes as the body of a NOTIFY with a group's keys.

#![no_main]

use mcptt::{Envelope, group_keys};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match group_keys::read(&Envelope::open(group_keys::MEDIA_TYPE, bytes)) {
        Ok(messages) => assert!(messages.unwrap_or_default().len() <= 16),
        Err(error) => fuzz::assert_one_line(&error),
    }
});
