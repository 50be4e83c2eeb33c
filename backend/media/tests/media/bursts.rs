//! Who spoke each talk burst, how it ended, and which frames it had.

use std::collections::BTreeMap;

use media::{Channel, Coded, Ending, Gap, Passage, Speech, Talker};

use crate::support::*;

const GRANTED_PARTY: u8 = 4;

#[derive(Debug, Default, PartialEq)]
struct Burst {
    talker: String,
    frames: usize,
    lost: u32,
    ending: Option<Ending>,
}

/// A floor server that relays talkers, on one timeline.
struct Server {
    call: Call,
    packets: std::vec::IntoIter<Vec<u8>>,
}

impl Server {
    fn new() -> Self {
        Self {
            call: Call::answering(&format!("{AUDIO}{FLOOR}")),
            packets: burst(AUDIO, 100).into_iter(),
        }
    }

    fn names(&mut self, user: &str) {
        self.call.server_says(TAKEN, &[(GRANTED_PARTY, user.as_bytes())]);
    }

    /// Relays packets from an SSRC in real time. The first has the marker bit if they `are_marked`.
    fn relays(&mut self, count: usize, ssrc: u8, are_marked: bool) {
        for place in 0..count {
            let mut packet = self.packets.next().unwrap();
            packet[1] = packet[1] & 0x7f | u8::from(are_marked && place == 0) << 7;
            packet[8..12].copy_from_slice(&[0, 0, 0, ssrc]);
            self.call.receive(Channel::Rtp, &packet);
            self.call.wait(20);
        }
    }

    fn finish(mut self) -> Vec<Burst> {
        self.call.server_says(IDLE, &[]);
        self.call.wait(2000);
        bursts(&mut self.call)
    }
}

fn bursts(call: &mut Call) -> Vec<Burst> {
    let mut bursts = BTreeMap::<_, Burst>::new();
    while let Some(passage) = call.engine.poll_passage() {
        match passage {
            Passage::Voice { burst, talker, gap, .. } => {
                let burst = bursts.entry(burst).or_default();
                burst.talker = if let Talker::Named(user) = talker {
                    user.to_string()
                } else {
                    format!("{talker:?}")
                };
                burst.frames += 1;
                burst.lost += if let Gap::Loss(frames) = gap { frames } else { 0 };
            }
            Passage::Ended { burst, ending } => {
                bursts.entry(burst).or_default().ending = Some(ending)
            }
            Passage::Concealed { .. } => {}
        }
    }
    bursts.into_values().collect()
}

fn whole(talker: &str, frames: usize) -> Burst {
    Burst { talker: talker.to_owned(), frames, lost: 0, ending: Some(Ending::Finished) }
}

#[test]
fn each_talker_gets_their_own_words_whether_the_floor_or_the_voice_comes_first() {
    for (second_ssrc, is_idle_between, early) in [
        (2, true, 0),
        (2, false, 0),
        (2, true, 3),
        (2, false, 3),
        (1, true, 0),
        (1, false, 0),
        (1, true, 3),
    ] {
        let mut server = Server::new();
        server.names("a");
        server.relays(30, 1, true);
        server.names("a");
        server.relays(10, 1, false);
        if is_idle_between {
            server.call.server_says(IDLE, &[]);
        }
        server.relays(early, second_ssrc, true);
        server.names("b");
        server.relays(20 - early, second_ssrc, early == 0);
        assert_eq!(
            server.finish(),
            [whole("a", 40), whole("b", 20)],
            "{second_ssrc} {is_idle_between} {early}"
        );
    }
}

#[test]
fn packets_that_trail_the_next_floor_taken_stay_with_their_talker() {
    let mut server = Server::new();
    server.names("a");
    server.relays(20, 1, true);
    server.names("b");
    server.relays(3, 1, false);
    server.relays(20, 2, true);
    assert_eq!(server.finish(), [whole("a", 23), whole("b", 20)]);
}

#[test]
fn voice_that_the_floor_never_names_is_nobodys() {
    let mut server = Server::new();
    server.relays(40, 1, true);
    server.names("b");
    server.relays(20, 2, true);
    assert_eq!(server.finish(), [whole("Unknown", 40), whole("b", 20)]);
}

#[test]
fn lost_packets_are_counted_and_a_pause_is_not() {
    let mut server = Server::new();
    server.names("a");
    for is_pause in [true, false, true] {
        server.relays(10, 1, is_pause);
        server.packets.nth(6);
        server.call.wait(7 * 20);
    }
    assert_eq!(server.finish(), [Burst { lost: 7, ..whole("a", 30) }]);
}

#[test]
fn frames_that_are_passed_over_after_a_stall_are_still_reported() {
    let mut server = Server::new();
    server.names("a");
    server.relays(10, 1, true);
    server.call.wait(600);
    for mut packet in server.packets.by_ref().take(30) {
        packet[8..12].copy_from_slice(&[0, 0, 0, 1]);
        server.call.receive(Channel::Rtp, &packet);
    }
    server.call.wait(500);
    assert!(server.call.heard.len() < 30);
    assert_eq!(server.finish(), [whole("a", 40)]);
}

#[test]
fn a_burst_is_cut_off_by_our_override_or_by_silence_and_is_left_when_the_call_ends() {
    let overriding: fn(&mut Call) = |call| {
        call.engine.set_overriding(true);
        call.key(true);
        call.server_says(GRANTED, &[]);
    };
    let cases: [(fn(&mut Call), _); 3] = [
        (overriding, Ending::CutOff),
        (|call| call.wait(5000), Ending::CutOff),
        (|call| call.engine.handle_end(call.now), Ending::Left),
    ];
    for (interrupt, ending) in cases {
        let mut server = Server::new();
        server.names("a");
        server.relays(10, 1, true);
        interrupt(&mut server.call);
        assert_eq!(server.finish(), [Burst { ending: Some(ending), ..whole("a", 10) }]);
    }
}

#[test]
fn our_own_burst_has_only_what_left_and_says_whether_it_was_revoked() {
    let mut call = Server::new().call;
    for is_revoked in [false, true] {
        call.key(true);
        call.speak(2);
        call.server_says(GRANTED, &[]);
        call.speak(5);
        if is_revoked {
            call.server_says(REVOKE, &[]);
            call.speak(2);
        }
        call.key(false);
        call.server_says(IDLE, &[]);
    }
    assert_eq!(
        bursts(&mut call),
        [whole("Ourselves", 5), Burst { ending: Some(Ending::CutOff), ..whole("Ourselves", 5) }]
    );
}

#[test]
fn an_encoded_frame_passes_as_it_is_unless_the_peer_takes_only_another_mode() {
    let mut encoder = codec::Encoder::default();
    let frames = Vec::from_iter((0..30).map(|index| encoder.encode(2, &signal(index)).unwrap()));
    for (modes, mode) in [("0,1,2", 2), ("1", 1)] {
        let media = audio(&format!("octet-align=1;mode-set={modes}"));
        let [mut talker, mut listener] = [(); 2].map(|()| Call::answering(&media));
        talker.key(true);
        for frame in &frames {
            let packet = talker
                .engine
                .handle_microphone(talker.now, &Speech::Coded(*frame))
                .unwrap()
                .datagram;
            let sent = Coded::all(&packet[13..]).next().unwrap();
            assert_eq!((sent.mode(), sent == *frame), (Some(mode), mode == 2));
            listener.receive(Channel::Rtp, &packet);
            [&mut talker, &mut listener].into_iter().for_each(|call| call.wait(20));
        }
        assert!(listener.heard[10..].iter().all(|(_, frame)| is_signal(frame)), "mode {mode}");
    }
}
