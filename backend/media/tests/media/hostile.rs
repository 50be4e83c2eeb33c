//! Damaged input neither panics nor leaves the call unusable.

use fastrand::Rng;
use media::{Channel, SdpError};

use crate::support::*;

fn damage(random: &mut Rng, original: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..random.u8(1..4) {
        let at = random.usize(..bytes.len());
        match random.u8(..6) {
            0 => bytes.truncate(at + 1),
            1 => bytes.insert(at, random.u8(..)),
            2 => bytes[0] ^= 1 << random.u8(..6),
            _ => bytes[at] = random.u8(..),
        }
    }
    bytes
}

#[test]
fn a_damaged_offer_gets_an_error_or_a_readable_answer() {
    let media = audio("mode-set=0,2;octet-align=1");
    let offer =
        sdp(&format!("{media}a=ptime:40\r\na=rtcp:9\r\n{FLOOR}a=fmtp:MCPTT mc_priority=5\r\n"));
    for seed in 0..5000 {
        let damaged = damage(&mut Rng::with_seed(seed), offer.as_bytes());
        if let Ok((_, answer)) = negotiator().answer(&String::from_utf8_lossy(&damaged)) {
            assert_eq!(negotiator().answer(&answer).err(), None::<SdpError>, "seed {seed}");
        }
    }
}

#[test]
fn a_call_is_heard_again_after_damaged_packets() {
    let taken =
        floor_packet(TAKEN, &[(4, b"sip:b@x"), (200, b"long"), (8, &[0, 1]), (14, &[1; 6])]);
    for media in [audio("octet-align=0"), audio("octet-align=1")] {
        let (mut random, packets) = (Rng::with_seed(1), burst(&media, 50));
        let mut call = Call::answering(&format!("{media}{FLOOR}"));
        for packet in packets.iter().cycle().take(10_000) {
            call.receive(Channel::Rtp, &damage(&mut random, packet));
            call.receive(Channel::Floor, &damage(&mut random, &taken));
            call.wait(random.u64(..20));
        }
        call.wait(1000);
        call.heard.clear();
        for packet in &packets {
            call.receive(Channel::Rtp, packet);
            call.wait(20);
        }
        assert!(is_signal(&call.heard[49].1));
    }
}

#[test]
fn frames_of_random_bits_are_decoded_in_every_mode() {
    const BYTES: [usize; 10] = [17, 23, 32, 36, 40, 46, 50, 58, 60, 5];
    let media = audio("octet-align=1");
    let (mut random, mut call) = (Rng::with_seed(2), Call::answering(&media));
    for frame in 0..5000_u32 {
        let kind = random.usize(..BYTES.len());
        let contents = [0xf0, (kind as u8) << 3 | u8::from(random.u8(..8) > 0) << 2];
        let mut packet =
            [&[0x80, 96, 0, 0], &(frame * 320).to_be_bytes(), &[1; 4], &contents[..]].concat();
        packet.extend((0..BYTES[kind]).map(|_| random.u8(..)));
        if random.u8(..10) > 0 {
            call.receive(Channel::Rtp, &packet);
        }
        call.wait(20);
    }
    assert!(call.heard.len() > 4000);
}

#[test]
fn sound_at_full_scale_is_encoded_in_every_mode() {
    let mut random = Rng::with_seed(3);
    for mode in 0..9 {
        let mut call = Call::answering(&audio(&format!("mode-set={mode}")));
        call.key(true);
        for half_period in [1, 2, 7, 40, 320, 0].into_iter().flat_map(|length| [length; 8]) {
            let sound = std::array::from_fn(|at| match at.checked_div(half_period) {
                Some(half) => [i16::MIN, i16::MAX][half % 2],
                None => random.i16(..),
            });
            assert!(call.engine.handle_speech(call.now, &sound).is_some());
        }
    }
}
