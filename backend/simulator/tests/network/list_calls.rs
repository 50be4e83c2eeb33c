//! Calls to a list of users: first-to-answer calls and ad hoc group calls.

use simulator::Action;

use crate::support::{Bench, Client, Headset, Sip, assert_valid, id, seconds};

fn invite(desk: &Client, session_type: &str, users: &str) -> Sip {
    let entry = |user| format!(r#"<entry uri="{}"/>"#, id(user));
    desk.invite_user("nobody")
        .edit(">private<", &format!(">{session_type}<"))
        .edit(&entry("nobody"), &users.split_whitespace().map(entry).collect::<String>())
}

#[test]
fn the_quickest_radio_wins_and_a_ringing_desk_is_cancelled() {
    let (mut bench, desk) = Bench::ready();
    bench.sign_on("desk2");
    bench.answer = Some(180);
    bench.send(&invite(&desk, "first-to-answer", "tanker5 engine9 desk2 brush6 medic4"));
    assert_eq!(bench.take_one("INVITE").value("session-type").unwrap(), "first-to-answer");
    assert!(bench.radio("tanker5").call.unwrap().is_ringing);
    bench.wait(seconds(1));
    let answer = bench.take("SIP/2.0").pop().unwrap();
    assert_valid(answer.info());
    assert_eq!((answer.status(), answer.uri_of("called-party-id")), (200, id("medic4")));
    assert!(!bench.take("CANCEL").is_empty());
    assert_eq!(bench.radio("tanker5").call, None);
    assert_eq!(bench.radio("medic4").call.unwrap().desks, [id("desk1")]);
}

#[test]
fn a_desk_that_answers_second_is_told_that_it_was_not_selected() {
    let (mut bench, _) = Bench::ready();
    bench.sign_on("desk2");
    bench.answer = None;
    bench.act("engine7", Action::CallFirstToAnswer(&[&id("desk1"), &id("desk2")]));
    let [first, second] = bench.take("INVITE").try_into().unwrap();
    bench.send(&Headset::of("desk2").answer(&second));
    bench.send(&Headset::of("desk1").answer(&first));
    let bye = bench.take_one("BYE");
    assert_valid(bye.info());
    assert_eq!(bye.header("Call-ID"), first.header("Call-ID"));
    assert_eq!(bye.value("anyExt/release-reason").unwrap(), "not selected for call");
    let call = bench.radio("engine7").call.unwrap();
    assert_eq!((call.target, call.desks, call.is_ringing), (id("desk2"), vec![id("desk2")], false));
}

#[test]
fn a_first_to_answer_call_fails_only_when_its_last_callee_has_declined() {
    let (mut bench, desk) = Bench::ready();
    bench.sign_on("desk2");
    bench.answer = Some(486);
    bench.send(&invite(&desk, "first-to-answer", "desk2 engine9"));
    assert_eq!(bench.take("SIP/2.0").pop().unwrap().status(), 486);
    bench.send(&invite(&desk, "first-to-answer", "desk2 tanker5"));
    bench.wait(seconds(4));
    let answer = bench.take("SIP/2.0").into_iter().find(|it| it.status() == 200).unwrap();
    assert_eq!(answer.uri_of("called-party-id"), id("tanker5"));
}

#[test]
fn an_ad_hoc_group_has_a_name_of_its_own_and_only_the_listed_users() {
    let (mut bench, desk) = Bench::ready();
    bench.sign_on("desk2");
    let answer = bench.connect(&desk, invite(&desk, "adhoc", "engine7 motor1 brush6 desk2"));
    let (group, invitation) = (answer.uri_of("calling-group-id"), bench.take_one("INVITE"));
    assert_eq!(invitation.uri_of("calling-group-id"), group);
    assert_eq!(invitation.value("session-type").unwrap(), "adhoc");
    let call = bench.radio("motor1").call.unwrap();
    assert_eq!((call.target, call.desks.len()), (group, 2));
    assert_eq!([bench.radio("medic4").call, bench.radio("brush6").call], [None, None]);
}

#[test]
fn each_refusal_of_a_call_to_a_list_has_its_warning() {
    let (mut bench, desk) = Bench::ready();
    let warning =
        |bench: &mut Bench, kind, users: &str| bench.ask(invite(&desk, kind, users)).verdict();
    assert_eq!(warning(&mut bench, "first-to-answer", "brush6 desk1 desk2"), (403, Some(153)));
    assert_eq!(warning(&mut bench, "adhoc", ""), (403, Some(187)));
    assert_eq!(warning(&mut bench, "adhoc", &"engine7 ".repeat(51)), (403, Some(189)));
    bench.bar_supplementary_services("desk1");
    assert_eq!(warning(&mut bench, "first-to-answer", "engine7 medic4"), (403, Some(156)));
    assert_eq!(warning(&mut bench, "adhoc", "engine7 medic4"), (403, Some(185)));
}
