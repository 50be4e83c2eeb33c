//! What waits for the database, and what goes into each commit.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    sync::Arc,
    time::{Duration, Instant},
};

use shared::{Alert, CallState, Sighting, Timestamp};
use tokio::sync::oneshot;

use crate::store::{LiveRecord, TimedRecord};

/// A record that has waited this long for the database goes to the spool.
const DATABASE_PATIENCE: Duration = Duration::from_millis(250);
/// Positions gather for this long, so that many share a commit.
const POSITION_GATHERING: Duration = Duration::from_millis(100);
/// A request waits for the commit before its own, so none writes more records or positions than this.
const RECORDS_PER_COMMIT: usize = 64;
const POSITIONS_PER_COMMIT: usize = 256;
/// Alerts may fill the queue to this length, and the other records to half of it.
const MAX_RECORDS: usize = 100_000;
/// Past this many waiting positions, new ones are left out of the history.
const MAX_POSITIONS: usize = 10_000;

/// What has become of a record.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fate {
    /// The database does not have the record yet. It is in the spool, if that could be written.
    Unstored,
    Stored,
}

type Observer = Arc<dyn Fn(Fate) + Send + Sync>;

#[derive(Default)]
pub(super) struct Queue {
    /// The records that the database lacks, oldest first.
    records: VecDeque<Entry>,
    positions: VecDeque<(Instant, Sighting)>,
    counts: Counts,
    /// The records up to this count go to the spool at once.
    urgent_through: u64,
    /// Those who wait for a count of secured records, lowest first. A burst makes thousands wait, and
    /// to wake them all at each commit would starve the next one.
    waiters: VecDeque<(u64, oneshot::Sender<()>)>,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) timed: Arc<TimedRecord>,
    pub(super) observer: Observer,
    queued_at: Instant,
}

/// How far the queue has come since its start. Records pass each stage in their order.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    pub(super) queued: u64,
    /// The records that are stored or have been offered to the spool.
    pub(super) secured: u64,
    pub(super) stored: u64,
    /// The commits that have failed.
    pub(super) failures: u64,
}

/// The oldest records of each queue. They stay there until the commit is confirmed.
#[derive(Default)]
pub(super) struct Commit {
    pub(super) records: Vec<Arc<TimedRecord>>,
    /// How many of the queue's records those stand for, with the ones that they replace.
    covered: usize,
    pub(super) sightings: Vec<Sighting>,
}

impl Queue {
    /// Starts with the records of dead processes, and ends the calls that were live when they died.
    pub(super) fn inheriting(left: Vec<TimedRecord>, now: Timestamp) -> Self {
        let calls = left.iter().filter_map(|timed| match &timed.record {
            LiveRecord::Call(call) => Some((call.id, call)),
            _ => None,
        });
        let last_revisions = BTreeMap::from_iter(calls).into_values();
        let endings: Vec<_> =
            last_revisions.filter_map(|call| mcptt::call::interrupted(call, now)).collect();
        let endings = endings
            .into_iter()
            .map(|call| TimedRecord { at: now, record: LiveRecord::Call(call.into()) });

        let (observer, queued_at): (Observer, _) = (Arc::new(|_| ()), Instant::now());
        let entry = |timed| Entry { timed: Arc::new(timed), observer: observer.clone(), queued_at };
        let records: VecDeque<_> = left.into_iter().chain(endings).map(entry).collect();
        let counts = Counts {
            queued: records.len() as u64,
            secured: records.len() as u64,
            ..Counts::default()
        };
        Self { records, counts, ..Self::default() }
    }

    pub(super) fn counts(&self) -> Counts {
        self.counts
    }

    pub(super) fn is_empty(&self) -> bool {
        self.records.is_empty() && self.positions.is_empty()
    }

    /// Returns `false` if there is no room for the record.
    pub(super) fn push(&mut self, now: Instant, timed: TimedRecord, observer: Observer) -> bool {
        let is_alert = matches!(timed.record, LiveRecord::Alert(_));
        // An answer is all that settles a request to call the desk, and it is heard before any
        // commit. So it goes to the spool at once, where a kill cannot take it.
        let is_urgent = match &timed.record {
            LiveRecord::Call(call) => call.request.is_some() && call.state == CallState::Active,
            _ => false,
        };
        let has_room = self.records.len() < if is_alert { MAX_RECORDS } else { MAX_RECORDS / 2 };
        if has_room {
            self.records.push_back(Entry { timed: Arc::new(timed), observer, queued_at: now });
            self.counts.queued += 1;
            if is_urgent {
                self.urgent_through = self.counts.queued;
            }
        }
        has_room
    }

    /// In a full queue a position replaces the user's latest, so that their last one is stored.
    pub(super) fn push_position(&mut self, now: Instant, sighting: Sighting) {
        if self.positions.len() < MAX_POSITIONS {
            return self.positions.push_back((now, sighting));
        }
        // The front of the queue may be in a commit that is under way.
        let mut replaceable = self.positions.range_mut(POSITIONS_PER_COMMIT..);
        if let Some((_, latest)) = replaceable.rfind(|(_, other)| other.user == sighting.user) {
            *latest = sighting;
        }
    }

    pub(super) fn commit_due(&self) -> Option<Instant> {
        let positions =
            self.positions.front().map(|(queued_at, _)| *queued_at + POSITION_GATHERING);
        self.records.front().map(|entry| entry.queued_at).or(positions)
    }

    pub(super) fn spool_due(&self) -> Option<Instant> {
        let patience = if self.urgent_through > self.counts.secured {
            Duration::ZERO
        } else {
            DATABASE_PATIENCE
        };
        self.records.get(self.first_unsecured()).map(|entry| entry.queued_at + patience)
    }

    /// An alert gets a revision for each desk that it reaches. Of those that share a commit and
    /// differ in nothing else, only the last is written. Positions wait until no record is left.
    pub(super) fn next_commit(&self) -> Commit {
        let (mut commit, mut latest) = (Commit::default(), HashMap::<_, (usize, &Alert)>::new());
        for Entry { timed, .. } in &self.records {
            let mut place = commit.records.len();
            if let LiveRecord::Alert(alert) = &timed.record {
                let earlier =
                    latest.get(&alert.id).filter(|(_, earlier)| only_adds_desks(earlier, alert));
                place = earlier.map_or(place, |(place, _)| *place);
                latest.insert(alert.id, (place, alert));
            }
            match commit.records.get_mut(place) {
                Some(earlier) => *earlier = timed.clone(),
                None if place == RECORDS_PER_COMMIT => return commit,
                None => commit.records.push(timed.clone()),
            }
            commit.covered += 1;
        }
        let positions = self.positions.iter().take(POSITIONS_PER_COMMIT);
        Commit { sightings: positions.map(|(_, sighting)| sighting.clone()).collect(), ..commit }
    }

    /// Returns the observers of the records that are now stored.
    pub(super) fn handle_committed(&mut self, commit: &Commit) -> Vec<Observer> {
        self.positions.drain(..commit.sightings.len());
        self.counts.stored += commit.covered as u64;
        self.counts.secured = self.counts.secured.max(self.counts.stored);
        self.records.drain(..commit.covered).map(|entry| entry.observer).collect()
    }

    pub(super) fn handle_failed_commit(&mut self) {
        self.counts.failures += 1;
    }

    pub(super) fn unsecured(&self) -> Vec<Entry> {
        self.records.range(self.first_unsecured()..).cloned().collect()
    }

    pub(super) fn handle_spooled(&mut self, count: usize) {
        self.counts.secured += count as u64;
    }

    /// The receiver ends once all the records so far are secured.
    pub(super) fn add_waiter(&mut self) -> oneshot::Receiver<()> {
        let (release, released) = oneshot::channel();
        if self.counts.secured < self.counts.queued {
            self.waiters.push_back((self.counts.queued, release));
        }
        released
    }

    pub(super) fn release_waiters(&mut self) {
        let served = self.waiters.partition_point(|(count, _)| *count <= self.counts.secured);
        self.waiters.drain(..served);
    }

    fn first_unsecured(&self) -> usize {
        (self.counts.secured - self.counts.stored) as usize
    }
}

fn only_adds_desks(earlier: &Alert, later: &Alert) -> bool {
    let place = |alert: &Alert| alert.position.map(|it| (it.latitude, it.longitude));
    let news = |it: &Alert| (it.active, it.acknowledged_at, place(it));
    later.desks.len() > earlier.desks.len()
        && later.group == earlier.group
        && news(later) == news(earlier)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn alert(number: u8, revision: u32, desks: &[&str], active: bool) -> TimedRecord {
        let (id, at) = (format!("{number:032x}"), Timestamp(0));
        let alert = json!({"id": id, "revision": revision, "active": active, "desks": desks, "raised_at": at, "recorded": true});
        serde_json::from_value(json!({"at": at, "record": {"alert": alert}})).unwrap()
    }

    fn sighting(user: usize, latitude: f64) -> Sighting {
        let position = json!({"latitude": latitude, "longitude": 0, "at": Timestamp(0)});
        serde_json::from_value(
            json!({"user": format!("sip:{user}@mcx.example"), "position": position}),
        )
        .unwrap()
    }

    fn push(queue: &mut Queue, timed: TimedRecord) {
        assert!(queue.push(Instant::now(), timed, Arc::new(|_| ())));
    }

    #[test]
    fn an_alert_goes_before_a_flood_of_positions_and_each_users_last_position_stays() {
        let mut queue = Queue::default();
        (0..MAX_POSITIONS + 1000).for_each(|number| {
            queue.push_position(Instant::now(), sighting(number % 100, number as f64))
        });
        push(&mut queue, alert(1, 1, &["a"], true));
        let commit = queue.next_commit();
        assert_eq!((commit.records.len(), commit.sightings.len()), (1, POSITIONS_PER_COMMIT));
        assert_eq!(queue.positions.len(), MAX_POSITIONS);
        assert_eq!(queue.positions.back().unwrap().1, sighting(99, (MAX_POSITIONS + 999) as f64));
    }

    #[test]
    fn of_an_alerts_revisions_only_those_that_add_desks_are_merged() {
        let mut queue = Queue::default();
        let revisions = [
            alert(1, 1, &["a"], true),
            alert(2, 1, &["a"], true),
            alert(1, 2, &["a", "b"], true),
            alert(1, 3, &["a", "b"], false),
        ];
        revisions.iter().for_each(|timed| push(&mut queue, timed.clone()));
        assert_eq!(queue.next_commit().records, [2, 1, 3].map(|at| revisions[at].clone().into()));
    }

    #[test]
    fn a_commit_is_bounded_by_what_it_writes_however_many_desks_an_alert_reaches() {
        let (mut queue, desks) = (Queue::default(), ["a", "b", "c"]);
        queue.push_position(Instant::now(), sighting(1, 0.0));
        for number in 0..=RECORDS_PER_COMMIT as u8 {
            for reached in 1..=desks.len() {
                push(&mut queue, alert(number, reached as u32, &desks[..reached], true));
            }
        }
        for (records, sightings) in [(RECORDS_PER_COMMIT, 0), (1, 1)] {
            let commit = queue.next_commit();
            assert_eq!((commit.records.len(), commit.sightings.len()), (records, sightings));
            assert_eq!(queue.handle_committed(&commit).len(), records * desks.len());
        }
        assert!(queue.is_empty());
    }

    #[test]
    fn a_waiter_is_released_when_the_records_before_it_are_secured() {
        let is_released = |waiter: &mut oneshot::Receiver<()>| {
            waiter.try_recv() == Err(oneshot::error::TryRecvError::Closed)
        };
        let mut queue = Queue::default();
        let mut waiters = vec![queue.add_waiter()];
        for number in 1..=2 {
            push(&mut queue, alert(number, 1, &["a"], true));
            waiters.push(queue.add_waiter());
        }
        assert_eq!(Vec::from_iter(waiters.iter_mut().map(is_released)), [true, false, false]);
        queue.handle_spooled(1);
        queue.release_waiters();
        assert_eq!(Vec::from_iter(waiters.iter_mut().map(is_released)), [true, true, false]);
    }

    #[test]
    fn a_call_that_a_dead_process_left_live_is_ended() {
        let call = |number: u8, revision: u32, state: &str| {
            let call = json!({"id": format!("{number:032x}"), "dispatcher": "desk1", "revision": revision, "kind": "private",
                "direction": "outgoing", "state": state, "remotely_initiated": false, "created_at": Timestamp(0)});
            serde_json::from_value(json!({"at": Timestamp(0), "record": {"call": call}})).unwrap()
        };
        let left = vec![call(1, 1, "ringing"), call(2, 1, "active"), call(1, 2, "ended")];
        let queue = Queue::inheriting(left, Timestamp(9));
        let added: Vec<Value> =
            queue.records.range(3..).map(|it| json!(it.timed.record)["call"].take()).collect();
        let summary: Vec<_> =
            added.iter().map(|it| json!([it["revision"], it["cause"]["code"]])).collect();
        assert_eq!(summary, [json!([2, "gateway_restarted"])]);
    }
}
