//! Damaged and unusual messages.

use std::time::Duration;

use crate::support::{Bench, Client, Sip};

const SPLINTERS: [&str; 12] =
    ["\r\n", "\r", "\n", "\0", "\"", "<", ">", ";", ":", "%", "é", "99999999999999999999999"];

fn damage(message: &Sip, random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = message.to_string().into_bytes();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..=bytes.len());
        let until = bytes.len().min(at + random.usize(..12));
        match random.u8(..8) {
            0 => bytes.truncate(at),
            1 => bytes[at..until].fill_with(|| random.u8(..)),
            2..5 => {
                let splinter = random.choice(SPLINTERS).unwrap().bytes();
                bytes[at..].iter_mut().zip(splinter).for_each(|(old, new)| *old = new);
            }
            _ => drop(bytes.splice(at..until, random.choice(SPLINTERS).unwrap().bytes())),
        }
    }
    bytes
}

#[test]
fn damaged_messages_never_panic_or_break_what_the_network_sends() {
    for seed in 0..8 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut bench, desk) = Bench::ready();
        let (granted, _) = bench.follow(&desk, "engine7");
        let device = bench.device("medic4");
        bench.answer = None;
        for _ in 0..1000 {
            let message = match (random.u8(..11), bench.received.pop()) {
                (0..4, Some((_, sent))) if !sent.is_response() => sent.reply(random.u16(100..700)),
                (0, _) => Client::new("night").register(),
                (1 | 4, _) => desk.authorise("desk1-access-token"),
                (2 | 5, _) => desk.group_call("engine7", "fire-ops"),
                (8, _) => desk.subscribe("medic4"),
                (9, _) => desk.refresh(&granted, 60),
                (10, _) => desk.publish("medic4", &device, "ems hazmat"),
                _ => desk.private_call("engine7", "desk1"),
            };
            bench.engine.handle_message(bench.now, bench.flow, &damage(&message, &mut random));
            bench.wait(Duration::from_millis(20));
        }
        bench.wait(Duration::from_secs(1));
        for (_, sent) in std::mem::take(&mut bench.received) {
            assert!(!sent.headers.iter().any(|(_, value)| value.contains(['\r', '\n'])), "{sent}");
        }
        bench.sign_on("desk1");
        bench.accepts(desk.group_call("engine7", "fire-ops"));
    }
}

#[test]
fn deep_nesting_and_entities_are_refused() {
    let (mut bench, desk) = Bench::ready();
    let good = || desk.group_call("engine7", "fire-ops");
    let deep = good().edit("<anyExt>", &"<anyExt>".repeat(7000));
    let entity = good().edit("<mcpttinfo", r#"<!DOCTYPE a [<!ENTITY b "c">]><mcpttinfo"#);
    for request in [deep, entity] {
        assert_eq!(bench.ask(request).status(), 400);
    }
}

#[test]
fn a_line_break_in_a_priority_does_not_become_a_header() {
    let (mut bench, desk) = Bench::ready();
    let priority =
        "<ric-app-level-priority>a.1&#13;&#10;Subject: b</ric-app-level-priority></anyExt>";
    bench.outcomes_of(desk.private_call("engine7", "desk1").edit("</anyExt>", priority));
    assert!(!bench.take_one("INVITE").to_string().contains("Subject"));
}

#[test]
fn compact_folded_and_spaced_headers_and_a_quoted_boundary_are_read() {
    let (mut bench, desk) = Bench::ready();
    let mut request = desk
        .group_call("engine7", "fire-ops")
        .set("Content-Type", "Multipart/Mixed;\r\n\tboundary=\"cut\"");
    request.body.insert_str(0, "a preamble\r\n");
    for (name, _) in &mut request.headers {
        *name = match name.as_str() {
            "Via" => "v".into(),
            "Call-ID" => "i ".into(),
            "Accept-Contact" => "a".into(),
            other => other.to_uppercase(),
        };
    }
    bench.accepts(request);
}
