//! Any text as an offer and as an answer. Our answer to an offer must be one that we can read.

#![no_main]

use media::OfferOptions;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok((_, answer)) = fuzz::negotiator().answer(text) {
        assert_eq!(fuzz::negotiator().answer(&answer).err(), None);
    }
    assert!(media::Keying::of(text).key_message.is_none_or(|it| text.contains(&it)));
    let mut caller = fuzz::negotiator();
    caller.offer(OfferOptions::default());
    drop(caller.accept(text));
});
