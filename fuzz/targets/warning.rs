//! Warning headers, one a line.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(number) = mcptt::warning_number(text.lines()) {
        assert!(text.contains(&number.to_string()));
    }
});
