//! What the radios do with a request, and what comes back.

use std::{collections::HashSet, time::Duration};

use simulator::{Habit, Network};

use crate::support::{Bench, Sip, assert_valid, id, seconds, tcp};

fn words(outcomes: &[Sip]) -> Vec<String> {
    outcomes.iter().map(Sip::outcome).collect()
}

#[test]
fn each_habit_gives_its_outcomes() {
    let (mut bench, desk) = Bench::ready();
    for (radio, expected) in [
        ("engine7", &["success"][..]),
        ("tanker5", &["success"]),
        ("engine9", &["fail"]),
        ("rescue3", &[]),
        ("engine12", &["success", "success"]),
        ("ladder8", &["success"]),
    ] {
        for request in [desk.group_call(radio, "fire-ops"), desk.private_call(radio, "medic4")] {
            let outcomes = bench.outcomes_of(request);
            assert_eq!(words(&outcomes), expected, "{radio}");
            let calls: HashSet<_> = outcomes.iter().map(|sent| sent.header("Call-ID")).collect();
            assert_eq!(calls.len(), expected.len());
        }
        assert_eq!(bench.radio(radio).requests, 2);
    }
}

#[test]
fn a_radio_reports_when_its_time_has_come() {
    let (mut bench, desk) = Bench::ready();
    for (radio, milliseconds) in [("engine7", 300), ("tanker5", 4000)] {
        bench.accepts(desk.group_call(radio, "fire-ops"));
        bench.wait(Duration::from_millis(milliseconds - 1));
        assert_eq!(bench.take("MESSAGE"), []);
        bench.wait(Duration::from_millis(1));
        bench.take_one("MESSAGE");
    }
}

#[test]
fn an_early_outcome_overtakes_the_200_and_a_repeat_meanwhile_changes_nothing() {
    let (mut bench, desk) = Bench::ready();
    let request = desk.group_call("ladder8", "fire-ops");
    bench.send(&request);
    bench.send(&request);
    bench.wait(seconds(1));
    let order: Vec<_> = bench.received.iter().map(|(_, sent)| sent.method()).collect();
    assert_eq!(order, ["MESSAGE", "SIP/2.0"]);
}

#[test]
fn a_retransmitted_request_gets_the_same_response_and_reaches_the_radio_once() {
    let (mut bench, desk) = Bench::ready();
    let request = desk.group_call("engine7", "fire-ops");
    let first = bench.accepts(request.clone());
    bench.wait(seconds(31));
    assert_eq!(bench.accepts(request), first);
    assert_eq!(bench.radio("engine7").requests, 1);
}

#[test]
fn an_unanswered_outcome_is_repeated_over_udp_only_and_then_given_up() {
    let (mut bench, desk) = Bench::ready();
    bench.answer = None;
    // RFC 3261 17.1.2.2: at 0, 0.5, 1.5 and 3.5 s, and then every 4 s until 32 s.
    bench.accepts(desk.group_call("engine7", "fire-ops"));
    bench.wait(seconds(60));
    assert_eq!(bench.take("MESSAGE").len(), 11);
    bench.flow = tcp(40000);
    bench.sign_on("desk1");
    assert_eq!(bench.outcomes_of(desk.group_call("engine7", "fire-ops")).len(), 1);
}

#[test]
fn outcomes_of_every_form_are_valid_and_name_everyone_in_their_place() {
    let prompt = |network: &mut Network| {
        network.radios.iter_mut().for_each(|radio| radio.habit = Habit::Prompt);
    };
    let mut bench = Bench::with(prompt);
    let desk = bench.sign_on("desk1");
    let mut forms = HashSet::new();
    for radio in "engine7 medic4 ladder2 engine9 rescue3 tanker5 brush6 engine1".split(' ') {
        for (request, kind, place, target) in [
            (desk.group_call(radio, "fire-ops"), "group", "calling-group", "fire-ops"),
            (desk.private_call(radio, "medic1"), "private", "called-party", "medic1"),
        ] {
            let outcome = &bench.outcomes_of(request)[0];
            // Some radios pad their keywords, on purpose and against the schema.
            assert_valid(&outcome.info().replace("\r\n  ", ""));
            let uri = |name: &str| outcome.value(&format!("mcptt-{name}/mcpttURI")).unwrap();
            assert_eq!(uri("request-uri"), id("desk1"));
            assert_eq!(uri("calling-user-id"), id(radio));
            assert_eq!(uri(&format!("{place}-id")), id(target));
            let response_type = outcome.value("anyExt/response-type").unwrap();
            assert_eq!(response_type, format!("remotely-initiated-{kind}-call-response"));
            forms.insert(outcome.body.replace(radio, ""));
        }
    }
    assert_eq!(forms.len(), 16);
}

#[test]
fn priority_and_mode_are_read_in_both_spellings_and_no_other() {
    let (mut bench, desk) = Bench::ready();
    for (prefix, priority, is_read) in [
        ("ric", "app-level-priority", true),
        ("remotely-initiated-call", "application-level-priority", true),
        ("remote", "priority", false),
    ] {
        let options = format!(
            "<{prefix}-{priority}> mcpttp.7 </{prefix}-{priority}>\
             <{prefix}-commencement-mode>manual-mode</{prefix}-commencement-mode></anyExt>"
        );
        let request = desk.private_call("engine7", "medic4").edit("</anyExt>", &options);
        bench.accepts(request.edit(">true<", ">false<"));
        let radio = bench.radio("engine7");
        assert_eq!(radio.priority.as_deref(), is_read.then_some("mcpttp.7"));
        assert_eq!(radio.mode.as_deref(), is_read.then_some("manual-mode"));
        assert_eq!((radio.notify, radio.target), (Some(false), Some(id("medic4"))));
    }
}

#[test]
fn a_private_call_to_someone_who_cannot_be_reached_fails() {
    let (mut bench, desk) = Bench::ready();
    for callee in ["brush6", "nobody", "desk2", "engine7", "fire-ops"] {
        assert_eq!(words(&bench.outcomes_of(desk.private_call("engine7", callee))), ["fail"]);
    }
}

#[test]
fn a_private_call_that_the_desk_answers_with_480_is_acknowledged_and_fails() {
    let (mut bench, desk) = Bench::ready();
    bench.answer = Some(480);
    let options = "<ric-app-level-priority>mcpttp.7</ric-app-level-priority>\
                   <ric-commencement-mode>force-auto-mode</ric-commencement-mode></anyExt>";
    let request = desk.private_call("engine7", "desk1").edit("</anyExt>", options);
    assert_eq!(words(&bench.outcomes_of(request)), ["fail"]);

    let invite = bench.take_one("INVITE");
    assert_eq!(invite.header("Resource-Priority"), "mcpttp.7");
    assert_eq!(invite.header("Priv-Answer-Mode"), "Auto");
    assert_eq!(invite.value("session-type").unwrap(), "private");
    assert_eq!(invite.value("mcptt-calling-user-id/mcpttURI").unwrap(), id("engine7"));
    assert_valid(invite.info());
    assert_eq!(bench.take_one("ACK").header("Via"), invite.header("Via"));
}

#[test]
fn a_private_call_that_the_requester_answers_has_no_outcome_and_is_hung_up() {
    let (mut bench, desk) = Bench::ready();
    assert_eq!(bench.outcomes_of(desk.private_call("engine7", "desk1")), []);
    bench.wait(seconds(5));
    let order: Vec<_> = bench.received.iter().map(|(_, sent)| sent.header("CSeq")).collect();
    assert_eq!(order, ["1 INVITE", "1 ACK", "2 BYE"]);

    bench.sign_on("desk2");
    assert_eq!(words(&bench.outcomes_of(desk.private_call("engine7", "desk2"))), ["success"]);
}

#[test]
fn a_private_call_that_only_rings_is_cancelled_and_fails() {
    let (mut bench, desk) = Bench::ready();
    bench.answer = Some(180);
    assert_eq!(bench.outcomes_of(desk.private_call("engine7", "desk1")), []);
    bench.answer = Some(200);
    bench.wait(seconds(3));
    let invite = bench.take_one("INVITE");
    assert_eq!(bench.take_one("CANCEL").header("Via"), invite.header("Via"));
    bench.send(&invite.reply(487));
    assert_eq!(bench.take_one("MESSAGE").outcome(), "fail");
}
