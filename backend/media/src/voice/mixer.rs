//! Plays everyone who talks at once, as with dual floor control or several talkers (TS 24.380).

use std::time::{Duration, Instant};

use codec::{Coded, Decoder};

use super::{
    Arrival, Beat, Bursts,
    jitter::{JitterBuffer, Played},
};
use crate::{FRAME_TIME, Frame};

#[derive(Default)]
pub(crate) struct Mixer {
    /// The talkers, of whom the one heard last is last.
    talkers: Vec<Talker>,
    /// While this is set, frames pass undecoded.
    is_deaf: bool,
    /// The beat that a lone talker keeps. Without one, each starts its own.
    pub(crate) beat: Option<Beat>,
}

/// One SSRC. Each needs a decoder of its own, because a frame builds on those before it.
struct Talker {
    ssrc: u32,
    heard: Instant,
    jitter: JitterBuffer,
    decoder: Decoder,
}

/// Nobody can follow more voices than this.
const MAX_TALKERS: usize = 4;
const FORGOTTEN_AFTER: Duration = Duration::from_secs(2);

impl Mixer {
    pub(crate) fn set_listening(&mut self, is_listening: bool) {
        self.is_deaf = !is_listening;
        if self.is_deaf {
            self.talkers.iter_mut().for_each(|talker| talker.decoder = Decoder::default());
        }
    }

    pub(crate) fn handle_arrival(
        &mut self,
        now: Instant,
        arrival: Arrival,
        burst: Option<u32>,
        bursts: &mut Bursts,
    ) {
        let ssrc = arrival.ssrc;
        let known = self.talkers.extract_if(.., |talker| talker.ssrc == ssrc).next();
        let (jitter, decoder) = known.map(|it| (it.jitter, it.decoder)).unwrap_or_default();
        let mut talker = Talker { ssrc, heard: now, jitter, decoder };
        self.talkers.retain(|other| now < other.heard + FORGOTTEN_AFTER);
        self.talkers.drain(..self.talkers.len().saturating_sub(MAX_TALKERS - 1));
        talker.jitter.handle_arrival(
            now,
            arrival,
            burst,
            self.poll_timeout().map(Beat).or(self.beat),
        );
        talker.jitter.take_skipped().for_each(|slot| bursts.pass(now, slot, false));
        self.talkers.push(talker);
    }

    /// Gives the next frame that is due, as the sum of every talker's.
    pub(crate) fn poll_frame(&mut self, now: Instant, bursts: &mut Bursts) -> Option<Frame> {
        while let Some(turn) = self.poll_timeout().filter(|turn| *turn <= now) {
            let frames = self.talkers.iter_mut().filter_map(|talker| {
                talker.jitter.poll_timeout().filter(|due| *due < turn + FRAME_TIME)?;
                let frame = talker.play(now, bursts).filter(|_| !self.is_deaf)?;
                talker.decoder.decode(&frame)
            });
            let sum = frames.reduce(|a, b| std::array::from_fn(|at| a[at].saturating_add(b[at])));
            if sum.is_some() {
                return sum;
            }
        }
        None
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.talkers.iter().filter_map(|talker| talker.jitter.poll_timeout()).min()
    }
}

impl Talker {
    fn play(&mut self, now: Instant, bursts: &mut Bursts) -> Option<Coded> {
        let played = self.jitter.play(now);
        self.jitter.take_skipped().for_each(|slot| bursts.pass(now, slot, false));
        match played? {
            Played::Frame(slot) => {
                bursts.pass(now, slot, true);
                Some(slot.frame)
            }
            Played::Concealment => {
                bursts.conceal(self.ssrc);
                Some(Coded::LOST)
            }
        }
    }
}
