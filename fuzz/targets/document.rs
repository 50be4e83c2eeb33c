//! A user profile, a group document or a service configuration.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(error) = mcptt::documents::read(bytes, None) {
        fuzz::assert_one_line(&error);
    }
});
