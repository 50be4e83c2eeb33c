//! No voice packet leaves unless the key is held and the floor granted, whatever the order of
//! events. The judge here knows only what went in and what came out.

use std::time::{Duration, Instant};

use fastrand::Rng;
use media::{Channel, Settings};

use crate::support::*;

const LIMIT: Duration = Duration::from_secs(2);

#[derive(Default)]
struct Judge {
    floor_control: bool,
    on_hold: bool,
    key_down: bool,
    /// Whether a Floor Request has left in this press, and no Floor Release since.
    requested: bool,
    /// When the microphone was allowed to open in this press.
    opened: Option<Instant>,
    /// Whether this press has lost its turn.
    spent: bool,
}

#[test]
fn voice_leaves_only_with_the_key_held_and_the_floor_granted() {
    let (mut spoken, mut withheld) = (0, 0);
    for seed in 0..400 {
        let mut random = Rng::with_seed(seed);
        let mut judge = Judge { floor_control: seed % 8 != 0, ..Judge::default() };
        let settings = Settings { talk_limit: LIMIT, ..Settings::default() };
        let mut call = Call::new(terms(&judge.media()), settings, false);
        for step in 0..150 {
            judge.act(&mut call, &mut random, seed);
            let allowed = judge.key_down
                && !(judge.spent || judge.on_hold)
                && judge.opened.is_some_and(|opened| call.now < opened + LIMIT);
            if allowed && step % 4 != 0 {
                continue;
            }
            let left = call.engine.handle_speech(call.now, &signal(step)).is_some();
            assert!(allowed || !left, "voice left: seed {seed}, step {step}");
            assert!(call.take_sent(Channel::Rtp).is_empty());
            *if left { &mut spoken } else { &mut withheld } += 1;
        }
    }
    assert!(spoken > 500 && withheld > 500, "{spoken} spoken and {withheld} withheld");
}

impl Judge {
    fn media(&self) -> String {
        let hold = if self.on_hold { "a=sendonly\r\n" } else { "" };
        format!("{AUDIO}{hold}{}", if self.floor_control { FLOOR } else { "" })
    }

    fn act(&mut self, call: &mut Call, random: &mut Rng, seed: u64) {
        let mut must_release = false;
        match random.u8(..40) {
            0..8 => {
                if !self.key_down {
                    (self.key_down, self.spent, self.requested) = (true, false, false);
                    self.opened = (!self.floor_control).then_some(call.now);
                }
                call.key(true);
            }
            8..12 => {
                self.key_down = false;
                call.key(false);
            }
            12..18 => call.wait(random.u64(..900)),
            18 => {
                let had_control = self.floor_control;
                self.floor_control ^= random.u8(..4) == 0;
                self.on_hold = random.u8(..4) == 0;
                self.spent |= self.on_hold || had_control != self.floor_control;
                call.engine.handle_terms(call.now, terms(&self.media()));
            }
            _ => {
                let subtypes = [GRANTED, GRANTED, GRANTED, TAKEN, DENY, IDLE, REVOKE, POSITION];
                let subtype = random.choice(subtypes).unwrap();
                let ack = if random.bool() { WANTS_ACK } else { 0 };
                call.server_says(subtype | ack, &[(2, &[0, random.u8(..8)]), (3, &[1, 0])]);
                match subtype {
                    _ if !self.floor_control => {}
                    GRANTED if !self.key_down => must_release = true,
                    GRANTED if self.requested => self.opened = self.opened.or(Some(call.now)),
                    TAKEN | IDLE | REVOKE => self.spent |= self.opened.is_some(),
                    DENY => self.spent |= self.requested && self.opened.is_none(),
                    _ => {}
                }
            }
        }
        let sent = call.floor_sent();
        assert!(!must_release || sent.contains(&RELEASE), "a grant was kept: seed {seed}");
        for subtype in sent {
            if subtype == REQUEST {
                assert!(self.key_down && !self.spent, "a request without a press: seed {seed}");
                self.requested = true;
            } else if subtype == RELEASE {
                self.spent |= self.requested;
                self.requested = false;
            }
        }
    }
}
