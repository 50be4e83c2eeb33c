//! The procedure on virtual time.

mod linking;
mod seeded;

use std::collections::HashMap;

use shared::{CauseCode, Kind, McpttId};

use super::*;
use crate::{Outcome, Verdict};

const TIMEOUT: Duration = Duration::from_secs(60);
const DELIVERED: Delivery = Delivery::Answered { status: 200, warning: None };
const FORBIDDEN: Delivery = Delivery::Answered { status: 403, warning: Some(120) };

/// A procedure with a clock, a store that never fails, and a network that only takes note.
struct Bench {
    procedure: Procedure<()>,
    now: Moment,
    submitted: u32,
    stored: HashMap<RequestId, Vec<Record>>,
    checks: Vec<RequestId>,
    sent: Vec<RequestId>,
}

impl Bench {
    fn new() -> Self {
        Self {
            procedure: Procedure::new(TIMEOUT),
            now: Moment::start(),
            submitted: 0,
            stored: HashMap::new(),
            checks: Vec::new(),
            sent: Vec::new(),
        }
    }

    fn request(&mut self, user: &str, target: &str) -> Request {
        self.submitted += 1;
        Request {
            alias: None,
            id: format!("{:032x}", self.submitted).parse().unwrap(),
            dispatcher: "desk1".parse().unwrap(),
            created_at: self.now.wall,
            updated_at: self.now.wall,
            revision: 0,
            kind: Kind::Group,
            remote_user: id(user),
            remote_user_name: None,
            target: Some(id(target)),
            target_name: None,
            notify: true,
            priority: None,
            commencement: None,
            urgency: None,
            verify_affiliation: false,
            note: None,
            state: State::Sending,
            cause: None,
            call: None,
            idempotency_key: None,
            operator: None,
            incident: None,
        }
    }

    fn submit(&mut self, request: Request) -> Result<RequestId, Busy> {
        let id = request.id;
        self.procedure.submit(self.now, request, ())?;
        self.run();
        Ok(id)
    }

    fn send(&mut self, user: &str, target: &str) -> RequestId {
        let request = self.request(user, target);
        self.submit(request).unwrap()
    }

    fn check(&mut self, user: &str, target: &str) -> RequestId {
        let request = Request { verify_affiliation: true, ..self.request(user, target) };
        self.submit(request).unwrap()
    }

    fn unknown(&mut self, user: &str, target: &str) -> RequestId {
        let request = self.send(user, target);
        self.deliver(request, Delivery::Unanswered);
        request
    }

    fn deliver(&mut self, request: RequestId, delivery: Delivery) {
        self.procedure.handle_delivery(self.now, request, delivery);
        self.run();
    }

    fn report(&mut self, outcome: &Outcome) -> Result<RequestId, Unmatched> {
        let result = self.procedure.handle_outcome(self.now, &"desk1".parse().unwrap(), outcome);
        self.run();
        result
    }

    fn pass(&mut self, time: Duration) {
        self.now.advance(time);
        self.procedure.handle_timeout(self.now);
        self.run();
    }

    fn restart(&mut self) {
        self.procedure = Procedure::new(TIMEOUT);
        let mut ids: Vec<_> = self.stored.keys().copied().collect();
        ids.sort();
        for id in ids {
            self.procedure.restore(self.now, self.last(id).request.clone());
        }
        self.pass(Duration::ZERO);
    }

    fn run(&mut self) {
        while let Some(action) = self.procedure.poll_action() {
            match action {
                Action::Record(record) => {
                    let id = record.request.id;
                    self.stored.entry(id).or_default().push(*record);
                    self.procedure.handle_committed(self.now, id);
                }
                Action::Check(id, ()) => self.checks.push(id),
                Action::Send(id, ()) => {
                    assert_eq!(self.state(id), State::Sending, "sent before it was stored");
                    self.sent.push(id);
                }
            }
        }
    }

    fn last(&self, id: RequestId) -> &Record {
        self.stored[&id].last().unwrap()
    }

    fn state(&self, id: RequestId) -> State {
        self.last(id).request.state
    }

    fn cause(&self, id: RequestId) -> &Cause {
        self.last(id).request.cause.as_ref().unwrap()
    }
}

fn id(user: &str) -> McpttId {
    format!("sip:{user}@mcx.example").parse().unwrap()
}

fn success(user: &str, target: &str) -> Outcome {
    Outcome {
        kind: Kind::Group,
        dispatcher: None,
        remote_user: id(user),
        target: Some(id(target)),
        verdict: Verdict::Success,
    }
}

#[test]
fn a_request_is_sent_delivered_and_settled() {
    let mut bench = Bench::new();
    let request = bench.send("engine7", "fire");
    bench.deliver(request, DELIVERED);
    assert_eq!(bench.report(&success("engine7", "fire")), Ok(request));

    let steps: Vec<_> = bench.stored[&request].iter().map(|record| record.step.state).collect();
    assert_eq!(steps, [State::Sending, State::Accepted, State::Succeeded]);
    assert_eq!(bench.last(request).request.cause, None);
    assert_eq!(bench.procedure.attempts.len(), 0);
}

#[test]
fn a_request_that_cannot_be_stored_is_forgotten_and_never_sent() {
    let mut bench = Bench::new();
    let request = bench.request("engine7", "fire");
    bench.procedure.submit(bench.now, request.clone(), ()).unwrap();
    assert!(matches!(bench.procedure.poll_action(), Some(Action::Record(_))));
    bench.procedure.handle_commit_failed(bench.now, request.id);
    bench.procedure.handle_committed(bench.now, request.id);
    assert!(bench.procedure.poll_action().is_none());
}

#[test]
fn a_checked_request_that_cannot_be_stored_is_refused_not_delayed() {
    let mut bench = Bench::new();
    let request = bench.check("engine7", "fire");
    bench.procedure.handle_checked(bench.now, request, Ok(()));
    assert!(matches!(bench.procedure.poll_action(), Some(Action::Record(_))));
    bench.procedure.handle_commit_failed(bench.now, request);
    bench.run();
    assert_eq!(bench.cause(request).code, CauseCode::NotRecorded);
    assert_eq!(bench.sent, []);
}

#[test]
fn only_the_same_request_is_held_off_while_one_is_in_flight() {
    let mut bench = Bench::new();
    let first = bench.send("engine7", "fire");
    let again = bench.request("engine7", "fire");
    assert!(matches!(bench.submit(again), Err(Busy::InFlight(other)) if other.id == first));
    bench.send("engine7", "hazmat");
    bench.send("medic4", "fire");
    assert_eq!(bench.sent.len(), 3);
}

#[test]
fn silence_is_unknown_and_an_outcome_settles_it_for_ten_minutes() {
    let mut bench = Bench::new();
    let (late, too_late) = (bench.send("engine7", "fire"), bench.send("medic4", "fire"));
    bench.deliver(late, DELIVERED);
    bench.pass(TIMEOUT);
    assert_eq!(bench.cause(late).code, CauseCode::NoOutcome);
    assert_eq!(bench.cause(too_late).code, CauseCode::NoResponse);

    bench.pass(LATE_OUTCOME_WINDOW - Duration::from_millis(1));
    assert_eq!(bench.report(&success("engine7", "fire")), Ok(late));
    bench.pass(Duration::from_millis(1));
    assert!(bench.report(&success("medic4", "fire")).is_err());
    assert_eq!(bench.state(too_late), State::Unknown);
}

#[test]
fn only_408_and_504_leave_the_result_open() {
    for (status, state) in [
        (408, State::Unknown),
        (504, State::Unknown),
        (302, State::Rejected),
        (480, State::Rejected),
        (503, State::Rejected),
        (603, State::Rejected),
    ] {
        let mut bench = Bench::new();
        let request = bench.send("engine7", "fire");
        bench.deliver(request, Delivery::Answered { status, warning: None });
        assert_eq!((bench.state(request), bench.cause(request).sip_status), (state, Some(status)));
    }
}

#[test]
fn an_early_outcome_survives_a_2xx_and_a_lost_response() {
    for delivery in [DELIVERED, Delivery::Unanswered, Delivery::ConnectionBroke] {
        let mut bench = Bench::new();
        let request = bench.send("engine7", "fire");
        bench.report(&Outcome { verdict: Verdict::Fail, ..success("engine7", "fire") }).unwrap();
        bench.deliver(request, delivery);
        assert_eq!(bench.cause(request).code, CauseCode::CallNotPlaced);
        assert_eq!(bench.procedure.attempts.len(), 0);
    }
}

#[test]
fn a_rejection_overturns_an_early_outcome_which_passes_to_the_earlier_attempt() {
    let mut bench = Bench::new();
    let first = bench.unknown("engine7", "fire");
    let retry = bench.send("engine7", "fire");
    assert_eq!(bench.report(&success("engine7", "fire")), Ok(retry));
    assert!(bench.last(retry).step.message.contains("earlier attempt"));

    bench.deliver(retry, FORBIDDEN);
    assert_eq!((bench.state(first), bench.state(retry)), (State::Succeeded, State::Rejected));
}

#[test]
fn an_outcome_passes_over_a_request_that_is_still_checking() {
    let mut bench = Bench::new();
    let (older, newer) = (bench.unknown("engine7", "fire"), bench.unknown("engine7", "fire"));
    let checking = bench.check("engine7", "fire");
    assert_eq!(bench.report(&success("engine7", "fire")), Ok(newer));
    assert_eq!((bench.state(older), bench.state(checking)), (State::Unknown, State::Checking));
    assert_eq!(bench.checks, [checking]);
}

#[test]
fn an_outcome_without_a_target_needs_exactly_one_candidate() {
    let mut bench = Bench::new();
    let vague = Outcome { target: None, ..success("engine7", "fire") };
    let (fire, hazmat) = (bench.send("engine7", "fire"), bench.send("engine7", "hazmat"));
    assert!(matches!(bench.report(&vague), Err(Unmatched::Ambiguous(_))));
    bench.deliver(fire, FORBIDDEN);
    assert_eq!(bench.report(&vague), Ok(hazmat));
}

#[test]
fn a_repeat_another_kind_and_an_odd_value_settle_nothing() {
    let mut bench = Bench::new();
    let request = bench.send("engine7", "fire");
    let outcome = success("engine7", "fire");
    let odd = Outcome { verdict: Verdict::Unrecognised("busy".into()), ..outcome.clone() };
    assert_eq!(bench.report(&odd).unwrap_err().code(), "unrecognised_outcome");
    assert!(bench.report(&Outcome { kind: Kind::Private, ..outcome.clone() }).is_err());
    assert_eq!(bench.report(&outcome), Ok(request));
    assert!(bench.report(&Outcome { verdict: Verdict::Fail, ..outcome }).is_err());
    assert_eq!(bench.state(request), State::Succeeded);
}

#[test]
fn a_restart_resends_nothing_and_keeps_the_deadlines() {
    let mut bench = Bench::new();
    let checking = bench.check("ladder2", "fire");
    let (sending, accepted) = (bench.send("engine7", "fire"), bench.send("medic4", "fire"));
    bench.deliver(accepted, DELIVERED);
    bench.pass(TIMEOUT / 2);
    bench.restart();

    let states = [checking, sending, accepted].map(|request| bench.state(request));
    assert_eq!(states, [State::Refused, State::Unknown, State::Accepted]);
    assert_eq!(bench.sent, [sending, accepted]);
    assert_eq!(bench.report(&success("engine7", "fire")), Ok(sending));
    bench.pass(TIMEOUT / 2);
    assert_eq!(bench.state(accepted), State::Unknown);
}

#[test]
fn a_request_whose_commit_takes_five_seconds_is_refused_and_never_sent() {
    for does_the_timer_fire_first in [true, false] {
        let mut bench = Bench::new();
        let request = bench.request("engine7", "fire");
        let id = request.id;
        bench.procedure.submit(bench.now, request, ()).unwrap();
        bench.now.advance(COMMIT_DEADLINE);
        if does_the_timer_fire_first {
            bench.procedure.handle_timeout(bench.now);
        }
        bench.run();
        assert_eq!(
            (bench.state(id), &bench.cause(id).code),
            (State::Refused, &CauseCode::NotRecorded)
        );
        assert_eq!(bench.sent, []);
    }
}

#[test]
fn a_slow_affiliation_check_does_not_count_against_the_commit() {
    let mut bench = Bench::new();
    let request = bench.check("ladder2", "fire");
    bench.pass(COMMIT_DEADLINE * 2);
    bench.procedure.handle_checked(bench.now, request, Ok(()));
    bench.run();
    assert_eq!(bench.sent, [request]);
}
