//! How calls and the answers to cancels find their requests.

use shared::{CallKind, CallState, Timestamp, VoiceCall};

use super::*;
use crate::call::tests::incoming_record;

impl Bench {
    fn send_kind(&mut self, kind: Kind, user: &str, target: &str) -> RequestId {
        let request = Request { kind, ..self.request(user, target) };
        self.submit(request).unwrap()
    }

    fn behind(&self, kind: CallKind, caller: &str, target: &str) -> Option<RequestId> {
        let (caller, target) = (Some(id(caller)), Some(id(target)));
        let call = VoiceCall { kind, caller, target, ..incoming_record() };
        self.procedure.request_behind(self.now.instant, &call)
    }

    fn answer_cancel(&mut self, user: Option<&str>) -> Result<RequestId, Unmatched> {
        let (desk, user) = ("desk1".parse().unwrap(), user.map(id));
        let result = self.procedure.handle_cancel_answer(self.now, &desk, user.as_ref(), true);
        self.run();
        result.map(|(request, _)| request)
    }
}

fn call_for(request: RequestId, state: CallState) -> VoiceCall {
    VoiceCall {
        request: Some(request),
        state,
        answered_at: (state == CallState::Active).then_some(Timestamp(0)),
        cause: (state == CallState::Missed).then(|| Cause::new(CauseCode::NoAnswer, "Nobody.")),
        ..incoming_record()
    }
}

#[test]
fn only_an_answered_private_call_settles_a_request() {
    for (kind, call_state, state) in [
        (Kind::Private, CallState::Active, State::Succeeded),
        (Kind::Private, CallState::Ringing, State::Sending),
        (Kind::Private, CallState::Missed, State::Sending),
        (Kind::Group, CallState::Active, State::Sending),
    ] {
        let mut bench = Bench::new();
        let request = bench.send_kind(kind, "engine7", "desk1");
        let call = call_for(request, call_state);
        assert_eq!(
            bench.procedure.handle_call(bench.now, CallNews::of(&call, None).unwrap()),
            None
        );
        bench.run();
        assert_eq!(
            (bench.state(request), bench.last(request).request.call),
            (state, Some(call.id))
        );
    }
}

#[test]
fn a_stored_answer_settles_its_request_after_a_restart() {
    for (call_state, state) in
        [(CallState::Active, State::Succeeded), (CallState::Ringing, State::Accepted)]
    {
        let mut bench = Bench::new();
        let request = bench.send_kind(Kind::Private, "medic4", "desk1");
        bench.deliver(request, DELIVERED);
        bench.restart();
        bench.procedure.restore_call(bench.now, &call_for(request, call_state));
        bench.run();
        assert_eq!(bench.state(request), state);
    }
}

#[test]
fn a_call_belongs_to_the_request_with_its_kind_and_parties() {
    let mut bench = Bench::new();
    let request = bench.send("engine7", "fire");
    bench.check("ladder2", "fire");
    assert_eq!(bench.behind(CallKind::Group, "engine7", "fire"), Some(request));
    assert_eq!(bench.behind(CallKind::Group, "engine7", "ems"), None);
    assert_eq!(bench.behind(CallKind::Private, "engine7", "fire"), None);
    assert_eq!(bench.behind(CallKind::Group, "ladder2", "fire"), None, "that one has not left");
}

#[test]
fn a_success_that_overtakes_its_call_waits_for_one_call_and_not_for_long() {
    let mut bench = Bench::new();
    let [first, second] = ["engine7", "medic4"].map(|user| {
        let request = bench.send(user, "fire");
        bench.deliver(request, DELIVERED);
        bench.report(&success(user, "fire")).unwrap()
    });
    bench.now.set_wall_clock_back_an_hour();
    assert_eq!(bench.behind(CallKind::Group, "engine7", "fire"), Some(first));
    let news = CallNews::of(&call_for(first, CallState::Active), None).unwrap();
    let news = bench.procedure.handle_call(bench.now, news).unwrap();
    let noted = news.note_on(bench.now.wall, bench.last(first).request.clone());
    assert_eq!((noted.request.state, &*noted.step.code), (State::Succeeded, "call_joined"));
    assert_eq!(bench.behind(CallKind::Group, "engine7", "fire"), None);

    assert_eq!(bench.behind(CallKind::Group, "medic4", "fire"), Some(second));
    bench.pass(Duration::from_secs(30));
    assert_eq!(bench.behind(CallKind::Group, "medic4", "fire"), None);
}

#[test]
fn an_answer_that_names_no_user_settles_a_cancel_only_if_one_user_can_be_meant() {
    let mut bench = Bench::new();
    assert_eq!(bench.answer_cancel(None), Err(Unmatched::NoCancel));
    let [engine, medic] =
        ["engine7", "medic4"].map(|it| bench.send_kind(Kind::AlertCancel, it, "fire"));
    assert_eq!(bench.answer_cancel(None), Err(Unmatched::NoCancel));
    assert_eq!(bench.answer_cancel(Some("medic4")), Ok(medic));
    assert_eq!(bench.answer_cancel(None), Ok(engine));
    assert_eq!(bench.answer_cancel(Some("engine7")), Err(Unmatched::NoCancel));
}

#[test]
fn an_unknown_request_takes_only_a_marked_call_and_not_for_long() {
    let mut bench = Bench::new();
    let request = bench.send("engine7", "fire");
    bench.deliver(request, DELIVERED);
    let (caller, target) = (Some(id("engine7")), Some(id("fire")));
    let marked = VoiceCall {
        kind: CallKind::Group,
        caller,
        target,
        remotely_initiated: true,
        ..incoming_record()
    };
    for expected in [Some(request), None] {
        bench.pass(Duration::from_secs(300));
        assert_eq!(bench.state(request), State::Unknown);
        assert_eq!(bench.behind(CallKind::Group, "engine7", "fire"), None);
        assert_eq!(bench.procedure.request_behind(bench.now.instant, &marked), expected);
    }
}

#[test]
fn a_request_waits_for_as_long_as_its_call_rings_and_then_names_the_desk() {
    for radio_reports in [true, false] {
        let mut bench = Bench::new();
        let request = bench.send_kind(Kind::Private, "engine7", "desk1");
        bench.deliver(request, Delivery::Answered { status: 200, warning: None });
        for (state, seconds) in [(CallState::Ringing, 119), (CallState::Missed, 1)] {
            bench
                .procedure
                .handle_call(bench.now, CallNews::of(&call_for(request, state), None).unwrap());
            bench.pass(Duration::from_secs(seconds));
            assert_eq!(bench.state(request), State::Accepted);
        }
        if radio_reports {
            let failure = Outcome {
                kind: Kind::Private,
                verdict: Verdict::Fail,
                ..success("engine7", "desk1")
            };
            assert_eq!(bench.report(&failure), Ok(request));
        }
        bench.pass(Duration::from_secs(3));
        assert_eq!(
            (bench.state(request), &bench.cause(request).code),
            (State::Failed, &CauseCode::NoAnswer)
        );
    }
}

#[test]
fn a_failure_that_the_radio_reported_first_becomes_the_desks() {
    let mut bench = Bench::new();
    let failed =
        Request { kind: Kind::Private, state: State::Failed, ..bench.request("engine7", "desk1") };
    let news = CallNews::of(&call_for(failed.id, CallState::Missed), None).unwrap();
    let cause = news.note_on(Timestamp(0), failed).request.cause.unwrap();
    assert!(
        cause.message.ends_with("called, but the desk did not take the call. Nobody."),
        "{}",
        cause.message
    );
}
