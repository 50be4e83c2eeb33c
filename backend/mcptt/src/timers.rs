//! Check-in timers. They run on the monotonic clock, and send nothing to any radio.
//!
//! Each change comes out of [`Timers::poll_record`], to be stored and given to the alerts.

use std::{
    collections::{BTreeMap, VecDeque},
    time::{Duration, Instant},
};

use shared::{AccountName, McpttId, Named, Timer, TimerId, TimerState, Timestamp};

use crate::Moment;

pub const MAX_TIMERS: usize = 2000;

#[derive(Default)]
pub struct Timers {
    /// Each timer that is not stopped, with when it runs out unless it has.
    live: BTreeMap<TimerId, (Timer, Option<Instant>)>,
    records: VecDeque<Timer>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("There are {MAX_TIMERS} timers already.")]
pub struct TooManyTimers;

impl Timers {
    /// Lists the timers that are running or overdue, oldest first.
    pub fn live(&self) -> impl Iterator<Item = &Timer> {
        self.live.values().map(|(timer, _)| timer)
    }

    pub fn get(&self, id: TimerId) -> Option<&Timer> {
        self.live.get(&id).map(|(timer, _)| timer)
    }

    /// Starts a timer. If the desk has one for the same users, that one starts anew instead.
    pub fn start(
        &mut self,
        now: Moment,
        new_id: TimerId,
        (desk, by): (&AccountName, &AccountName),
        users: Vec<Named>,
        interval_s: u32,
    ) -> Result<Timer, TooManyTimers> {
        let is_same = |it: &&Timer| {
            it.dispatcher == *desk
                && it.users.len() == users.len()
                && users.iter().all(|user| has(it, &user.id))
        };
        let (id, revision) = match self.live().find(is_same) {
            Some(earlier) => (earlier.id, earlier.revision),
            None if self.live.len() >= MAX_TIMERS => return Err(TooManyTimers),
            None => (new_id, 0),
        };
        let (dispatcher, state, due_at) = (desk.clone(), TimerState::Running, now.wall);
        let message = String::new();
        let timer =
            Timer { id, revision, dispatcher, users, interval_s, state, due_at, by: None, message };
        Ok(self.revise(now, timer, state, Some(by), format!("Started for {interval_s} s.")))
    }

    /// Takes up a timer that an earlier run left. However the clock was set meanwhile, it has no
    /// more than its interval left.
    pub fn restore(&mut self, now: Moment, timer: Timer) {
        let left = Duration::from_millis(u64::try_from(timer.due_at.0 - now.wall.0).unwrap_or(0));
        let due =
            (timer.state == TimerState::Running).then(|| now.instant + left.min(interval(&timer)));
        self.live.insert(timer.id, (timer, due));
    }

    /// Takes a dispatcher's word that the timer's users are well.
    pub fn handle_check_in(&mut self, now: Moment, id: TimerId, by: &AccountName) {
        if let Some(timer) = self.get(id).cloned() {
            self.revise(now, timer, TimerState::Running, Some(by), format!("Checked in by {by}."));
        }
    }

    /// Starts the timers of a user anew, who has pressed their talk key.
    pub fn handle_transmission(&mut self, now: Moment, user: &Named) {
        for timer in Vec::from_iter(self.live().filter(|it| has(it, &user.id)).cloned()) {
            self.revise(
                now,
                timer,
                TimerState::Running,
                None,
                format!("{} has transmitted.", user.label()),
            );
        }
    }

    pub fn handle_stop(&mut self, now: Moment, id: TimerId, by: &AccountName) {
        if let Some(timer) = self.get(id).cloned() {
            self.revise(
                now,
                timer,
                TimerState::Stopped,
                Some(by),
                format!("The timer was stopped by {by}."),
            );
        }
    }

    pub fn handle_timeout(&mut self, now: Moment) {
        let due = self.live.values().filter(|(_, due)| due.is_some_and(|due| due <= now.instant));
        for timer in Vec::from_iter(due.map(|(timer, _)| timer.clone())) {
            self.revise(
                now,
                timer,
                TimerState::Overdue,
                None,
                "Nobody checked in on time.".to_owned(),
            );
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.live.values().filter_map(|(_, due)| *due).min()
    }

    /// Yields the next revision. Revisions of one timer come in their order.
    pub fn poll_record(&mut self) -> Option<Timer> {
        self.records.pop_front()
    }

    fn revise(
        &mut self,
        now: Moment,
        timer: Timer,
        state: TimerState,
        by: Option<&AccountName>,
        message: String,
    ) -> Timer {
        let due = (state == TimerState::Running).then(|| now.instant + interval(&timer));
        let due_at = due
            .map_or(timer.due_at, |_| Timestamp(now.wall.0 + i64::from(timer.interval_s) * 1000));
        let timer = Timer {
            revision: timer.revision + 1,
            state,
            due_at,
            by: by.cloned(),
            message,
            ..timer
        };
        match state {
            TimerState::Stopped => self.live.remove(&timer.id),
            _ => self.live.insert(timer.id, (timer.clone(), due)),
        };
        self.records.push_back(timer.clone());
        timer
    }
}

fn has(timer: &Timer, user: &McpttId) -> bool {
    timer.users.iter().any(|it| it.id == *user)
}

fn interval(timer: &Timer) -> Duration {
    Duration::from_secs(timer.interval_s.into())
}

#[cfg(test)]
mod tests {
    use TimerState::*;

    use super::*;

    fn named(user: &str) -> Named {
        Named { id: format!("sip:{user}@mcx.example").parse().unwrap(), name: None }
    }

    fn clock() -> impl Fn(u64) -> Moment {
        let start = Instant::now();
        move |second| Moment {
            instant: start + Duration::from_secs(second),
            wall: Timestamp(second as i64 * 1000),
        }
    }

    fn states(timers: &mut Timers) -> Vec<TimerState> {
        std::iter::from_fn(|| timers.poll_record()).map(|it| it.state).collect()
    }

    #[test]
    fn a_crew_runs_out_once_unless_one_of_them_or_the_desk_checks_in() {
        let (mut timers, at, desk) = (Timers::default(), clock(), "desk1".parse().unwrap());
        let id = timers
            .start(at(0), TimerId::MAX, (&desk, &desk), vec![named("a"), named("b")], 60)
            .unwrap()
            .id;
        timers.handle_transmission(at(50), &named("b"));
        timers.handle_transmission(at(55), &named("stranger"));
        timers.handle_timeout(at(109));
        assert_eq!(
            (states(&mut timers), timers.poll_timeout()),
            (vec![Running; 2], Some(at(110).instant))
        );

        [110, 500].into_iter().for_each(|second| timers.handle_timeout(at(second)));
        assert_eq!((states(&mut timers), timers.poll_timeout()), (vec![Overdue], None));
        timers.handle_check_in(at(600), id, &desk);
        assert_eq!(timers.get(id).unwrap().due_at, at(660).wall);
        timers.handle_stop(at(601), id, &desk);
        timers.handle_check_in(at(602), id, &desk);
        assert_eq!((states(&mut timers), timers.live().count()), (vec![Running, Stopped], 0));
    }

    #[test]
    fn starting_the_same_crew_again_makes_no_second_timer() {
        let (mut timers, at, desk) = (Timers::default(), clock(), "desk1".parse().unwrap());
        timers
            .start(at(0), TimerId::MIN, (&desk, &desk), vec![named("a"), named("b")], 60)
            .unwrap();
        let again = timers
            .start(at(1), TimerId::MAX, (&desk, &desk), vec![named("b"), named("a")], 30)
            .unwrap();
        assert_eq!((again.id, again.revision, again.due_at), (TimerId::MIN, 2, at(31).wall));
    }

    #[test]
    fn a_restored_timer_has_what_was_left_and_never_more_than_its_interval() {
        let (at, desk) = (clock(), "desk1".parse().unwrap());
        let timer = Timers::default()
            .start(at(1000), TimerId::MAX, (&desk, &desk), vec![named("a")], 60)
            .unwrap();
        for (restart, due) in [(1020, 1060), (2000, 2000), (10, 70)] {
            let mut timers = Timers::default();
            timers.restore(at(restart), timer.clone());
            assert_eq!(timers.poll_timeout(), Some(at(due).instant));
        }
    }
}
