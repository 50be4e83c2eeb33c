//! The emergency and imminent peril calls of desks, and the state of a group that outlives them.

use simulator::{Action, CallType, Rights};

use crate::support::{Bench, Client, Headset, Sip, assert_valid, flag, id, seconds};

const NORMAL: &str = "mcpttp.4";
const PERIL: &str = "mcpttp.12";
const EMERGENCY: &str = "mcpttp.15";

fn emergency(request: Sip) -> Sip {
    request.stating(&(flag("emergency-ind", true) + &flag("alert-ind", false)))
}

/// A re-INVITE with one indication.
fn change(desk: &Client, answer: &Sip, name: &str, value: bool, priority: &str) -> Sip {
    desk.reinvite(answer, "fire-ops").stating(&flag(name, value)).add("Resource-Priority", priority)
}

/// The emergency and the imminent peril indication of a message.
fn indications(message: &Sip) -> [Option<bool>; 2] {
    assert_valid(message.info());
    ["emergency-ind", "imminentperil-ind"]
        .map(|name| message.value(&format!("{name}/mcpttBoolean")).map(|it| it == "true"))
}

fn state(bench: &Bench) -> CallType {
    bench.engine.group_call_type(&id("fire-ops"))
}

fn two_desks() -> (Bench, Client, Client) {
    let mut bench = Bench::new();
    let desks = (bench.on_group("desk1", "fire-ops"), bench.on_group("desk2", "fire-ops"));
    (bench, desks.0, desks.1)
}

/// Both desks, after an emergency call of Engine 7 has ended.
fn after_an_emergency_call() -> (Bench, Client, Client) {
    let (mut bench, one, other) = two_desks();
    bench.call("engine7", "fire-ops", CallType::Emergency);
    bench.act("engine7", Action::HangUp);
    assert_eq!((state(&bench), bench.take("MESSAGE")), (CallType::Emergency, vec![]));
    bench.received.clear();
    (bench, one, other)
}

#[test]
fn a_desk_raises_and_ends_a_peril_and_an_emergency_and_everyone_in_the_call_follows() {
    let (mut bench, desk, _) = two_desks();
    let answer = bench.connect(&desk, desk.invite_group("fire-ops"));
    bench.take_one("INVITE");
    for (name, value, priority, call_type, told) in [
        ("imminentperil-ind", true, PERIL, CallType::ImminentPeril, [None, Some(true)]),
        ("imminentperil-ind", false, NORMAL, CallType::Normal, [None, Some(false)]),
        ("imminentperil-ind", true, PERIL, CallType::ImminentPeril, [None, Some(true)]),
        ("emergency-ind", true, EMERGENCY, CallType::Emergency, [Some(true), Some(false)]),
        ("emergency-ind", false, NORMAL, CallType::Normal, [Some(false), None]),
    ] {
        bench.connect(&desk, change(&desk, &answer, name, value, priority));
        let news = bench.take_one("INVITE");
        assert_eq!((indications(&news), news.header("Resource-Priority")), (told, priority));
        assert_eq!(news.uri_of("calling-user-id"), id("desk1"));
        assert_eq!(bench.radio("engine7").call.unwrap().call_type, call_type);
        assert_eq!(state(&bench), call_type);
    }
    assert_eq!(bench.take("MESSAGE"), []);
}

#[test]
fn news_that_comes_during_a_re_invite_follows_it() {
    let (mut bench, desk, _) = two_desks();
    let answer = bench.connect(&desk, desk.invite_group("fire-ops"));
    bench.take_one("INVITE");
    bench.answer = None;
    bench.connect(&desk, change(&desk, &answer, "emergency-ind", true, EMERGENCY));
    bench.connect(&desk, change(&desk, &answer, "emergency-ind", false, NORMAL));
    bench.connect(&desk, change(&desk, &answer, "imminentperil-ind", true, PERIL));
    let first = bench.take_one("INVITE");
    bench.send(&Headset::of("desk2").answer(&first));
    assert_eq!(indications(&bench.take_one("INVITE")), [Some(false), Some(true)]);
}

#[test]
fn an_invite_needs_the_priority_of_its_type_or_none() {
    let (mut bench, desk, _) = two_desks();
    let peril = |invite: Sip| invite.stating(&flag("imminentperil-ind", true));
    for (invite, priority) in [
        (emergency(desk.invite_group("fire-ops")), PERIL),
        (emergency(desk.invite_user("engine7")), NORMAL),
        (peril(desk.invite_group("fire-ops")), EMERGENCY),
        (peril(desk.invite_user("engine7")), PERIL),
    ] {
        let refusal = bench.ask(invite.add("Resource-Priority", priority));
        assert_eq!((refusal.status(), indications(&refusal)), (403, [Some(false); 2]));
    }
    bench.connect(&desk, emergency(desk.invite_group("fire-ops")));
    let invite = bench.take_one("INVITE");
    assert_eq!(indications(&invite), [Some(true), None]);
    assert_eq!(invite.header("Resource-Priority"), EMERGENCY);
}

#[test]
fn a_private_emergency_call_is_ended_by_a_re_invite() {
    let (mut bench, desk) = Bench::ready();
    let answer = bench.connect(&desk, emergency(desk.invite_user("engine7")));
    assert_eq!(bench.radio("engine7").call.unwrap().call_type, CallType::Emergency);
    bench.connect(&desk, change(&desk, &answer, "emergency-ind", false, NORMAL));
    assert_eq!(bench.radio("engine7").call.unwrap().call_type, CallType::Normal);
}

#[test]
fn a_refused_re_invite_states_the_truth_and_leaves_the_call_as_it_was() {
    let (mut bench, desk, _) = two_desks();
    let answer = bench.connect(&desk, emergency(desk.invite_group("fire-ops")));
    for (name, value, priority, end_emergency) in [
        ("emergency-ind", false, NORMAL, false),
        ("emergency-ind", false, EMERGENCY, true),
        ("imminentperil-ind", true, PERIL, true),
    ] {
        let rights = Rights { end_emergency, ..Rights::ALL };
        bench.engine.set_rights(bench.now, &id("desk1"), rights).unwrap();
        let refusal = bench.ask(change(&desk, &answer, name, value, priority));
        assert_eq!((refusal.status(), indications(&refusal)), (403, [Some(true), Some(false)]));
    }
    let call = bench.radio("engine7").call.unwrap();
    assert_eq!((call.call_type, call.desks.len()), (CallType::Emergency, 2));
}

#[test]
fn a_desk_without_the_rights_neither_begins_nor_ends_an_emergency() {
    let mut bench = Bench::with(|network| {
        network.desks[0].may_place_emergency_call = false;
        network.desks[0].may_end_emergency = false;
    });
    let desk = bench.on_group("desk1", "fire-ops");
    assert_eq!(bench.ask(emergency(desk.invite_user("engine7"))).status(), 403);
    assert_eq!(bench.ask(desk.end_emergency("fire-ops")).status(), 403);
    let answer = bench.connect(&desk, desk.invite_group("fire-ops"));
    assert_eq!(bench.ask(change(&desk, &answer, "imminentperil-ind", true, PERIL)).status(), 403);
    bench.call("engine7", "fire-ops", CallType::ImminentPeril);
    assert_eq!(bench.ask(change(&desk, &answer, "imminentperil-ind", false, NORMAL)).status(), 403);
}

#[test]
fn an_emergency_cannot_be_ended_while_its_user_has_the_floor() {
    let (mut bench, desk, other) = two_desks();
    let answer = bench.connect(&desk, desk.invite_group("fire-ops"));
    bench.call("engine7", "fire-ops", CallType::Emergency);
    let cancel = || change(&desk, &answer, "emergency-ind", false, NORMAL);
    for request in [cancel(), other.end_emergency("fire-ops")] {
        let refusal = bench.ask(request);
        assert_eq!((refusal.status(), indications(&refusal)[0]), (403, Some(true)));
    }
    bench.wait(seconds(5));
    bench.act("medic4", Action::HoldFloor);
    bench.connect(&desk, cancel());
    assert_eq!(state(&bench), CallType::Normal);
}

#[test]
fn a_peril_ends_with_its_call_and_the_affiliated_desks_are_told() {
    let (mut bench, ..) = two_desks();
    bench.call("engine7", "fire-ops", CallType::ImminentPeril);
    bench.act("engine7", Action::HangUp);
    let news = bench.take("MESSAGE");
    assert_eq!((news.len(), state(&bench)), (2, CallType::Normal));
    assert_eq!(indications(&news[0]), [None, Some(false)]);
    assert_eq!(news[0].uri_of("calling-group-id"), id("fire-ops"));
}

#[test]
fn ordinary_calls_have_the_priority_of_their_group_s_emergency_until_one_ends_it() {
    let (mut bench, desk, _) = after_an_emergency_call();
    assert!(bench.follow(&desk, "fire-ops").1.body.contains("groupStatus>emergency<"));
    bench.connect(&desk, desk.invite_group("fire-ops").add("Resource-Priority", NORMAL));
    let invite = bench.take_one("INVITE");
    assert_eq!((indications(&invite), invite.header("Resource-Priority")), ([None; 2], EMERGENCY));
    assert_eq!(bench.radio("engine7").call.unwrap().call_type, CallType::Normal);

    let again = desk.invite_group("fire-ops").add("Resource-Priority", EMERGENCY);
    let answer = bench.connect(&desk, again);
    bench.connect(&desk, change(&desk, &answer, "emergency-ind", false, NORMAL));
    let news = bench.take_one("INVITE");
    assert_eq!((indications(&news)[0], news.header("Resource-Priority")), (Some(false), NORMAL));
    assert_eq!(state(&bench), CallType::Normal);
}

#[test]
fn a_message_ends_an_emergency_without_a_call_and_is_always_confirmed() {
    let (mut bench, desk, _) = after_an_emergency_call();
    let anonymous = desk.end_emergency("fire-ops").edit("mcptt-client-id", "other");
    assert_eq!(bench.ask(anonymous).status(), 400);
    assert_eq!(bench.ask(desk.end_emergency("nowhere")).verdict(), (404, Some(163)));

    let [confirmation, news] =
        bench.outcomes_of(desk.end_emergency("fire-ops")).try_into().unwrap();
    let [again] = bench.outcomes_of(desk.end_emergency("fire-ops")).try_into().unwrap();
    for (message, to) in [(confirmation, "desk1"), (news, "desk2"), (again, "desk1")] {
        assert_eq!(message.uri_of("request-uri"), id(to));
        assert_eq!(message.uri_of("calling-group-id"), id("fire-ops"));
        assert_eq!(indications(&message), [Some(false), None]);
        let received = message.value("anyExt/emergency-ind-rcvd/mcpttBoolean");
        assert_eq!(received.as_deref(), (to == "desk1").then_some("true"));
    }
    assert_eq!(state(&bench), CallType::Normal);
}

#[test]
fn only_the_radio_that_began_an_emergency_ends_it_with_its_alert() {
    let (mut bench, desk, _) = after_an_emergency_call();
    bench.act("engine7", Action::RaiseAlert);
    bench.accepts(desk.cancel_alert("engine7", "fire-ops"));
    bench.act("medic4", Action::CancelAlert);
    assert_eq!(state(&bench), CallType::Emergency);
    bench.take("MESSAGE");
    bench.act("engine7", Action::CancelAlert);
    assert_eq!(state(&bench), CallType::Normal);
    let told: Vec<_> = bench.take("MESSAGE").iter().map(indications).collect();
    assert_eq!(told, [[Some(false), None]; 2]);
}

#[test]
fn a_cancel_that_names_an_alert_ends_that_too() {
    let (mut bench, desk, _) = after_an_emergency_call();
    bench.act("engine7", Action::RaiseAlert);
    bench.accepts(desk.cancel_alert("engine7", "fire-ops").stating(&flag("emergency-ind", false)));
    assert_eq!((state(&bench), bench.radio("engine7").alert), (CallType::Normal, None));
}
