//! Subscriptions to who is in a group's call.

use simulator::{Action, CallType};

use crate::support::{Bench, Client, Sip, assert_valid};

/// A document in words: its state and version, and then each user, with `-` if it has left.
fn in_words(notify: &Sip) -> String {
    assert_eq!(notify.header("Event"), "conference");
    assert_eq!(notify.header("Content-Type"), "application/conference-info+xml");
    assert_valid(&notify.body);
    let document = roxmltree::Document::parse(&notify.body).unwrap();
    let root = document.root_element();
    let users = root.descendants().filter(|node| node.has_tag_name("user")).map(|user| {
        let name = user.attribute("entity").unwrap().split([':', '@']).nth(1).unwrap();
        let status = user.descendants().find(|node| node.has_tag_name("status"));
        match (user.attribute("state"), status.and_then(|status| status.text())) {
            (Some("deleted"), None) => format!("-{name}"),
            (_, Some("connected")) => name.into(),
            other => panic!("{other:?}"),
        }
    });
    let head = ["state", "version"].map(|name| root.attribute(name).unwrap().to_owned());
    head.into_iter().chain(users).collect::<Vec<_>>().join(" ")
}

/// Desk 1 in a call of Traffic, with the call's 200.
fn in_call() -> (Bench, Client, Sip) {
    let mut bench = Bench::new();
    let desk = bench.on_group("desk1", "traffic");
    let answer = bench.connect(&desk, desk.invite_group("traffic"));
    assert!(answer.header("Contact").ends_with(";isfocus"));
    (bench, desk, answer)
}

#[test]
fn a_desk_gets_everyone_then_each_change_and_at_last_the_call_s_end() {
    let (mut bench, desk, answer) = in_call();
    let granted = bench.accepts(desk.follow_call(&answer, "traffic"));
    assert!(bench.engine.subscriptions().is_empty());
    bench.act("motor1", Action::HangUp);
    let other = bench.on_group("desk2", "traffic");
    let joined = bench.connect(&other, other.invite_group("traffic"));
    bench.accepts(other.within(&joined, "BYE"));
    bench.call("motor1", "traffic", CallType::Normal);
    bench.accepts(desk.refresh(&granted, 600).set("Event", "conference"));
    let documents: Vec<_> = bench.take("NOTIFY").iter().map(in_words).collect();
    let expected = [
        "full 1 motor1 motor2 desk1",
        "partial 2 -motor1",
        "partial 3 desk2",
        "partial 4 -desk2",
        "partial 5 motor1",
        "partial 6 desk2",
        "full 7 motor1 motor2 desk1 desk2",
    ];
    assert_eq!(documents, expected);

    bench.act("motor1", Action::HangUp);
    let last = bench.take_one("NOTIFY");
    assert_eq!(last.header("Subscription-State"), "terminated;reason=noresource");
    assert_eq!(bench.ask(desk.follow_call(&answer, "traffic")).status(), 404);
}

#[test]
fn a_subscription_ends_when_its_desk_leaves_the_call() {
    let (mut bench, desk, answer) = in_call();
    bench.accepts(desk.follow_call(&answer, "traffic"));
    bench.take_one("NOTIFY");
    bench.accepts(desk.within(&answer, "BYE"));
    assert_eq!(bench.take_one("NOTIFY").header("Subscription-State"), "terminated;reason=rejected");
    assert_eq!(bench.ask(desk.follow_call(&answer, "traffic")).verdict(), (403, Some(138)));
}

#[test]
fn a_watcher_that_falls_too_far_behind_gets_the_whole_list_again() {
    let (mut bench, desk, answer) = in_call();
    let other = bench.on_group("desk2", "traffic");
    bench.answer = None;
    bench.accepts(desk.follow_call(&answer, "traffic"));
    let first = bench.take_one("NOTIFY");
    for _ in 0..10 {
        let joined = bench.connect(&other, other.invite_group("traffic"));
        bench.accepts(other.within(&joined, "BYE"));
    }
    bench.answer = Some(200);
    bench.send(&first.reply(200));
    assert_eq!(in_words(bench.take("NOTIFY").last().unwrap()), "full 21 motor1 motor2 desk1");
}

#[test]
fn a_wrong_subscribe_and_one_to_a_broadcast_are_refused() {
    let (mut bench, desk, answer) = in_call();
    assert_eq!(bench.ask(desk.follow_call(&answer, "ems")).status(), 400);
    let for_presence = desk.follow_call(&answer, "traffic").set("Accept", "application/pidf+xml");
    assert_eq!(bench.ask(for_presence).status(), 406);

    let other = bench.on_group("desk2", "ems");
    let broadcast = other.invite_group("ems").stating("<broadcast-ind>true</broadcast-ind>");
    let answer = bench.connect(&other, broadcast);
    assert_eq!(bench.ask(other.follow_call(&answer, "ems")).verdict(), (480, Some(105)));
}
