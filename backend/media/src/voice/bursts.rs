//! Divides a call's voice into talk bursts, and says whose each is.
//!
//! Voice and floor control come on different sockets, so either may be the first to show a new
//! talker, and a server may give every talker the same SSRC. A burst therefore takes a [`Turn`] only
//! if no other is using it. Where that leaves doubt, the talker is unknown rather than guessed.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use codec::Coded;

use super::{Arrival, Ending, Gap, Passage, Talker, frames_between, jitter::Slot};
use crate::{FRAME_TIME, floor::Turn};

#[derive(Default)]
pub(crate) struct Bursts {
    heard: Vec<Burst>,
    /// The number of our own burst, and when its last frame left.
    own: Option<(u32, Instant)>,
    last_number: u32,
    /// The number of the turn that has the floor.
    turn: Option<u32>,
    /// This is `None` unless somebody takes the passages.
    passages: Option<VecDeque<Passage>>,
}

/// Somebody else's talk burst.
struct Burst {
    number: u32,
    ssrc: u32,
    turn: Option<u32>,
    talker: Talker,
    began: Instant,
    /// When a frame of it last came or was played.
    active: Instant,
    /// How many packets in a row have come since the floor went to somebody who is not yet heard.
    overdue: u32,
    last: Option<(Slot, Instant)>,
    is_cut_off: bool,
}

/// A burst's Floor Taken may come this long after its first packet.
const NAMING: Duration = Duration::from_millis(500);
/// A burst has stopped after this long, which is more than a frame waits or a pausing talker sends nothing.
const STOPPED: Duration = Duration::from_millis(250);
/// Where no floor control tells the end of a burst, a pause of this length does.
const LONG_PAUSE: Duration = Duration::from_secs(1);
/// A server that marks no change of talker has made one, if its SSRC goes on for this many packets.
const MOST_OVERDUE: u32 = 10;
/// A timestamp that is this many frames off the clock belongs to another timeline.
const MOST_SKEW: u32 = 50;
const MOST_BURSTS: usize = 8;

impl Bursts {
    pub(crate) fn keep_passages(&mut self) {
        self.passages.get_or_insert_default();
    }

    /// Gives the number of the burst that a packet belongs to. Comfort noise begins none.
    pub(crate) fn assign(
        &mut self,
        now: Instant,
        packet: &Arrival,
        turn: Option<&Turn>,
    ) -> Option<u32> {
        let has_speech = packet.frames.iter().any(|frame| frame.mode().is_some());
        let is_using = |burst: &Burst, turn: &Turn| {
            burst.turn == Some(turn.number)
                && (burst.ssrc == packet.ssrc || now < burst.active + STOPPED)
        };
        let free = turn.filter(|turn| !self.heard.iter().any(|burst| is_using(burst, turn)));
        if let Some(burst) = self.heard.iter_mut().rfind(|burst| burst.ssrc == packet.ssrc) {
            if burst.talker == Talker::Awaited && (free.is_some() || now >= burst.began + NAMING) {
                burst.take(free);
            }
            let has_floor_moved =
                turn.map(|it| it.number) != burst.turn && turn.is_none_or(|it| !it.is_shared);
            burst.overdue = if has_floor_moved && free.is_some() { burst.overdue + 1 } else { 0 };
            if !(has_speech && has_floor_moved && (packet.marker || burst.overdue > MOST_OVERDUE)) {
                if has_speech || burst.turn.is_some() {
                    burst.active = now;
                }
                return Some(burst.number);
            }
        }
        has_speech.then(|| self.begin(now, packet.ssrc, free))
    }

    /// Takes a frame that has left the jitter buffer.
    pub(super) fn pass(&mut self, now: Instant, slot: Slot, is_played: bool) {
        let Some(burst) = self.heard.iter_mut().find(|burst| Some(burst.number) == slot.burst)
        else {
            return;
        };
        let gap = burst
            .last
            .replace((slot, now))
            .map_or(Gap::NONE, |(last, at)| gap(&last, &slot, now.saturating_duration_since(at)));
        if !slot.frame.is_silent() {
            burst.active = now;
        }
        let (burst, talker) = (burst.number, burst.talker.clone());
        self.tell(Passage::Voice { burst, talker, gap, frame: slot.frame, is_played });
    }

    pub(super) fn conceal(&mut self, ssrc: u32) {
        if let Some(burst) =
            self.heard.iter().rfind(|burst| burst.ssrc == ssrc && burst.last.is_some())
        {
            self.tell(Passage::Concealed { burst: burst.number });
        }
    }

    /// Takes the frames of a packet that we send.
    pub(crate) fn speak(&mut self, now: Instant, frames: &[Coded]) {
        let (burst, last) = self.own.unwrap_or_else(|| (self.next_number(), now));
        self.own = Some((burst, now));
        let pause =
            now.saturating_duration_since(last).saturating_sub(FRAME_TIME * frames.len() as u32);
        let mut gap = if pause > STOPPED { Gap::Silence(frames_in(pause)) } else { Gap::NONE };
        for &frame in frames {
            let gap = std::mem::replace(&mut gap, Gap::NONE);
            self.tell(Passage::Voice {
                burst,
                talker: Talker::Ourselves,
                gap,
                frame,
                is_played: false,
            });
        }
    }

    pub(crate) fn end_own(&mut self, ending: Ending) {
        if let Some((burst, _)) = self.own.take() {
            self.tell(Passage::Ended { burst, ending });
        }
    }

    /// Ends the bursts that are over. `turn` has the floor, and `cut_turn` was the last to be cut off.
    pub(crate) fn settle(&mut self, now: Instant, turn: Option<u32>, cut_turn: Option<u32>) {
        self.turn = turn;
        for burst in self.heard.iter_mut().filter(|burst| burst.turn.is_some()) {
            burst.is_cut_off |= burst.turn == cut_turn;
        }
        while let Some(over) =
            self.heard.iter().position(|burst| self.end_of(burst).is_some_and(|end| end <= now))
        {
            self.end(over, Ending::Finished);
        }
    }

    /// Ends every burst, as the call ends.
    pub(crate) fn close(&mut self, now: Instant) {
        self.end_own(Ending::Left);
        while let Some(burst) = self.heard.first() {
            let is_going_on = burst.turn == self.turn && now < burst.active + STOPPED;
            self.end(0, if is_going_on { Ending::Left } else { Ending::Finished });
        }
    }

    pub(crate) fn poll_passage(&mut self) -> Option<Passage> {
        self.passages.as_mut()?.pop_front()
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.heard.iter().filter_map(|burst| self.end_of(burst)).min()
    }

    fn begin(&mut self, now: Instant, ssrc: u32, turn: Option<&Turn>) -> u32 {
        if self.heard.len() == MOST_BURSTS {
            self.end(0, Ending::Finished);
        }
        let (number, talker) = (self.next_number(), Talker::Awaited);
        let (overdue, last, is_cut_off) = Default::default();
        let mut burst = Burst {
            number,
            ssrc,
            turn: None,
            talker,
            began: now,
            active: now,
            overdue,
            last,
            is_cut_off,
        };
        if turn.is_some() {
            burst.take(turn);
        }
        self.heard.push(burst);
        number
    }

    /// Gives when a burst ends if nothing more comes. One that has the floor lasts for as long as that.
    fn end_of(&self, burst: &Burst) -> Option<Instant> {
        match burst.turn {
            None => Some(burst.active + LONG_PAUSE),
            turn => (turn != self.turn).then(|| burst.active + STOPPED),
        }
    }

    fn end(&mut self, place: usize, ending: Ending) {
        let Burst { number, is_cut_off, .. } = self.heard.remove(place);
        self.tell(Passage::Ended {
            burst: number,
            ending: if is_cut_off { Ending::CutOff } else { ending },
        });
    }

    fn next_number(&mut self) -> u32 {
        self.last_number = self.last_number.wrapping_add(1);
        self.last_number
    }

    fn tell(&mut self, passage: Passage) {
        if let Some(passages) = &mut self.passages {
            passages.push_back(passage);
        }
    }
}

impl Burst {
    fn take(&mut self, turn: Option<&Turn>) {
        self.turn = turn.map(|turn| turn.number);
        self.talker =
            turn.and_then(|turn| turn.user.clone()).map_or(Talker::Unknown, Talker::Named);
    }
}

/// Measures what is missing between two frames by their timestamps, unless the clock belies those.
fn gap(last: &Slot, next: &Slot, elapsed: Duration) -> Gap {
    let by_clock = frames_in(elapsed).saturating_sub(1);
    match u32::try_from(frames_between(last.timestamp, next.timestamp) - 1) {
        Ok(missing) if missing > by_clock + MOST_SKEW => Gap::Silence(by_clock),
        Ok(missing) if last.frame.is_silent() || next.follows_pause => Gap::Silence(missing),
        Ok(0) => Gap::NONE,
        Ok(missing) => Gap::Loss(missing),
        Err(_) => Gap::Silence(by_clock),
    }
}

fn frames_in(time: Duration) -> u32 {
    time.div_duration_f64(FRAME_TIME).round() as u32
}
