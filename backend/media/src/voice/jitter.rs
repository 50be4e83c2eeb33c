//! Puts frames back in order and on time, with as little delay as the network allows.
//!
//! A talk burst starts one frame behind its first packet. A frame that misses its turn lengthens
//! the delay, and delay that half a second has not needed is cut out again.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use codec::Coded;

use super::{Beat, FRAME_TICKS, frames_between};
use crate::FRAME_TIME;

/// The frames of one SSRC.
#[derive(Default)]
pub(super) struct JitterBuffer {
    source: Option<Source>,
}

/// A frame in its place.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) frame: Coded,
    pub(super) timestamp: u32,
    /// Whether its packet says that the talker sent nothing just before it.
    pub(super) follows_pause: bool,
    pub(super) burst: Option<u32>,
}

/// What is heard in one turn.
pub(super) enum Played {
    Frame(Slot),
    Concealment,
}

/// The contents of one RTP packet.
pub(crate) struct Arrival {
    pub(super) ssrc: u32,
    pub(super) timestamp: u32,
    pub(super) marker: bool,
    pub(super) frames: Vec<Coded>,
}

/// One talk burst.
struct Source {
    slots: VecDeque<Option<Slot>>,
    /// The frames that have been passed over, until they are taken.
    skipped: Vec<Slot>,
    /// The timestamp of the first slot, and when it plays.
    timestamp: u32,
    due: Instant,
    newest: u32,
    heard: Instant,
    /// A bit for each slot that was empty at its turn, the latest lowest.
    missed: u64,
    /// How many more empty slots are concealed before the burst counts as over.
    concealable: u8,
    /// The least time that a frame has had to spare, among the last `measured`.
    least_slack: Duration,
    measured: u32,
}

const MARGIN: Duration = FRAME_TIME;
/// The most frames that wait ahead of a packet: 120 ms.
const MAX_WAITING: usize = 6;
const MAX_CONCEALED: u8 = 3;
const MEASURED_FRAMES: u32 = 25;
/// A timestamp more frames away than this belongs to another timeline.
const TIMELINE_JUMP: i32 = 50;
/// After this long without a new frame, no packet is a straggler.
const STRAGGLERS: Duration = Duration::from_millis(500);

impl JitterBuffer {
    /// Takes a packet of a burst. A new schedule keeps time with `beat`.
    pub(super) fn handle_arrival(
        &mut self,
        now: Instant,
        arrival: Arrival,
        burst: Option<u32>,
        beat: Option<Beat>,
    ) {
        let Arrival { mut timestamp, mut marker, frames, .. } = arrival;
        let (capacity, mut follows_pause) = (MAX_WAITING + frames.len(), marker);
        for frame in frames {
            // RFC 4867 4.3.2: NO_DATA only holds a place.
            let is_empty = frame.frame_type() == Coded::SILENCE.frame_type();
            if !is_empty {
                let source = match &mut self.source {
                    Some(source) if !source.ends_at(now, timestamp, marker) => source,
                    source => {
                        let skipped = source.take().map(Source::into_unplayed).unwrap_or_default();
                        source.insert(Source { skipped, ..Source::new(now, beat, timestamp) })
                    }
                };
                source.insert(now, Slot { frame, timestamp, follows_pause, burst });
                source.skip(source.slots.len().saturating_sub(capacity));
            }
            (timestamp, marker, follows_pause) =
                (timestamp.wrapping_add(FRAME_TICKS), false, is_empty);
        }
    }

    /// Takes the next turn. If we were held up ourselves, what is long overdue is passed over.
    pub(super) fn play(&mut self, now: Instant) -> Option<Played> {
        let source = self.source.as_mut()?;
        let is_stale = now > source.due + FRAME_TIME * MAX_WAITING as u32;
        match source.play()? {
            played if !is_stale => return Some(played),
            Played::Frame(frame) => source.skipped.push(frame),
            Played::Concealment => {}
        }
        None
    }

    /// Takes the frames that came in time and were passed over, which a recording still wants.
    pub(super) fn take_skipped(&mut self) -> impl Iterator<Item = Slot> {
        self.source.iter_mut().flat_map(|source| source.skipped.drain(..))
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.source.as_ref().filter(|source| source.is_playing()).map(|source| source.due)
    }
}

impl Source {
    fn new(now: Instant, beat: Option<Beat>, timestamp: u32) -> Self {
        let earliest = now + MARGIN;
        Self {
            slots: VecDeque::new(),
            skipped: Vec::new(),
            timestamp,
            due: beat.map_or(earliest, |beat| beat.next(earliest)),
            newest: timestamp,
            heard: now,
            missed: 0,
            concealable: 0,
            least_slack: Duration::MAX,
            measured: 0,
        }
    }

    fn into_unplayed(mut self) -> Vec<Slot> {
        self.skip(self.slots.len());
        self.skipped
    }

    fn is_playing(&self) -> bool {
        !self.slots.is_empty() || self.concealable > 0
    }

    /// Whether a frame is better played on a new schedule than fitted into this one.
    fn ends_at(&self, now: Instant, timestamp: u32, marker: bool) -> bool {
        let slot = frames_between(self.timestamp, timestamp);
        let is_newest = frames_between(self.newest, timestamp) > 0;
        let ran_dry = self.slots.is_empty() && (marker || slot < 0 || !self.is_playing());
        slot.abs() > TIMELINE_JUMP || now >= self.heard + STRAGGLERS || (is_newest && ran_dry)
    }

    fn insert(&mut self, now: Instant, frame: Slot) {
        let slot = frames_between(self.timestamp, frame.timestamp);
        let Ok(slot) = usize::try_from(slot) else {
            return self.note_late(slot.unsigned_abs() - 1);
        };
        if self.slots.len() <= slot {
            self.slots.resize(slot + 1, None);
            self.newest = frame.timestamp;
        }
        if self.slots[slot].is_none() {
            self.slots[slot] = Some(frame);
            self.heard = now;
            self.note_slack((self.due + FRAME_TIME * slot as u32).saturating_duration_since(now));
        }
    }

    /// A copy of a frame that was played says nothing about the network. One that was missed does.
    fn note_late(&mut self, turns_ago: u32) {
        let turn = 1_u64.checked_shl(turns_ago).unwrap_or(0);
        if self.missed & turn != 0 && self.slots.len() < MAX_WAITING {
            self.missed &= !turn;
            self.due += FRAME_TIME;
            (self.least_slack, self.measured) = (Duration::MAX, 0);
        }
    }

    fn note_slack(&mut self, slack: Duration) {
        self.least_slack = self.least_slack.min(slack);
        self.measured += 1;
        if self.measured == MEASURED_FRAMES {
            let spare = self.least_slack.saturating_sub(MARGIN);
            self.skip((spare.as_millis() / FRAME_TIME.as_millis()) as usize);
            (self.least_slack, self.measured) = (Duration::MAX, 0);
        }
    }

    /// Drops the oldest slots, so that those behind them play sooner.
    fn skip(&mut self, slots: usize) {
        for _ in 0..slots {
            let frame = self.take_slot();
            self.skipped.extend(frame);
            self.least_slack = self.least_slack.saturating_sub(FRAME_TIME);
        }
    }

    fn play(&mut self) -> Option<Played> {
        self.due += FRAME_TIME;
        let Some(frame) = self.take_slot() else {
            self.missed |= 1;
            self.concealable = self.concealable.checked_sub(1)?;
            return Some(Played::Concealment);
        };
        // After a SID the gaps are silence, not loss.
        self.concealable = if frame.frame.is_silent() { 0 } else { MAX_CONCEALED };
        Some(Played::Frame(frame))
    }

    fn take_slot(&mut self) -> Option<Slot> {
        self.timestamp = self.timestamp.wrapping_add(FRAME_TICKS);
        self.missed <<= 1;
        self.slots.pop_front().flatten()
    }
}
