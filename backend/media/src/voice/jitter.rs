//! Puts frames back in order and on time, with as little delay as the network allows.
//!
//! A talk burst starts one frame behind its first packet. A frame that misses its turn lengthens
//! the delay, and delay that half a second has not needed is cut out again.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use codec_core::codecs::amr::{AmrFrameType, AmrPayloadFrame};

use super::FRAME_TICKS;
use crate::FRAME_TIME;

/// The frames of one SSRC.
#[derive(Default)]
pub(super) struct JitterBuffer {
    source: Option<Source>,
}

/// The contents of one RTP packet.
pub(crate) struct Arrival {
    pub(super) ssrc: u32,
    pub(super) timestamp: u32,
    pub(super) marker: bool,
    pub(super) frames: Vec<AmrPayloadFrame>,
}

/// One talk burst.
struct Source {
    slots: VecDeque<Option<AmrPayloadFrame>>,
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
    /// Takes a packet. A new burst keeps time with `beat`, which is when another talker next plays.
    pub(super) fn handle_arrival(&mut self, now: Instant, arrival: Arrival, beat: Option<Instant>) {
        let Arrival { mut timestamp, mut marker, frames, .. } = arrival;
        let capacity = MAX_WAITING + frames.len();
        for frame in frames {
            // RFC 4867 4.3.2: NO_DATA only holds a place.
            if frame.frame_type != AmrFrameType::NoData {
                let source = match &mut self.source {
                    Some(source) if !source.ends_at(now, timestamp, marker) => source,
                    source => source.insert(Source::new(now, beat, timestamp)),
                };
                source.insert(now, timestamp, frame);
                source.skip(source.slots.len().saturating_sub(capacity));
            }
            (timestamp, marker) = (timestamp.wrapping_add(FRAME_TICKS), false);
        }
    }

    /// Takes the next turn, and gives its frame. A gap to conceal is a `SpeechLost` frame.
    pub(super) fn play(&mut self, now: Instant) -> Option<AmrPayloadFrame> {
        let source = self.source.as_mut()?;
        // If we were held up ourselves, what is long overdue is dropped.
        let is_stale = now > source.due + FRAME_TIME * MAX_WAITING as u32;
        source.play().filter(|_| !is_stale)
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.source.as_ref().filter(|source| source.is_playing()).map(|source| source.due)
    }
}

impl Source {
    fn new(now: Instant, beat: Option<Instant>, timestamp: u32) -> Self {
        let earliest = now + MARGIN;
        let on_beat = |beat: Instant| {
            let frames = earliest.saturating_duration_since(beat).div_duration_f64(FRAME_TIME);
            beat + FRAME_TIME * frames.ceil() as u32
        };
        Self {
            slots: VecDeque::new(),
            timestamp,
            due: beat.map_or(earliest, on_beat),
            newest: timestamp,
            heard: now,
            missed: 0,
            concealable: 0,
            least_slack: Duration::MAX,
            measured: 0,
        }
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

    fn insert(&mut self, now: Instant, timestamp: u32, frame: AmrPayloadFrame) {
        let slot = frames_between(self.timestamp, timestamp);
        let Ok(slot) = usize::try_from(slot) else {
            return self.note_late(slot.unsigned_abs() - 1);
        };
        if self.slots.len() <= slot {
            self.slots.resize(slot + 1, None);
            self.newest = timestamp;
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
            self.take_slot();
            self.least_slack = self.least_slack.saturating_sub(FRAME_TIME);
        }
    }

    fn play(&mut self) -> Option<AmrPayloadFrame> {
        self.due += FRAME_TIME;
        let Some(frame) = self.take_slot() else {
            self.missed |= 1;
            self.concealable = self.concealable.checked_sub(1)?;
            return Some(AmrPayloadFrame::speech_lost());
        };
        // After a SID the gaps are silence, not loss.
        let silence = matches!(frame.frame_type, AmrFrameType::Sid(_));
        self.concealable = if silence { 0 } else { MAX_CONCEALED };
        Some(frame)
    }

    fn take_slot(&mut self) -> Option<AmrPayloadFrame> {
        self.timestamp = self.timestamp.wrapping_add(FRAME_TICKS);
        self.missed <<= 1;
        self.slots.pop_front().flatten()
    }
}

/// To the nearest frame, and the short way round the wrapping clock.
fn frames_between(from: u32, to: u32) -> i32 {
    let ticks = to.wrapping_sub(from).wrapping_add(FRAME_TICKS / 2).cast_signed();
    ticks.div_euclid(FRAME_TICKS.cast_signed())
}
