//! The registration machine on virtual time, against a model of the registrar.

use std::time::Duration;

use proptest::prelude::*;
use tokio::time::Instant;

use super::Registration;
use super::machine::{Action, Event, Machine};
use super::outcome::Outcome;
use crate::{Response, Timers};

const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
enum Step {
    Happens(Event),
    Passes(Duration),
}

/// Plays the task's part, and keeps its own account of what is true.
struct World {
    machine: Machine,
    now: Instant,
    is_link_up: bool,
    is_in_flight: bool,
    is_stopped: bool,
    bound_until: Option<Instant>,
    forbidden_until: Option<Instant>,
    generation: u64,
    was_interrupted: bool,
}

impl World {
    fn new(seed: u64) -> Self {
        Self {
            machine: Machine::new(&Timers::default(), seed),
            now: Instant::now(),
            is_link_up: false,
            is_in_flight: false,
            is_stopped: false,
            bound_until: None,
            forbidden_until: None,
            generation: 0,
            was_interrupted: true,
        }
    }

    fn handle(&mut self, event: Event) -> Option<Action> {
        match &event {
            Event::Finished(_) if !self.is_in_flight => return None,
            Event::Finished(outcome) => self.note(outcome),
            Event::LinkUp | Event::LinkDown(_) => {
                self.is_link_up = matches!(event, Event::LinkUp);
                self.bound_until = None;
            }
            Event::RegisterAgain => (self.is_stopped, self.was_interrupted) = (false, true),
            Event::Unregister => {
                (self.is_stopped, self.bound_until, self.forbidden_until) = (true, None, None);
            }
            Event::Deadline => {}
        }
        let was_granted = matches!(event, Event::Finished(Outcome::Granted { .. }));
        let action = self.machine.handle(self.now, event);
        if let Some(action) = &action {
            self.is_in_flight = matches!(action, Action::Register { .. });
            if self.is_in_flight {
                assert!(self.is_link_up && !self.is_stopped);
                assert!(self.forbidden_until.is_none_or(|end| end <= self.now), "Retry-After");
            }
        }
        match *self.machine.status() {
            Registration::Registered { generation, .. } => {
                assert!(self.bound_until.is_some(), "registered without a binding");
                let is_new = was_granted && std::mem::take(&mut self.was_interrupted);
                self.generation += u64::from(is_new);
                assert_eq!(generation, self.generation);
            }
            _ => self.was_interrupted = true,
        }
        let has_work = self.is_in_flight || self.machine.deadline().is_some();
        assert!(has_work || self.is_stopped || !self.is_link_up, "stuck");
        action
    }

    fn note(&mut self, outcome: &Outcome) {
        self.is_in_flight = false;
        match outcome {
            Outcome::Granted { seconds, .. } => {
                self.bound_until = Some(self.now + *seconds * SECOND)
            }
            Outcome::Refused { retry_after, .. } => {
                self.forbidden_until = retry_after.map(|wait| self.now + wait);
            }
            Outcome::Denied(_) => self.is_stopped = true,
            Outcome::TooBrief { .. } | Outcome::Unanswered(_) => {}
        }
    }

    fn pass(&mut self, time: Duration) {
        let end = self.now + time;
        while let Some(deadline) = self.machine.deadline().filter(|deadline| *deadline <= end) {
            self.now = deadline;
            self.handle(Event::Deadline);
        }
        self.now = end;
        assert!(!self.is_registered() || self.bound_until > Some(end), "outlived its binding");
    }

    fn is_registered(&self) -> bool {
        matches!(self.machine.status(), Registration::Registered { .. })
    }
}

fn granted(seconds: u32) -> Event {
    Event::Finished(Outcome::Granted { seconds, server: None })
}

fn refused(retry_after: Option<u32>) -> Event {
    let retry_after = retry_after.map(|seconds| seconds * SECOND);
    Event::Finished(Outcome::Refused { error: "busy".to_owned(), retry_after })
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let event = prop_oneof![
        3 => Just(Event::LinkUp),
        1 => Just(Event::LinkDown("gone".to_owned())),
        1 => Just(Event::RegisterAgain),
        1 => Just(Event::Unregister),
        6 => (1..900u32).prop_map(granted),
        3 => prop::option::of(1..90u32).prop_map(refused),
        1 => (601..9000u32).prop_map(|minimum| Event::Finished(Outcome::TooBrief { minimum })),
        1 => Just(Event::Finished(Outcome::Unanswered("silence".to_owned()))),
        1 => Just(Event::Finished(Outcome::Denied("password".to_owned()))),
    ];
    let step = prop_oneof![
        4 => event.prop_map(Step::Happens),
        1 => (0..2000u64).prop_map(|millis| Step::Passes(Duration::from_millis(millis))),
        1 => (0..700u32).prop_map(|seconds| Step::Passes(seconds * SECOND)),
    ];
    prop::collection::vec(step, 0..80)
}

proptest! {
    #![proptest_config(crate::schedule::seeded())]

    #[test]
    fn the_status_is_always_true_and_registration_always_recovers(seed: u64, steps in steps()) {
        let mut world = World::new(seed);
        for step in steps {
            match step {
                Step::Happens(event) => drop(world.handle(event)),
                Step::Passes(time) => world.pass(time),
            }
        }
        world.handle(Event::LinkUp);
        if world.is_stopped {
            world.handle(Event::RegisterAgain);
        }
        world.pass(121 * SECOND);
        world.handle(granted(600));
        prop_assert!(world.is_registered());
    }
}

#[test]
fn a_registrar_that_keeps_raising_its_minimum_is_not_chased() {
    let mut world = World::new(1);
    world.handle(Event::LinkUp);
    let too_brief = |minimum| Event::Finished(Outcome::TooBrief { minimum });
    assert_eq!(world.handle(too_brief(700)), Some(Action::Register { expires: 700 }));
    assert_eq!(world.handle(too_brief(800)), None);
}

#[test]
fn a_refused_refresh_leaves_the_binding_until_it_expires() {
    let mut world = World::new(1);
    world.handle(Event::LinkUp);
    world.handle(granted(60));
    world.pass(30 * SECOND);
    world.handle(refused(Some(100)));
    world.pass(29 * SECOND);
    assert!(world.is_registered());
    world.pass(SECOND);
    assert!(!world.is_registered());
}

#[test]
fn a_long_silence_does_not_delay_the_next_attempt() {
    let mut world = World::new(1);
    world.handle(Event::LinkUp);
    for _ in 0..20 {
        world.handle(Event::Finished(Outcome::Unanswered("silence".to_owned())));
        world.pass(SECOND);
        assert!(world.is_in_flight);
    }
}

#[test]
fn only_our_own_binding_says_how_long_we_have() {
    let ours = r#"<sip:desk@192.0.2.1:5062>;+sip.instance="<urn:uuid:1>""#;
    let other = r#"Contact: <sip:desk@192.0.2.9>;+sip.instance="<urn:uuid:2>";expires=3000"#;
    let rewritten = r#"m: <sip:desk@198.51.100.1:9>;+sip.instance="<urn:uuid:1>";expires=50"#;
    for (headers, seconds) in [
        (&[other, "Contact: <sip:desk@192.0.2.1:5062>;expires=40", "Expires: 99"][..], 40),
        (&[other, rewritten], 50),
        (&["Contact: <sip:desk@198.51.100.1:9>;expires=60"], 60),
        (&[other, "Contact: <sip:sbc@203.0.113.9:41000>;expires=4", "Expires: 99"], 4),
        (
            &[
                "Contact: <sip:a@192.0.2.7>;expires=80, <sip:b@192.0.2.8>;expires=0, <sip:c@x>;expires=9",
            ],
            9,
        ),
        (&[other, "Expires: 70"], 70),
        (&[other], 600),
    ] {
        let outcome = Outcome::of(&Response::example(200, headers), ours, 600, true);
        assert_eq!(outcome, Outcome::Granted { seconds, server: None }, "{headers:?}");
    }
}
