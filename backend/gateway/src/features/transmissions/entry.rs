//! One transmission in memory: its record, its sound, and how much of both the database has.

use std::time::{Duration, Instant};

use media::{Coded, Ending, FRAME_TIME, Gap};
use shared::{AccountName, CallId, Hearing, Transmission};

use super::FRAME_MS;

pub(super) struct Entry {
    pub(super) record: Transmission,
    /// Its frames from the start, with a mark for each that is missing. It is `None` once forgotten.
    pub(super) sound: Option<Vec<u8>>,
    pub(super) stored: Progress,
    /// The call whose frames are kept. Every other call has the same ones, and stands by.
    feeder: Option<CallId>,
    /// When the last frame was kept, or the transmission ended.
    pub(super) changed: Instant,
    /// How many calls are still carrying it.
    open_calls: usize,
    /// The number of changes to the record's calls.
    roster: u32,
}

/// A point in an entry's life.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Progress {
    pub(super) bytes: usize,
    pub(super) ms: u32,
    pub(super) roster: u32,
    pub(super) is_complete: bool,
}

/// One desk can get a transmission this much later than another.
const SKEW: Duration = Duration::from_secs(1);
/// A feeder that has brought nothing for this long is replaced by any call that does.
const FEEDER_PATIENCE: Duration = Duration::from_millis(250);
/// A longer transmission, as on an open line, is continued in another.
const LONGEST_MS: u32 = 5 * 60 * 1000;

impl Entry {
    pub(super) fn new(now: Instant, record: Transmission) -> Self {
        let (stored, feeder, open_calls, roster) = Default::default();
        Self { record, sound: Some(Vec::new()), stored, feeder, changed: now, open_calls, roster }
    }

    pub(super) fn progress(&self) -> Progress {
        let bytes = self.sound.as_ref().map_or(0, Vec::len);
        Progress {
            bytes,
            ms: self.record.duration_ms,
            roster: self.roster,
            is_complete: !self.record.live,
        }
    }

    /// Whether a new burst of this call, by the same talker, is this transmission. A desk's own words
    /// reach the other desks through the network, perhaps after the last of them has left.
    pub(super) fn is_open_to(&self, now: Instant, call: CallId, is_spoken: bool) -> bool {
        let is_on_its_way = self.record.spoken_by.is_some() && now < self.changed + SKEW;
        !is_spoken
            && (self.record.live || is_on_its_way)
            && self.record.calls.iter().all(|it| it.call != call)
    }

    pub(super) fn join(&mut self, call: CallId, desk: AccountName) {
        let so_far = self.record.duration_ms;
        let from_ms = if u128::from(so_far) > SKEW.as_millis() { so_far } else { 0 };
        self.record.calls.push(Hearing { call, desk, from_ms, until_ms: None });
        (self.open_calls, self.roster) = (self.open_calls + 1, self.roster + 1);
    }

    /// Whether a frame that comes now belongs to another transmission.
    pub(super) fn is_full(&self, now: Instant) -> bool {
        if self.record.live {
            self.record.duration_ms >= LONGEST_MS
        } else {
            now >= self.changed + SKEW
        }
    }

    /// Takes a frame from one of the calls, and keeps it if that call is the feeder or can become it.
    pub(super) fn add(&mut self, now: Instant, call: CallId, gap: Gap, frame: Coded) {
        let idle = now.saturating_duration_since(self.changed);
        let gap = match self.feeder {
            _ if !self.record.live => return,
            Some(feeder) if feeder == call => gap,
            Some(_) if idle < FEEDER_PATIENCE => return,
            None if idle < FEEDER_PATIENCE => Gap::NONE,
            _ => {
                let missed = idle.div_duration_f64(FRAME_TIME) as u32 - 1;
                if matches!(gap, Gap::Silence(1..)) {
                    Gap::Silence(missed)
                } else {
                    Gap::Loss(missed)
                }
            }
        };
        let (mark, count) = match gap {
            Gap::Silence(count) => (Coded::SILENCE, count),
            Gap::Loss(count) => (Coded::LOST, count),
        };
        for frame in
            std::iter::repeat_n(mark, count.min(LONGEST_MS / FRAME_MS) as usize).chain([frame])
        {
            self.sound.iter_mut().for_each(|sound| sound.extend_from_slice(frame.as_bytes()));
            self.record.duration_ms += FRAME_MS;
            self.record.lost_ms += if frame.is_lost() || !frame.is_intact() { FRAME_MS } else { 0 };
        }
        (self.feeder, self.changed) = (Some(call), now);
    }

    /// Ends one call's part. The transmission ends with its feeder's, unless that call has only left.
    pub(super) fn leave(&mut self, now: Instant, call: CallId, ending: Ending) {
        self.open_calls = self.open_calls.saturating_sub(1);
        let was_feeder = self.feeder.take_if(|feeder| *feeder == call).is_some();
        if !self.record.live {
            return;
        }
        let is_source = was_feeder && self.record.spoken_by.is_some();
        if self.open_calls == 0 || is_source || was_feeder && ending != Ending::Left {
            (self.record.live, self.record.cut_off, self.changed) =
                (false, ending != Ending::Finished, now);
            self.sound.iter_mut().for_each(Vec::shrink_to_fit);
        } else if ending == Ending::Left {
            let hearing = self.record.calls.iter_mut().filter(|it| it.call == call);
            hearing.for_each(|it| it.until_ms = Some(self.record.duration_ms));
            self.roster += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use shared::{CallKind, Timestamp};

    use super::{super::id_for, *};

    /// An entry that two desks hear, each with frames that show which of them brought one.
    struct Shared {
        entry: Entry,
        now: Instant,
        calls: [CallId; 2],
    }

    impl Shared {
        fn new() -> Self {
            let record = serde_json::json!({
                "id": id_for(Timestamp(0)), "kind": CallKind::Group, "started_at": Timestamp(0), "calls": [],
                "duration_ms": 0, "lost_ms": 0, "unrecorded_ms": 0,
                "live": true, "cut_off": false, "emergency": false, "recorded": true,
            });
            let (now, calls) = (Instant::now(), [1, 2].map(|it| CallId(uuid::Uuid::from_u128(it))));
            let mut entry = Entry::new(now, serde_json::from_value(record).unwrap());
            calls.iter().for_each(|call| entry.join(*call, "desk".parse().unwrap()));
            Self { entry, now, calls }
        }

        fn hear(&mut self, desks: &[u8], frames: usize) {
            for _ in 0..frames {
                self.now += FRAME_TIME;
                for &desk in desks {
                    let frame = Coded::new(0, true, &[desk; 17]).unwrap();
                    self.entry.add(self.now, self.calls[usize::from(desk)], Gap::NONE, frame);
                }
            }
        }

        fn sources(&self) -> Vec<Option<u8>> {
            Coded::all(self.entry.sound.as_ref().unwrap())
                .map(|it| it.data().first().copied())
                .collect()
        }
    }

    #[test]
    fn the_sound_goes_on_whole_when_the_desk_that_fed_it_leaves() {
        let mut shared = Shared::new();
        shared.hear(&[0, 1], 5);
        shared.entry.leave(shared.now, shared.calls[0], Ending::Left);
        shared.hear(&[1], 3);
        shared.entry.leave(shared.now, shared.calls[1], Ending::Finished);

        assert_eq!(shared.sources(), [&[Some(0); 5][..], &[Some(1); 3]].concat());
        let Transmission { live, cut_off, lost_ms, calls, .. } = shared.entry.record;
        assert_eq!((live, cut_off, lost_ms), (false, false, 0));
        assert_eq!([calls[0].until_ms, calls[1].until_ms], [Some(100), None]);
    }

    #[test]
    fn a_feeder_that_falls_silent_is_replaced_and_the_gap_is_marked_in_its_place() {
        let mut shared = Shared::new();
        shared.hear(&[0, 1], 5);
        shared.hear(&[1], 20);
        assert_eq!(shared.sources(), [&[Some(0); 5][..], &[None; 12], &[Some(1); 8]].concat());
        assert_eq!((shared.entry.record.duration_ms, shared.entry.record.lost_ms), (500, 240));
    }
}
