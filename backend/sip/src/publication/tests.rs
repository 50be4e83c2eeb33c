//! The publication machine on virtual time.

use std::time::Duration;

use proptest::prelude::*;
use tokio::time::Instant;

use super::Published;
use super::machine::{Action, Event, Form, Machine};
use crate::{Response, SendError, Timers};

const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
enum Step {
    Registers { is_new_generation: bool },
    LosesRegistration,
    Renews,
    Replaces,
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
    in_flight: Option<Sent>,
    /// The tag and the end of the state on the server.
    held: Option<(String, Instant)>,
    tags: u32,
    /// The number of the present body, and of the one that the server has.
    bodies: (u32, u32),
}

/// A PUBLISH, with the number of the body at the time.
struct Sent(Form, u32);

impl Sent {
    fn is_initial(&self) -> bool {
        self.0 == Form::Initial
    }
}

impl World {
    fn new(seed: u64) -> Self {
        Self {
            machine: Machine::new(3600, &Timers::default(), seed),
            now: Instant::now(),
            generation: 0,
            is_registered: false,
            in_flight: None,
            bodies: (0, 0),
            held: None,
            tags: 0,
        }
    }

    fn take(&mut self, step: Step) {
        match step {
            Step::Registers { is_new_generation } => {
                if is_new_generation || !self.is_registered {
                    self.generation += 1;
                }
                self.is_registered = true;
                self.handle(Event::Registered(self.generation));
            }
            Step::LosesRegistration => {
                self.is_registered = false;
                self.handle(Event::NotRegistered);
            }
            Step::Renews => self.handle(Event::Renew),
            Step::Replaces => {
                self.bodies.0 += 1;
                self.handle(Event::Replaced);
            }
            Step::Passes(seconds) => {
                let end = self.now + seconds * SECOND;
                while let Some(deadline) = self.machine.deadline().filter(|due| *due <= end) {
                    self.now = deadline;
                    self.handle(Event::Deadline);
                }
                self.now = end;
            }
            _ if self.in_flight.is_none() => {}
            Step::Grants(seconds) => {
                if let Some(Sent(Form::Initial | Form::Modify(_), body)) = self.in_flight {
                    self.bodies.1 = body;
                }
                self.tags += 1;
                let tag = self.tags.to_string();
                let headers = [&format!("SIP-ETag: {tag}")[..], &format!("Expires: {seconds}")];
                self.held = Some((tag, self.now + seconds * SECOND));
                self.finish(Ok(Response::example(200, &headers)));
            }
            Step::Fails(status) => {
                let is_conditional = !self.in_flight.as_ref().is_some_and(Sent::is_initial);
                self.held.take_if(|_| status == 412 && is_conditional);
                self.finish(Ok(Response::example(status, &["Min-Expires: 7200"])));
            }
            Step::TimesOut => self.finish(Err(SendError::Timeout)),
        }
        let status = self.machine.status();
        let is_held = self.held.as_ref().is_some_and(|(_, end)| self.now < *end);
        if matches!(status, Published::Active { .. }) {
            assert!(is_held, "active without state on the server");
            assert!(
                self.in_flight.is_some() || self.bodies.0 == self.bodies.1,
                "an old body stands"
            );
        }
        let may_rest = !self.is_registered || matches!(status, Published::Refused { .. });
        assert!(may_rest || self.in_flight.is_some() || self.machine.deadline().is_some(), "stuck");
    }

    fn finish(&mut self, outcome: Result<Response, SendError>) {
        self.in_flight = None;
        self.handle(Event::Finished(outcome));
    }

    fn handle(&mut self, event: Event) {
        match self.machine.handle(self.now, event) {
            Some(Action::Publish { form, .. }) => {
                assert!(self.is_registered, "a PUBLISH before registration");
                let tag = match &form {
                    Form::Initial => None,
                    Form::Refresh(tag) | Form::Modify(tag) => Some(tag),
                };
                assert_eq!(tag, self.held.as_ref().map(|(tag, _)| tag), "a needless new login");
                assert!(self.in_flight.replace(Sent(form, self.bodies.0)).is_none(), "two at once");
            }
            Some(Action::Abandon) => self.in_flight = None,
            None => {}
        }
    }
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let step = prop_oneof![
        3 => any::<bool>().prop_map(|is_new_generation| Step::Registers { is_new_generation }),
        1 => Just(Step::LosesRegistration),
        1 => Just(Step::Renews),
        2 => Just(Step::Replaces),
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
        let is_active = matches!(world.machine.status(), Published::Active { .. });
        prop_assert!(is_active);
    }
}

#[test]
fn only_a_decision_of_the_server_stops_the_attempts() {
    for (status, is_refusal) in [(403, true), (412, true), (477, false), (503, false)] {
        let mut world = World::new(1);
        world.take(Step::Registers { is_new_generation: true });
        world.take(Step::Fails(status));
        world.take(Step::Passes(3600));
        assert_eq!(world.in_flight.is_some(), !is_refusal, "{status}");
    }
}

#[test]
fn a_refused_refresh_is_repeated_with_the_body_and_only_then_published_anew() {
    let mut world = World::new(1);
    let form = |world: &World| world.in_flight.as_ref().unwrap().0.clone();
    for step in [Step::Registers { is_new_generation: true }, Step::Grants(60), Step::Passes(30)] {
        world.take(step);
    }
    assert_eq!(form(&world), Form::Refresh("1".to_owned()));
    world.take(Step::Fails(400));
    assert_eq!(form(&world), Form::Modify("1".to_owned()));
    world.take(Step::Grants(60));
    world.take(Step::Passes(30));
    assert_eq!(form(&world), Form::Modify("2".to_owned()));
    assert_eq!(world.machine.status(), &Published::Active { generation: 1 });

    world.held = None;
    world.take(Step::Fails(400));
    world.take(Step::Grants(60));
    assert_eq!(world.machine.status(), &Published::Active { generation: 2 });
}
