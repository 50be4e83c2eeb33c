//! The life of a subscription.

use simulator::Rights;

use crate::support::{Bench, Sip, id, seconds, tcp, udp};

fn state(notify: &Sip) -> &str {
    notify.header("Subscription-State")
}

#[test]
fn a_notify_belongs_to_the_dialog_and_sometimes_overtakes_the_200() {
    let (mut bench, desk) = Bench::ready();
    for order in [["SIP/2.0", "NOTIFY"], ["NOTIFY", "SIP/2.0"]] {
        bench.send(&desk.subscribe("engine7").set("Event", "presence;id=4"));
        bench.wait(seconds(1));
        assert_eq!(bench.received.iter().map(|(_, it)| it.method()).collect::<Vec<_>>(), order);
        let (granted, notify) = (bench.take_one("SIP/2.0"), bench.take_one("NOTIFY"));
        assert_eq!((granted.header("Expires"), state(&notify)), ("3600", "active;expires=3600"));
        assert_eq!(notify.start_line, "NOTIFY sip:desk1@127.0.0.1:5062 SIP/2.0");
        assert_eq!(notify.all("From"), granted.all("To"));
        assert_eq!(notify.all("To"), granted.all("From"));
        assert_eq!(notify.header("Event"), "presence;id=4");
        assert_eq!(notify.groups(), ["fire-ops hazmat"]);
    }
}

#[test]
fn a_fetch_gets_the_state_once() {
    let (mut bench, desk) = Bench::ready();
    bench.accepts(desk.subscribe("ladder2").set("Expires", 0));
    let notify = bench.take_one("NOTIFY");
    assert_eq!((state(&notify), &*notify.groups()[0]), ("terminated;reason=timeout", "fire-ops"));
    bench.turn_knob("ladder2", "hazmat");
    assert_eq!(bench.notifications(), []);
}

#[test]
fn a_subscription_is_shortened_and_ends_unless_it_is_refreshed() {
    let mut bench = Bench::with(|network| network.max_subscription_seconds = 60);
    let desk = bench.sign_on("desk1");
    let (granted, _) = bench.follow(&desk, "ladder2");
    assert_eq!(granted.header("Expires"), "60");
    bench.wait(seconds(50));
    bench.accepts(desk.refresh(&granted, u32::MAX).add("Contact", "<sip:moved@127.0.0.1>"));
    let notify = bench.take_one("NOTIFY");
    assert_eq!((state(&notify), notify.header("CSeq")), ("active;expires=60", "2 NOTIFY"));
    assert_eq!(notify.start_line, "NOTIFY sip:moved@127.0.0.1 SIP/2.0");
    bench.wait(seconds(59));
    assert_eq!(bench.engine.subscriptions(), [id("ladder2")]);
    assert_eq!(state(&bench.notifications()[0]), "terminated;reason=timeout");
    assert_eq!(bench.ask(desk.refresh(&granted, 60)).status(), 481);
}

#[test]
fn only_its_own_dialog_in_order_can_end_a_subscription() {
    let (mut bench, desk) = Bench::ready();
    let (granted, _) = bench.follow(&desk, "ladder2");
    assert_eq!(bench.ask(desk.refresh(&granted, 0).set("Call-ID", "other")).status(), 481);
    assert_eq!(bench.ask(desk.refresh(&granted, 0).set("CSeq", "0 SUBSCRIBE")).status(), 500);
    bench.accepts(desk.refresh(&granted, 0));
    assert_eq!(state(&bench.take_one("NOTIFY")), "terminated;reason=timeout");
    assert!(bench.engine.subscriptions().is_empty());
}

#[test]
fn a_wrong_subscribe_is_refused() {
    let (mut bench, desk) = Bench::ready();
    let good = || desk.subscribe("ladder2");
    for (request, status) in [
        (desk.subscribe("police-south"), 403),
        (desk.subscribe("nobody"), 404),
        (good().set("Event", "dialog"), 489),
        (good().set("Accept", "text/plain"), 406),
        (good().set("Expires", "soon"), 400),
        (good().without("Contact"), 400),
        (good().edit("mcptt-request-uri", "other"), 400),
    ] {
        assert_eq!(bench.ask(request.clone()).status(), status, "{request}");
    }
    assert_eq!(bench.notifications(), []);
}

#[test]
fn losing_the_right_ends_all_subscriptions_but_that_to_the_desk_itself() {
    let (mut bench, desk) = Bench::ready();
    let other = bench.sign_on("desk2");
    for (desk, subject) in [(&desk, "ladder2"), (&desk, "ems"), (&desk, "desk1"), (&other, "ems")] {
        bench.follow(desk, subject);
    }
    let rights = Rights { view_affiliation: false, ..Rights::ALL };
    bench.engine.set_rights(bench.now, &id("desk1"), rights).unwrap();
    let ends = bench.notifications();
    assert_eq!(ends.iter().map(state).collect::<Vec<_>>(), ["terminated;reason=rejected"; 2]);
    assert_eq!(bench.engine.subscriptions(), ["desk1", "ems"].map(id));
    assert_eq!(bench.ask(desk.subscribe("ladder2")).status(), 403);
}

#[test]
fn a_notify_waits_for_the_answer_to_the_last_and_a_slow_watcher_still_gets_the_newest() {
    let (mut bench, desk) = Bench::ready();
    (bench.flow, bench.answer) = (tcp(40000), None);
    let (_, first) = bench.follow(&desk, "ladder2");
    for group in ["fire-ops", "hazmat"].repeat(10) {
        bench.turn_knob("ladder2", group);
        assert_eq!(bench.notifications(), []);
    }
    bench.answer = Some(200);
    bench.send(&first.reply(200));
    let rest = bench.notifications();
    assert_eq!((rest.len(), &*rest[15].groups()[0]), (16, "hazmat"));
}

#[test]
fn a_notify_that_gets_481_or_nothing_ends_the_subscription_and_one_that_gets_500_does_not() {
    for (answer, left) in [(Some(481), 0), (None, 0), (Some(500), 1)] {
        let (mut bench, desk) = Bench::ready();
        bench.answer = answer;
        bench.follow(&desk, "ladder2");
        bench.wait(seconds(32));
        assert_eq!(bench.engine.subscriptions().len(), left, "{answer:?}");
    }
}

#[test]
fn a_subscription_ends_with_its_connection_unless_the_desk_is_registered_over_udp() {
    let (mut bench, desk) = Bench::ready();
    bench.flow = tcp(40000);
    bench.follow(&desk, "ladder2");
    let other = bench.sign_on("desk2");
    bench.follow(&other, "engine7");
    bench.engine.handle_closed(bench.now, tcp(40000));
    assert_eq!(bench.engine.subscriptions(), [id("ladder2")]);
    bench.turn_knob("ladder2", "hazmat");
    assert_eq!(bench.received[0].0, udp(5062));
}
