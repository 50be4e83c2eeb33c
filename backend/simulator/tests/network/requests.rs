//! Call-backs, changes of the selected group, and requests from one desk to another.

use std::time::SystemTime;

use simulator::{Action, CallType, Error, Habit, RequestKind, Rights, Urgency};

use crate::support::{Bench, Sip, assert_valid, id, seconds};

const CALL_BACK: &str = "private-call-call-back";

fn extension(message: &Sip, name: &str) -> String {
    message.value(&format!("anyExt/{name}")).unwrap()
}

#[test]
fn a_radio_confirms_a_call_back_and_keeps_it_until_it_calls_or_the_desk_cancels() {
    let (mut bench, desk) = Bench::ready();
    let ask = || {
        desk.call_back("engine7", "request")
            .edit("</anyExt>", "<urgency-ind>high</urgency-ind></anyExt>")
    };
    let [response] = bench.outcomes_of(ask()).try_into().unwrap();
    assert_valid(response.info());
    assert_eq!(extension(&response, "response-type"), format!("{CALL_BACK}-response"));
    let [entry] = bench.radio("engine7").call_backs.try_into().unwrap();
    assert_eq!((entry.desk, entry.urgency, entry.is_confirmed), (id("desk1"), Urgency::High, true));

    let responses = bench.outcomes_of(desk.call_back("engine7", "cancel-request"));
    assert_eq!(extension(&responses[0], "response-type"), format!("{CALL_BACK}-cancel-response"));
    assert_eq!(bench.radio("engine7").call_backs, []);

    bench.outcomes_of(ask());
    bench.call("engine7", "desk1", CallType::Normal);
    assert_eq!(bench.radio("engine7").call_backs, []);
}

#[test]
fn a_radio_asks_a_desk_to_call_back_and_cancels_that() {
    let (mut bench, desk) = Bench::ready();
    let at = SystemTime::UNIX_EPOCH + seconds(1_000_000_000);
    bench.act("engine7", Action::AskForCallBack { desk: &id("desk1"), urgency: Urgency::Low, at });
    let request = bench.take_one("MESSAGE");
    assert_valid(request.info());
    assert_eq!(extension(&request, "request-type"), format!("{CALL_BACK}-request"));
    assert_eq!(extension(&request, "urgency-ind"), "low");
    assert_eq!(extension(&request, "time-of-request"), "2001-09-09T01:46:40");
    assert!(!bench.radio("engine7").awaited_call_backs[0].is_confirmed);
    bench.accepts(desk.call_back("engine7", "response").edit("request-type", "response-type"));
    assert!(bench.radio("engine7").awaited_call_backs[0].is_confirmed);

    bench.act("engine7", Action::CancelCallBack { desk: &id("desk1") });
    let cancel = bench.take_one("MESSAGE");
    assert_eq!(extension(&cancel, "request-type"), format!("{CALL_BACK}-cancel-request"));
    assert_eq!(bench.radio("engine7").awaited_call_backs, []);
}

#[test]
fn a_radio_changes_its_selected_group_unless_it_fails_or_is_not_affiliated() {
    let (mut bench, desk) = Bench::ready();
    for (radio, group, word) in [("engine7", "hazmat", "success"), ("engine9", "fire-ops", "fail")]
    {
        let [outcome] = bench.outcomes_of(desk.change_group(radio, group)).try_into().unwrap();
        assert_valid(outcome.info());
        assert_eq!(extension(&outcome, "selected-group-change-outcome"), word);
        assert_eq!(outcome.uri_of("calling-group-id"), id(group));
    }
    let radio = bench.radio("engine7");
    assert_eq!((radio.selected_group, radio.call), (Some(id("hazmat")), None));
    assert_eq!((radio.kind, radio.requester), (Some(RequestKind::GroupChange), Some(id("desk1"))));
    assert_eq!(bench.ask(desk.change_group("ladder2", "hazmat")).verdict(), (403, Some(120)));

    bench.act("engine7", Action::SetGroups(&[&id("fire-ops")]));
    let radio = bench.radio("engine7");
    assert_eq!(
        (radio.selected_group, radio.joinable_groups),
        (Some(id("fire-ops")), vec![id("hazmat")])
    );
}

#[test]
fn each_request_needs_its_own_right() {
    let (mut bench, desk) = Bench::ready();
    for (rights, request, warning) in [
        (
            Rights { request_call_back: false, ..Rights::ALL },
            desk.call_back("engine7", "request"),
            151,
        ),
        (
            Rights { cancel_call_back: false, ..Rights::ALL },
            desk.call_back("engine7", "cancel-request"),
            152,
        ),
        (
            Rights { change_selected_group: false, ..Rights::ALL },
            desk.change_group("engine7", "hazmat"),
            155,
        ),
    ] {
        bench.engine.set_rights(bench.now, &id("desk1"), rights).unwrap();
        assert_eq!(bench.ask(request).verdict(), (403, Some(warning)));
    }
}

#[test]
fn a_request_and_its_outcome_pass_between_desks_rewritten_and_get_the_recipient_s_status() {
    let (mut bench, desk) = Bench::ready();
    let other = bench.on_group("desk2", "fire-ops");
    assert_eq!(bench.ask(desk.group_call("desk2", "hazmat")).verdict(), (403, Some(120)));
    let priority = "<ric-app-level-priority>mcpttp.7</ric-app-level-priority></anyExt>";
    bench.accepts(desk.group_call("desk2", "fire-ops").edit("</anyExt>", priority));
    let request = bench.take_one("MESSAGE");
    assert_eq!(extension(&request, "ric-app-level-priority"), "mcpttp.7");
    assert_eq!(extension(&request, "notify-remote-user"), "true");

    bench.accepts(other.group_call_outcome("desk1", "fire-ops"));
    let outcome = bench.take_one("MESSAGE");
    assert_eq!(outcome.outcome(), "success");
    for (message, from, to) in [(request, "desk1", "desk2"), (outcome, "desk2", "desk1")] {
        assert_valid(message.info());
        let names = ["calling-user-id", "request-uri", "calling-group-id"];
        assert_eq!(names.map(|name| message.uri_of(name)), [from, to, "fire-ops"].map(id));
    }
    bench.answer = Some(486);
    assert_eq!(bench.ask(desk.change_group("desk2", "fire-ops")).status(), 486);
}

#[test]
fn a_radio_that_is_switched_off_drops_its_errand_and_comes_back_as_it_was() {
    let (mut bench, desk) = Bench::ready();
    bench.follow(&desk, "tanker5");
    bench.accepts(desk.group_call("tanker5", "fire-ops"));
    bench.act("tanker5", Action::Switch { is_on: false });
    assert!(bench.take_one("NOTIFY").tuples().is_empty());
    let refused = bench.engine.act(bench.now, &id("tanker5"), Action::RaiseAlert);
    assert!(matches!(refused, Err(Error::SwitchedOff(_))));
    assert_eq!(bench.ask(desk.group_call("tanker5", "fire-ops")).status(), 480);
    bench.wait(seconds(5));
    assert_eq!(bench.take("MESSAGE"), []);

    bench.act("tanker5", Action::Switch { is_on: true });
    assert_eq!(bench.take_one("NOTIFY").groups(), ["fire-ops"]);
    assert_eq!(bench.radio("tanker5").habit, Habit::Slow(seconds(4)));
    bench.act("brush6", Action::Switch { is_on: true });
    assert_eq!(bench.outcomes_of(desk.group_call("brush6", "fire-ops"))[0].outcome(), "success");
}
