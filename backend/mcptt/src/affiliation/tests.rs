//! The coordinator on virtual time.

mod seeded;

use std::time::{Duration, Instant};

use shared::{AffiliationStatus::*, Cause, CauseCode, McpttId};

use super::*;

const TIMEOUT: Duration = Duration::from_secs(10);

fn id(name: &str) -> McpttId {
    format!("sip:{name}@mcx.example").parse().unwrap()
}

fn wish(goal: Goal, group: &str) -> Wish {
    Wish {
        goal,
        user: id("ladder2"),
        group: id(group),
        user_label: "Ladder 2".into(),
        group_label: group.into(),
        own_device: None,
    }
}

/// Each device as its groups: `+` marks one that is affiliating and `-` one that is deaffiliating.
fn presence(devices: &[&str]) -> Presence {
    let group = |word: &str| match word.split_at(1) {
        ("+", name) => (id(name).to_string(), Affiliating),
        ("-", name) => (id(name).to_string(), Deaffiliating),
        _ => (id(word).to_string(), Affiliated),
    };
    let device = |(number, groups): (u8, &&str)| Device {
        id: format!("device{number}"),
        groups: groups.split_whitespace().map(group).collect(),
    };
    Presence { devices: (1..).zip(devices).map(device).collect(), ..Presence::default() }
}

struct Bench(Coordinator, Instant);

impl Bench {
    fn new() -> Self {
        Self(Coordinator::new(TIMEOUT, 0), Instant::now())
    }

    fn submit(&mut self, wish: Wish) -> Ticket {
        self.0.submit(self.1, wish);
        self.subscription()
    }

    fn subscription(&mut self) -> Ticket {
        match self.0.poll_action() {
            Some(Action::Subscribe(ticket, _)) => ticket,
            other => panic!("{other:?}"),
        }
    }

    /// Returns the announcement and what is published, as `device: group group`.
    fn publishes(&mut self, ticket: Ticket, devices: &[&str]) -> (String, Vec<String>) {
        self.0.handle_reading(ticket, Ok(presence(devices)));
        let Some(Action::Announce(_, words)) = self.0.poll_action() else { panic!("no change") };
        let lists = std::iter::from_fn(|| self.0.poll_action()).map(|action| match action {
            Action::Publish(_, list) => format!("{}: {}", list.device, list.groups.join(" ")),
            other => panic!("{other:?}"),
        });
        (words, lists.map(|list| list.replace("sip:", "").replace("@mcx.example", "")).collect())
    }

    fn notify(&mut self, ticket: Ticket, devices: &[&str]) -> Option<Result<Fulfilled, Cause>> {
        self.0.handle_reading(ticket, Ok(presence(devices)));
        self.result()
    }

    fn result(&mut self) -> Option<Result<Fulfilled, Cause>> {
        self.0.poll_action().map(|action| match action {
            Action::Finish(_, result) => result,
            other => panic!("{other:?}"),
        })
    }

    fn refusal(&mut self) -> Cause {
        self.result().unwrap().unwrap_err()
    }
}

#[test]
fn affiliated_on_any_device_is_enough_and_nothing_else_is() {
    for (devices, is_met) in [
        (&["fire", "hazmat"][..], true),
        (&["+hazmat"], false),
        (&["-hazmat"], false),
        (&[], false),
    ] {
        let mut bench = Bench::new();
        let ticket = bench.submit(wish(Goal::Verify, "hazmat"));
        assert_eq!(bench.notify(ticket, devices).unwrap().is_ok(), is_met, "{devices:?}");
    }
}

#[test]
fn the_list_keeps_every_wanted_group_and_only_a_notify_confirms() {
    let mut bench = Bench::new();
    let ticket = bench.submit(wish(Goal::Affiliate, "hazmat"));
    let (words, lists) = bench.publishes(ticket, &["fire +ems -traffic", "police"]);
    assert_eq!(lists, ["device1: fire ems hazmat"]);
    assert!(words.contains("first of 2 devices (device1), keeping 2 other groups"), "{words}");

    bench.0.handle_published(bench.1, ticket.job, Ok(()));
    assert_eq!(bench.notify(ticket, &["fire ems"]), None);
    assert_eq!(bench.notify(ticket, &["fire ems +hazmat"]), None);
    assert!(bench.notify(ticket, &["fire ems hazmat"]).unwrap().unwrap().is_changed);
}

#[test]
fn deaffiliating_changes_every_device_that_has_the_group() {
    let mut bench = Bench::new();
    let ticket = bench.submit(wish(Goal::Deaffiliate, "hazmat"));
    let (_, lists) = bench.publishes(ticket, &["fire hazmat", "ems", "+hazmat"]);
    assert_eq!(lists, ["device1: fire", "device3: "]);
    assert_eq!(bench.notify(ticket, &["fire", "ems", "+hazmat"]), None);
    assert!(bench.notify(ticket, &["fire", "ems", ""]).unwrap().is_ok());
}

#[test]
fn a_desk_changes_its_own_device_even_before_the_server_lists_it() {
    let mut bench = Bench::new();
    let own = Wish { own_device: Some("desk".into()), ..wish(Goal::Affiliate, "hazmat") };
    let ticket = bench.submit(own);
    assert_eq!(bench.publishes(ticket, &["hazmat fire"]).1, ["desk: hazmat"]);
}

#[test]
fn each_way_of_failing_has_its_cause() {
    let mut bench = Bench::new();
    let refused = Obstacle::Refused { status: 403, warning: Some(102) };
    let start = |bench: &mut Bench| bench.submit(wish(Goal::Affiliate, "hazmat"));

    let ticket = start(&mut bench);
    assert_eq!(bench.notify(ticket, &[]).unwrap().unwrap_err().code, CauseCode::NoDevice);

    let ticket = start(&mut bench);
    bench.0.handle_reading(ticket, Err(refused.clone()));
    assert_eq!(bench.refusal().code, CauseCode::AffiliationNotKnown);

    let ticket = start(&mut bench);
    bench.publishes(ticket, &["fire"]);
    bench.0.handle_published(bench.1, ticket.job, Err(refused));
    let cause = bench.refusal();
    assert_eq!((cause.code, cause.warning), (CauseCode::AffiliationRefused, Some(102)));

    let ticket = start(&mut bench);
    bench.publishes(ticket, &["fire"]);
    bench.0.handle_published(bench.1, ticket.job, Ok(()));
    bench.notify(ticket, &["fire +hazmat"]);
    assert_eq!(
        bench.notify(ticket, &["fire"]).unwrap().unwrap_err().code,
        CauseCode::AffiliationRefused
    );

    let ticket = start(&mut bench);
    bench.publishes(ticket, &["fire"]);
    bench.0.handle_timeout(bench.1 + TIMEOUT);
    assert_eq!(bench.refusal().code, CauseCode::AffiliationNotConfirmed);
}

#[test]
fn a_second_change_waits_for_the_first_and_reads_anew_but_a_check_does_not_wait() {
    let mut bench = Bench::new();
    let first = bench.submit(wish(Goal::Affiliate, "hazmat"));
    let second = bench.submit(wish(Goal::Affiliate, "ems"));
    let check = bench.submit(wish(Goal::Affiliate, "fire"));
    bench.publishes(first, &["fire"]);
    assert_eq!(bench.notify(second, &["fire"]), None);
    assert!(!bench.notify(check, &["fire"]).unwrap().unwrap().is_changed);

    bench.0.handle_published(bench.1, first.job, Ok(()));
    bench.notify(first, &["fire hazmat"]).unwrap().unwrap();
    let fresh = bench.subscription();
    assert_eq!(bench.notify(second, &["fire"]), None);
    assert_eq!(bench.publishes(fresh, &["fire hazmat"]).1, ["device1: fire hazmat ems"]);
}

#[test]
fn a_change_that_a_slow_server_has_yet_to_make_is_kept_in_the_next() {
    let mut bench = Bench::new();
    let first = bench.submit(wish(Goal::Affiliate, "hazmat"));
    bench.publishes(first, &["fire"]);
    bench.0.handle_published(bench.1, first.job, Ok(()));
    bench.0.handle_reading(first, Err(Obstacle::Failed("the subscription ended".into())));
    assert_eq!(bench.result(), None);
    bench.1 += TIMEOUT;
    bench.0.handle_timeout(bench.1);
    assert_eq!(bench.refusal().code, CauseCode::AffiliationNotConfirmed);

    let second = bench.submit(wish(Goal::Affiliate, "ems"));
    assert_eq!(bench.publishes(second, &["fire"]).1, ["device1: fire hazmat ems"]);
}

#[test]
fn a_desks_unconfirmed_group_is_kept_while_the_server_lists_no_device() {
    let mut bench = Bench::new();
    let own = |group| Wish { own_device: Some("desk".into()), ..wish(Goal::Affiliate, group) };
    let first = bench.submit(own("fire"));
    bench.publishes(first, &[]);
    bench.0.handle_published(bench.1, first.job, Ok(()));
    bench.0.handle_timeout(bench.1 + TIMEOUT);
    assert_eq!(bench.refusal().code, CauseCode::AffiliationNotConfirmed);

    let second = bench.submit(own("ems"));
    assert_eq!(bench.publishes(second, &[]).1, ["desk: fire ems"]);
}

#[test]
fn a_change_without_a_notify_is_read_again_ever_more_slowly() {
    let mut bench = Bench::new();
    let mut ticket = bench.submit(wish(Goal::Affiliate, "hazmat"));
    bench.publishes(ticket, &["fire"]);
    bench.0.handle_published(bench.1, ticket.job, Ok(()));
    for second in [1, 3, 7] {
        assert_eq!(bench.notify(ticket, &["fire"]), None);
        let due = bench.1 + Duration::from_secs(second);
        assert_eq!(bench.0.poll_timeout(), Some(due));
        bench.0.handle_timeout(due);
        ticket = bench.subscription();
    }
    bench.0.handle_reading(ticket, Ok(presence(&["fire hazmat"])));
    for subject in ["ladder2", "hazmat"] {
        assert_eq!(bench.0.poll_action(), Some(Action::Doubt(id(subject))));
    }
    assert!(bench.result().unwrap().unwrap().is_changed);
}

#[test]
fn only_the_echo_of_our_own_publication_without_the_group_is_a_refusal() {
    let mut bench = Bench::new();
    let ticket = bench.submit(wish(Goal::Affiliate, "hazmat"));
    bench.0.handle_reading(ticket, Ok(presence(&["fire"])));
    let Some(Action::Publish(_, list)) = std::iter::from_fn(|| bench.0.poll_action()).last() else {
        panic!("nothing was published")
    };
    let echo = |id: &str| Presence { publication_id: Some(id.into()), ..presence(&["fire"]) };
    bench.0.handle_reading(ticket, Ok(echo("another")));
    assert_eq!(bench.result(), None);
    bench.0.handle_reading(ticket, Ok(echo(&list.publication_id)));
    assert_eq!(bench.refusal().code, CauseCode::AffiliationRefused);
}
