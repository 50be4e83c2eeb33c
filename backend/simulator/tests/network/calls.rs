//! Placing, joining, refreshing and ending calls.

use simulator::{Action, AnswerMode, CallType, Error, Habit, Rights};

use crate::support::{Bench, Headset, Sip, assert_valid, floor_field, id, seconds, tcp};

fn group_state(notify: &Sip) -> (bool, Option<&str>) {
    let status = notify.body.split("groupStatus>").nth(1).and_then(|rest| rest.split('<').next());
    (notify.body.contains(r#"groupCallOngoing="true""#), status)
}

#[test]
fn a_requested_private_call_has_the_priority_and_the_mode_of_its_request() {
    for (mode, header, value, seen) in [
        ("auto", "Answer-Mode", "Auto", AnswerMode::Auto),
        ("manual", "Answer-Mode", "Manual", AnswerMode::Manual),
        ("force-auto", "Priv-Answer-Mode", "Auto", AnswerMode::Forced),
    ] {
        let (mut bench, desk) = Bench::ready();
        let options = format!(
            "<ric-app-level-priority>mcpttp.7</ric-app-level-priority>\
             <ric-commencement-mode>{mode}-mode</ric-commencement-mode></anyExt>"
        );
        bench.accepts(desk.private_call("engine7", "desk1").edit("</anyExt>", &options));
        bench.wait(seconds(1));
        let invite = bench.take_one("INVITE");
        assert_eq!(invite.header(header), value);
        assert_eq!(invite.header("Session-Expires"), "1800");
        let indication = invite.value("anyExt/remotely-initiated-call-request-ind/mcpttBoolean");
        assert_eq!(indication.unwrap(), "true");
        let call = bench.radio("engine7").call.unwrap();
        assert_eq!((call.priority.as_deref(), call.answer_mode), (Some("mcpttp.7"), Some(seen)));
        assert_eq!((call.desks, call.is_ringing), (vec![id("desk1")], false));
    }
}

#[test]
fn a_group_call_reaches_only_affiliated_desks_and_shows_in_the_group_until_its_hang_time() {
    let (mut bench, desk) = Bench::ready();
    bench.on_group("desk2", "fire-ops");
    assert_eq!(group_state(&bench.follow(&desk, "fire-ops").1), (false, None));
    bench.accepts(desk.group_call("engine7", "fire-ops"));
    assert_eq!(group_state(&bench.notifications()[0]), (true, None));
    assert_eq!(bench.take_one("MESSAGE").outcome(), "success");
    let invite = bench.take_one("INVITE");
    assert_valid(invite.info());
    assert_eq!(invite.value("session-type").unwrap(), "prearranged");
    assert_eq!(invite.uri_of("request-uri"), id("desk2"));
    assert_eq!(invite.uri_of("calling-group-id"), id("fire-ops"));
    assert_eq!(bench.radio("medic4").call.unwrap().caller, id("engine7"));

    bench.wait(seconds(30));
    assert_eq!(bench.take("BYE"), []);
    bench.wait(seconds(4));
    assert_eq!(bench.take_one("BYE").header("Call-ID"), invite.header("Call-ID"));
    assert_eq!(group_state(&bench.take_one("NOTIFY")), (false, None));
    assert_eq!(bench.radio("medic4").call, None);
}

#[test]
fn a_desk_joins_a_group_s_call_by_the_group_or_by_its_session_and_leaves_it_running() {
    let mut bench = Bench::new();
    bench.call("engine7", "fire-ops", CallType::Normal);
    let desk = bench.on_group("desk1", "fire-ops");
    let first = bench.connect(&desk, desk.invite_group("fire-ops"));
    assert_eq!(bench.radio("engine7").call.unwrap().desks, [id("desk1")]);
    bench.accepts(desk.within(&first, "BYE"));
    assert!(bench.radio("engine7").call.unwrap().desks.is_empty());

    let start_line = desk.within(&first, "INVITE").start_line;
    bench.connect(&desk, Sip { start_line, ..desk.invite_group("fire-ops") });
    bench.act("engine7", Action::HangUp);
    bench.take_one("BYE");
    assert_eq!(bench.take("INVITE"), []);
}

#[test]
fn an_emergency_or_a_peril_marks_the_invite_the_floor_and_the_group() {
    let mut bench = Bench::new();
    let desk = bench.on_group("desk1", "fire-ops");
    bench.follow(&desk, "fire-ops");
    for (call_type, element, priority, status, indicator) in [
        (CallType::ImminentPeril, "imminentperil-ind", "mcpttp.12", "in-peril", 0x0c),
        (CallType::Emergency, "emergency-ind", "mcpttp.15", "emergency", 0x14),
    ] {
        bench.call("engine7", "fire-ops", call_type);
        let invite = bench.take_one("INVITE");
        assert_valid(invite.info());
        assert_eq!(invite.header("To").contains("tag="), call_type == CallType::Emergency);
        assert_eq!(invite.value(&format!("{element}/mcpttBoolean")).unwrap(), "true");
        assert_eq!(invite.header("Resource-Priority"), priority);
        assert_eq!(group_state(&bench.take_one("NOTIFY")), (true, Some(status)));
        bench.wait(seconds(5));
        let packets = bench.packets_to(Headset::of("desk1").floor);
        assert!(packets.iter().all(|it| floor_field(it, 13) == [indicator, 0]));
        assert_eq!(packets.len(), 2);
    }
}

#[test]
fn a_radio_answers_a_desk_at_once_or_after_ringing_and_the_answer_mirrors_the_offer() {
    let (mut bench, desk) = Bench::ready();
    let invite = desk.invite_user("engine7").edit(" 96", " 104").edit(":96", ":104");
    let invite = invite.edit("m=audio", "m=video 5000 RTP/AVP 97\r\nm=audio");
    let answer = bench.connect(&desk, invite.edit("octet-align=0", "octet-align=1; mode-set=0,2"));
    for line in ["m=video 0 RTP/AVP 97\r\nm=audio 40000 RTP/AVP 104", ";octet-align=1;mode-set=0,2"]
    {
        assert!(answer.body.contains(line), "{answer}");
    }
    assert_eq!(answer.header("Session-Expires"), "1800;refresher=uac");

    assert_eq!(bench.ask(desk.invite_user("tanker5").add("Answer-Mode", "Manual")).status(), 180);
    assert!(bench.radio("tanker5").call.unwrap().is_ringing);
    bench.wait(seconds(4));
    assert_eq!(bench.take_one("SIP/2.0").status(), 200);
}

#[test]
fn a_desk_s_cancel_ends_the_ringing_at_a_radio_and_at_another_desk() {
    let (mut bench, desk) = Bench::ready();
    bench.sign_on("desk2");
    bench.answer = Some(180);
    for (callee, expected) in [("tanker5", &[180, 200, 487][..]), ("desk2", &[100, 180, 200, 487])]
    {
        let invite = desk.invite_user(callee).add("Answer-Mode", "Manual");
        bench.send(&invite);
        bench.send(&invite.cancel());
        bench.wait(seconds(0));
        assert_eq!(bench.take("SIP/2.0").iter().map(Sip::status).collect::<Vec<_>>(), expected);
    }
    assert_eq!(bench.radio("tanker5").call, None);
    bench.take_one("CANCEL");

    // The answer crosses the CANCEL.
    let invite = bench.take_one("INVITE");
    bench.send(&Headset::of("desk2").answer(&invite));
    bench.take_one("BYE");
}

#[test]
fn one_desk_calls_another_and_either_s_refusal_or_bye_reaches_the_other() {
    let (mut bench, desk) = Bench::ready();
    bench.sign_on("desk2");
    let answer = bench.connect(&desk, desk.invite_user("desk2").add("Priv-Answer-Mode", "Auto"));
    let invite = bench.take_one("INVITE");
    assert_eq!(invite.uri_of("calling-user-id"), id("desk1"));
    assert_eq!(invite.header("Priv-Answer-Mode"), "Auto");
    bench.accepts(desk.within(&answer, "BYE"));
    assert_eq!(bench.take_one("BYE").header("Call-ID"), invite.header("Call-ID"));
    assert_eq!(bench.ask(desk.within(&answer, "BYE")).status(), 481);

    bench.answer = None;
    assert_eq!(bench.ask(desk.invite_user("desk2")).status(), 100);
    let refusal = bench.take_one("INVITE").reply(480).add("Warning", r#"399 desk "110 declined""#);
    bench.send(&refusal);
    assert_eq!(bench.take_one("SIP/2.0").verdict(), (480, Some(110)));
}

#[test]
fn each_refusal_of_an_invite_has_its_status_and_warning() {
    let mut bench = Bench::with(|network| network.groups[2].members.clear());
    let desk = bench.on_group("desk1", "fire-ops");
    let rights = Rights { force_auto_answer: false, ..Rights::ALL };
    bench.engine.set_rights(bench.now, &id("desk1"), rights).unwrap();
    let good = || desk.invite_user("engine7");
    for (invite, verdict) in [
        (desk.invite_group("nowhere"), (404, Some(163))),
        (desk.invite_group("mutual-aid"), (403, Some(167))),
        (desk.invite_group("ems"), (403, Some(116))),
        (desk.invite_group("hazmat"), (403, Some(120))),
        (desk.invite_group("fire-ops").edit("udp MCPTT", "udp OTHER"), (488, None)),
        (desk.invite_user("nobody"), (404, None)),
        (desk.invite_user("brush6"), (480, None)),
        (desk.invite_user("desk2"), (480, None)),
        (desk.invite_user("desk1"), (403, Some(144))),
        (desk.invite_user("engine9"), (480, Some(110))),
        (good().add("Priv-Answer-Mode", "Auto"), (403, Some(143))),
        (good().edit("<entry", "<other"), (403, Some(145))),
        (good().edit("AMR-WB", "AMR"), (488, None)),
        (good().edit("octet-align=0", "mode-set=9"), (488, None)),
        (good().edit(">private<", ">pre-established<"), (501, None)),
        (good().add("Session-Expires", 89), (422, None)),
        (good().without("Contact"), (400, None)),
    ] {
        assert_eq!(bench.ask(invite.clone()).verdict(), verdict, "{invite}");
    }
    let rights = Rights { private_call: false, ..Rights::ALL };
    bench.engine.set_rights(bench.now, &id("desk1"), rights).unwrap();
    assert_eq!(bench.ask(good()).verdict(), (403, Some(107)));
    assert!(bench.engine.radios().iter().all(|radio| radio.call.is_none()));
}

#[test]
fn an_answer_that_drops_octet_align_is_hung_up_on_and_the_request_fails() {
    let (mut bench, desk) = Bench::ready();
    bench.answer = Some(100);
    bench.accepts(desk.private_call("medic4", "desk1"));
    bench.wait(seconds(1));
    let answer = Headset::of("desk1").answer(&bench.take_one("INVITE"));
    bench.send(&answer.edit("octet-align=1", "max-red=0"));
    bench.take_one("BYE");
    assert_eq!(bench.take_one("MESSAGE").outcome(), "fail");
}

#[test]
fn a_200_is_repeated_until_its_ack_and_without_one_the_call_ends() {
    let mut bench = Bench::with(|network| network.calls.hang_time = seconds(600));
    let desk = bench.sign_on("desk1");
    let answer = bench.accepts(desk.invite_user("engine7"));
    bench.wait(seconds(32));
    assert_eq!(bench.take("SIP/2.0"), vec![answer; 10]);
    bench.take_one("BYE");
    assert_eq!(bench.media, []);
}

#[test]
fn a_session_lasts_while_it_is_refreshed_by_whichever_side_has_to() {
    let mut bench = Bench::with(|network| network.calls.hang_time = seconds(3000));
    let desk = bench.sign_on("desk1");
    let answer = bench.connect(&desk, desk.invite_user("engine7").add("Session-Expires", 90));
    for method in ["UPDATE", "INVITE"] {
        bench.wait(seconds(45));
        let refresh = desk.within(&answer, method).add("Supported", "timer").add("x", 90);
        let refreshed = bench.connect(&desk, refresh);
        assert_eq!(refreshed.header("Session-Expires"), "90;refresher=uac");
        assert_eq!(refreshed.body, if method == "INVITE" { &answer.body } else { "" });
    }
    bench.wait(seconds(59));
    assert_eq!(bench.take("BYE"), []);
    bench.wait(seconds(1));
    bench.take_one("BYE");

    bench.connect(&desk, desk.invite_user("engine7").add("Session-Expires", "90;refresher=uas"));
    bench.answer = Some(481);
    bench.wait(seconds(45));
    assert_eq!(bench.take_one("INVITE").header("Session-Expires"), "90;refresher=uac");
    assert_eq!(bench.radio("engine7").call, None);
}

#[test]
fn a_call_ends_with_its_desk_s_connection_or_its_radio_s_power() {
    let mut bench = Bench::new();
    bench.flow = tcp(40000);
    bench.sign_on("desk1");
    bench.call("engine7", "desk1", CallType::Normal);
    bench.act("engine7", Action::SetHabit(Habit::SwitchedOff));
    bench.take_one("BYE");

    bench.call("medic4", "desk1", CallType::Normal);
    bench.engine.handle_closed(bench.now, tcp(40000));
    assert_eq!(bench.radio("medic4").call, None);
    let again = Action::Call { target: &id("desk1"), call_type: CallType::Normal };
    assert!(matches!(
        bench.engine.act(bench.now, &id("medic4"), again),
        Err(Error::Unreachable(_))
    ));
}
