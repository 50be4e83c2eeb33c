use media::{Bitrate, Channel, Settings};

use crate::support::*;

/// The modes of octet-aligned packets of one frame.
fn modes(packets: &[Vec<u8>]) -> Vec<u8> {
    packets.iter().map(|packet| packet[13] >> 3 & 0x0f).collect()
}

#[test]
fn the_best_allowed_mode_up_to_the_setting_is_used() {
    for (mode_set, mode) in [("", 2), ("mode-set=0,1", 1), ("mode-set=0,8", 0), ("mode-set=7,8", 7)]
    {
        assert_eq!(modes(&burst(&audio(&format!("octet-align=1;{mode_set}")), 3)), [mode; 3]);
    }
    let settings = Settings { bitrate: Bitrate::Bps23850, ..Settings::default() };
    assert_eq!(modes(&Call::new(terms(&audio("octet-align=1")), settings, true).speak(1)), [8]);
}

#[test]
fn a_mode_request_is_followed_a_step_every_other_frame() {
    let media = audio("octet-align=1");
    let mut request = burst(&media, 1).remove(0);
    let mut call = Call::answering(&media);
    call.key(true);
    call.speak(1);
    for (requested, expected) in [(0, [2, 1, 1, 0]), (8, [0, 1, 1, 2]), (15, [2; 4])] {
        request[12] = requested << 4;
        call.receive(Channel::Rtp, &request);
        assert_eq!(modes(&call.speak(4)), expected);
    }
}

#[test]
fn each_burst_starts_with_a_marker_and_the_clock_runs_on_between_them() {
    let mut call = Call::answering(AUDIO);
    call.key(true);
    let mut packets = call.speak(2);
    call.key(false);
    assert!(call.speak(3).is_empty());
    call.key(true);
    packets.extend(call.speak(2));
    call.wait(1000);
    packets.extend(call.speak(1));

    let sequence = |packet: &[u8]| u16::from_be_bytes([packet[2], packet[3]]);
    let headers = packets.iter().map(|packet| {
        let frames = timestamp(packet).wrapping_sub(timestamp(&packets[0])) / 320;
        (packet[1] >> 7, sequence(packet).wrapping_sub(sequence(&packets[0])), frames)
    });
    assert_eq!(Vec::from_iter(headers), [(1, 0, 0), (0, 1, 1), (1, 2, 5), (0, 3, 6), (1, 4, 57)]);
}

#[test]
fn frames_waiting_for_a_longer_packet_are_forgotten_when_the_key_goes_up() {
    let mut call = Call::answering(&format!("{AUDIO}a=ptime:60\r\na=maxptime:40\r\n"));
    call.key(true);
    assert_eq!(call.speak(5).len(), 2);
    call.key(false);
    call.key(true);
    assert!(call.speak(1).is_empty());
}
