//! The publication machine on virtual time.

use std::time::Duration;

use proptest::prelude::*;
use tokio::time::Instant;

use super::Published;
use super::machine::{Action, Event, Machine};
use crate::{Response, SendError, Timers};

const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
enum Step {
    Registers { is_new_generation: bool },
    LosesRegistration,
    Renews,
    Grants(u32),
    Fails(u16),
    TimesOut,
    Passes(u32),
}

/// Plays the task's part, and keeps its own account of what the server holds.
struct World {
    machine: Machine,
    now: Instant,
    generation: u64,
    is_registered: bool,
    is_in_flight: bool,
    /// The tag and the end of the state published in this generation.
    held: Option<(String, Instant)>,
    tags: u32,
}

impl World {
    fn new(seed: u64) -> Self {
        Self {
            machine: Machine::new(3600, &Timers::default(), seed),
            now: Instant::now(),
            generation: 0,
            is_registered: false,
            is_in_flight: false,
            held: None,
            tags: 0,
        }
    }

    fn take(&mut self, step: Step) {
        match step {
            Step::Registers { is_new_generation } => {
                if is_new_generation || !self.is_registered {
                    (self.generation, self.held) = (self.generation + 1, None);
                }
                self.is_registered = true;
                self.handle(Event::Registered(self.generation));
            }
            Step::LosesRegistration => {
                (self.is_registered, self.held) = (false, None);
                self.handle(Event::NotRegistered);
            }
            Step::Renews => self.handle(Event::Renew),
            Step::Passes(seconds) => {
                let end = self.now + seconds * SECOND;
                while let Some(deadline) = self.machine.deadline().filter(|due| *due <= end) {
                    self.now = deadline;
                    self.handle(Event::Deadline);
                }
                self.now = end;
            }
            _ if !self.is_in_flight => {}
            Step::Grants(seconds) => {
                self.tags += 1;
                let tag = self.tags.to_string();
                let headers = [&format!("SIP-ETag: {tag}")[..], &format!("Expires: {seconds}")];
                self.held = Some((tag, self.now + seconds * SECOND));
                self.finish(Ok(Response::example(200, &headers)));
            }
            Step::Fails(status) => {
                self.held.take_if(|_| status == 412);
                self.finish(Ok(Response::example(status, &["Min-Expires: 7200"])));
            }
            Step::TimesOut => self.finish(Err(SendError::Timeout)),
        }
        let status = self.machine.status();
        let is_held = self.held.as_ref().is_some_and(|(_, end)| self.now < *end);
        assert!(*status != Published::Active || is_held, "active without state on the server");
        let may_rest = !self.is_registered || matches!(status, Published::Refused { .. });
        assert!(may_rest || self.is_in_flight || self.machine.deadline().is_some(), "stuck");
    }

    fn finish(&mut self, outcome: Result<Response, SendError>) {
        self.is_in_flight = false;
        self.handle(Event::Finished(outcome));
    }

    fn handle(&mut self, event: Event) {
        match self.machine.handle(self.now, event) {
            Some(Action::Publish { tag, .. }) => {
                assert!(self.is_registered, "a PUBLISH before registration");
                assert!(tag.is_none() || tag.as_ref() == self.held.as_ref().map(|(tag, _)| tag));
                self.is_in_flight = true;
            }
            Some(Action::Abandon) => self.is_in_flight = false,
            None => {}
        }
    }
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let step = prop_oneof![
        3 => any::<bool>().prop_map(|is_new_generation| Step::Registers { is_new_generation }),
        1 => Just(Step::LosesRegistration),
        1 => Just(Step::Renews),
        5 => (1..100u32).prop_map(Step::Grants),
        3 => prop::sample::select(&[403, 412, 423, 477, 503][..]).prop_map(Step::Fails),
        1 => Just(Step::TimesOut),
        5 => (0..100u32).prop_map(Step::Passes),
    ];
    prop::collection::vec(step, 0..80)
}

proptest! {
    #![proptest_config(crate::schedule::seeded())]

    #[test]
    fn the_status_is_always_true_and_publication_always_recovers(seed: u64, steps in steps()) {
        let mut world = World::new(seed);
        let recovery = [
            Step::Registers { is_new_generation: false },
            Step::Renews,
            Step::Passes(31),
            Step::Grants(60),
        ];
        steps.into_iter().chain(recovery).for_each(|step| world.take(step));
        prop_assert_eq!(world.machine.status(), &Published::Active);
    }
}

#[test]
fn only_a_decision_of_the_server_stops_the_attempts() {
    for (status, is_refusal) in [(403, true), (412, true), (477, false), (503, false)] {
        let mut world = World::new(1);
        world.take(Step::Registers { is_new_generation: true });
        world.take(Step::Fails(status));
        world.take(Step::Passes(3600));
        assert_eq!(world.is_in_flight, !is_refusal, "{status}");
    }
}
