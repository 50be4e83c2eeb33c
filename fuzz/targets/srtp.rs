//! Packets of any bytes, each after its length. What we protect opens as it was, and never twice.

#![no_main]

use std::sync::Arc;

use security::{
    Purpose, SharedKeys,
    srtp::{ControlContext, Rollovers, VoiceContext, VoiceKeys},
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let keys = |purpose, is_ours| {
        let mut key = fuzz::key(purpose);
        key.is_ours = is_ours;
        SharedKeys::of(Arc::new(key))
    };
    let group = || VoiceKeys::Group {
        keys: keys(Purpose::Group, false),
        member: fuzz::USER.into(),
        rollovers: Rollovers::default(),
    };
    let private = [true, false].map(|is_ours| VoiceKeys::Private(keys(Purpose::Private, is_ours)));
    let mut calls = [[group(), group()], private].map(|ends| ends.map(VoiceContext::new));
    let mut control = ControlContext::new(keys(Purpose::ClientServer, true));

    let mut unread = bytes;
    while let [length, rest @ ..] = unread {
        let packet;
        (packet, unread) = rest.split_at(rest.len().min(usize::from(*length)));
        for [talker, listener] in &mut calls {
            drop(listener.open(packet, Some(fuzz::USER)));
            if let Some(sealed) = talker.seal(packet.to_vec()) {
                assert!(
                    listener.open(&sealed, None).is_none_or(|opened| opened[4..] == packet[4..])
                );
                assert_eq!(listener.open(&sealed, None), None, "a replay");
            }
        }
        drop(control.open(packet));
        if let Some(sealed) = control.seal(packet) {
            assert!(control.open(&sealed).is_none_or(|opened| opened == packet));
            assert_eq!(control.open(&sealed), None, "a replay");
        }
    }
});
