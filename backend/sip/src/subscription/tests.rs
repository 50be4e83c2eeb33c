//! The subscription machine on virtual time.

use std::time::Duration;

use proptest::prelude::*;
use tokio::time::Instant;

use super::Subscribed;
use super::machine::{Action, Event, Machine};
use super::notification::{Reason, State};
use super::usage::News;
use crate::{Body, Response, Timers};

const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
enum Step {
    Registers,
    LosesRegistration,
    Publishes,
    PublishesAnew,
    Grants(u32),
    Fails(u16),
    Notifies { state: &'static str, expires: u32, body: Option<u8> },
    Breaks,
    Passes(u32),
}

/// Plays the task's part, and keeps its own account of the server's side of the dialog.
struct World {
    machine: Machine,
    now: Instant,
    generation: u64,
    is_registered: bool,
    dialog: Option<Held>,
}

#[derive(Default)]
struct Held {
    is_in_flight: bool,
    is_active: bool,
    /// The end that the server named last.
    end: Option<Instant>,
    body: Option<Body>,
}

impl World {
    fn new(seed: u64) -> Self {
        let machine = Machine::new(u32::MAX, &Timers::default(), seed);
        Self { machine, now: Instant::now(), generation: 0, is_registered: false, dialog: None }
    }

    fn take(&mut self, step: Step) {
        match (step, &mut self.dialog) {
            (Step::Registers, _) => {
                (self.generation, self.is_registered) = (self.generation + 1, true);
                self.end_dialog(Event::Registered(self.generation));
            }
            (Step::LosesRegistration, _) => {
                self.is_registered = false;
                self.end_dialog(Event::NotRegistered);
            }
            (Step::Publishes, _) => self.handle(Event::Published),
            (Step::PublishesAnew, _) => self.end_dialog(Event::PublishedAnew),
            (Step::Passes(seconds), _) => {
                let end = self.now + seconds * SECOND;
                while let Some(deadline) = self.machine.deadline().filter(|due| *due <= end) {
                    self.now = deadline.max(self.now);
                    self.handle(Event::Deadline);
                }
                self.now = end;
            }
            (Step::Grants(seconds), Some(held)) if held.is_in_flight => {
                (held.is_in_flight, held.end) = (false, Some(self.now + seconds * SECOND));
                let response = Response::example(200, &[&format!("Expires: {seconds}")]);
                self.handle(Event::News(News::Answered(response)));
            }
            (Step::Fails(status), Some(held)) if held.is_in_flight => {
                self.end_dialog(Event::News(News::Answered(Response::example(status, &[]))));
            }
            (Step::Notifies { state, expires, body }, Some(held)) => {
                let bytes = body.map(|byte| vec![byte].into());
                let body = bytes.map(|bytes| Body { content_type: String::new(), bytes });
                held.body = body.clone().or(held.body.take());
                held.is_active = state == "active";
                held.end = Some(self.now + expires * SECOND);
                let state = Some(State::parse(&format!("{state};expires={expires}")));
                self.handle(Event::News(News::Notified { state, body }));
            }
            (Step::Breaks, Some(_)) => self.end_dialog(Event::News(News::Lost(String::new()))),
            _ => {}
        }
        let current = self.dialog.as_ref().filter(|it| it.is_active && it.end >= Some(self.now));
        let shown = match self.machine.status() {
            Subscribed::Active { body } => Some(body),
            _ => None,
        };
        assert_eq!(shown, current.map(|held| &held.body));
        let is_in_flight = self.dialog.as_ref().is_some_and(|held| held.is_in_flight);
        assert!(!self.is_registered || is_in_flight || self.machine.deadline().is_some(), "stuck");
    }

    fn end_dialog(&mut self, event: Event) {
        self.dialog = None;
        self.handle(event);
    }

    fn handle(&mut self, event: Event) {
        match self.machine.handle(self.now, event) {
            Some(Action::Subscribe { .. }) => {
                assert!(self.is_registered, "a SUBSCRIBE before registration");
                self.dialog = Some(Held { is_in_flight: true, ..Held::default() });
            }
            Some(Action::Refresh { .. }) => {
                let held = self.dialog.as_mut().unwrap();
                assert!(!std::mem::replace(&mut held.is_in_flight, true), "two at once");
            }
            Some(Action::Forget) => self.dialog = None,
            None => {}
        }
    }
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    const STATES: [&str; 7] = [
        "active",
        "active",
        "active",
        "pending",
        "terminated",
        "terminated;reason=rejected",
        "terminated;reason=probation",
    ];
    let notifies = (prop::sample::select(&STATES[..]), 0..100u32, any::<Option<u8>>())
        .prop_map(|(state, expires, body)| Step::Notifies { state, expires, body });
    let step = prop_oneof![
        2 => Just(Step::Registers),
        1 => Just(Step::LosesRegistration),
        1 => Just(Step::Publishes),
        1 => Just(Step::PublishesAnew),
        6 => (0..100u32).prop_map(Step::Grants),
        2 => prop::sample::select(&[403, 423, 481, 503][..]).prop_map(Step::Fails),
        8 => notifies,
        1 => Just(Step::Breaks),
        6 => (0..40u32).prop_map(Step::Passes),
    ];
    prop::collection::vec(step, 0..120)
}

proptest! {
    #![proptest_config(crate::schedule::seeded())]

    #[test]
    fn state_is_active_exactly_while_it_is_current(seed: u64, steps in steps()) {
        let mut world = World::new(seed);
        steps.into_iter().for_each(|step| world.take(step));
    }
}

#[test]
fn a_server_that_ends_every_subscription_at_once_is_asked_ever_more_rarely() {
    let mut world = World::new(1);
    world.take(Step::Registers);
    let mut attempts = 0;
    for _ in 0..300 {
        attempts += u32::from(world.dialog.is_some());
        world.take(Step::Grants(60));
        world.take(Step::Notifies { state: "active", expires: 60, body: None });
        world.take(Step::Notifies { state: "terminated", expires: 0, body: None });
        world.take(Step::Passes(1));
    }
    assert!((10..30).contains(&attempts), "{attempts}");
}

#[test]
fn the_state_header_is_read_in_any_case_and_spacing() {
    assert_eq!(State::parse("ACTIVE ; Expires = 5"), State::Active { expires: Some(5) });
    assert_eq!(State::parse("waiting"), State::Pending { expires: None });
    assert_eq!(
        State::parse("terminated;retry-after=9;reason=Probation"),
        State::Terminated { reason: Reason::Probation, retry_after: Some(9 * SECOND) }
    );
}
