//! Alerts on virtual time.

mod review;

use std::{cell::Cell, time::Duration};

use fastrand::Rng;

use super::*;
use crate::ConditionNews;

/// The state machine with a clock, and a log that holds every record in its order.
struct Bench {
    alerts: Alerts,
    now: Moment,
    ids: Ids,
    log: Vec<Alert>,
}

#[derive(Default)]
struct Ids(Cell<u32>);

impl Registry for Ids {
    fn new_id(&self) -> AlertId {
        format!("{:032x}", self.0.replace(self.0.get() + 1)).parse().unwrap()
    }

    fn name_of(&self, _: &McpttId) -> Option<String> {
        None
    }
}

impl Bench {
    fn new() -> Self {
        Self {
            alerts: Alerts::default(),
            now: Moment::start(),
            ids: Ids::default(),
            log: Vec::new(),
        }
    }

    fn tell(&mut self, desk: &str, notice: &EmergencyNotice) {
        self.alerts.handle_notice(self.now, Some(&desk.parse().unwrap()), notice, &self.ids);
        self.tick();
    }

    fn cancel_now(&self, user: &str) -> ConfirmedCancel {
        ConfirmedCancel {
            desk: "desk1".parse().unwrap(),
            user: id(user),
            submitted_at: self.now.instant,
        }
    }

    fn confirm(&mut self, cancel: &ConfirmedCancel) {
        self.alerts.handle_cancel_confirmed(self.now, cancel);
        self.tick();
    }

    fn acknowledge(&mut self, user: &str, desk: &str) {
        if let Some(alert) = self.of(user) {
            self.alerts.handle_acknowledged(
                self.now,
                alert.id,
                &desk.parse().unwrap(),
                &desk.parse().unwrap(),
            );
        }
        self.tick();
    }

    fn restart(&mut self) {
        self.alerts = Alerts::default();
        for alert in self.stored().into_values().filter(|alert| alert.active) {
            self.alerts.restore(self.now, alert);
        }
        self.tick();
    }

    fn tick(&mut self) {
        self.log.extend(std::iter::from_fn(|| self.alerts.poll_record()));
        self.now.advance(Duration::from_secs(1));
    }

    fn stored(&self) -> BTreeMap<AlertId, Alert> {
        self.log.iter().map(|alert| (alert.id, alert.clone())).collect()
    }

    fn of(&self, user: &str) -> Option<Alert> {
        self.alerts.active().find(|alert| alert.user == Some(id(user))).map(|it| (**it).clone())
    }
}

fn id(user: &str) -> McpttId {
    format!("sip:{user}@mcx.example").parse().unwrap()
}

fn notice(news: AlertNews, user: &str, group: &str) -> EmergencyNotice {
    EmergencyNotice {
        alert: Some(news),
        addressee: None,
        user: Some(Ok(id(user))),
        group: Some(id(group)),
        condition: ConditionNews::default(),
        organisation: None,
        coordinates: None,
    }
}

fn raised(user: &str) -> EmergencyNotice {
    notice(AlertNews::Raised, user, "fire")
}

/// What a dispatcher must be shown of one user's alert.
#[derive(Debug, PartialEq)]
struct Expected {
    group: &'static str,
    desks: Vec<&'static str>,
    acknowledged_by: Option<&'static str>,
    raised_in_step: usize,
}

#[test]
fn no_order_of_events_or_change_of_the_clock_loses_an_alert_or_revives_one() {
    const USERS: [&str; 3] = ["engine7", "medic4", "ladder2"];
    let mut ended = 0;
    for seed in 0..300 {
        let (mut rng, mut bench) = (Rng::with_seed(seed), Bench::new());
        let (mut expected, mut cancels) = (HashMap::<&str, Expected>::new(), Vec::new());
        for step in 0..100 {
            let (user, desk) =
                (rng.choice(USERS).unwrap(), rng.choice(["desk1", "desk2"]).unwrap());
            let group = rng.choice(["fire", "fire", "ems"]).unwrap();
            match rng.u8(..100) {
                0..35 => {
                    bench.tell(desk, &notice(AlertNews::Raised, user, group));
                    let new = Expected {
                        group,
                        desks: vec![],
                        acknowledged_by: None,
                        raised_in_step: step,
                    };
                    let alert = expected.entry(user).or_insert(new);
                    alert.acknowledged_by = alert.acknowledged_by.filter(|_| alert.group == group);
                    alert.group = group;
                    alert.desks.extend((!alert.desks.contains(&desk)).then_some(desk));
                }
                35..45 => {
                    bench.tell(desk, &notice(AlertNews::Cancelled, user, group));
                    expected.retain(|whose, alert| (*whose, alert.group) != (user, group));
                }
                45..60 => {
                    bench.acknowledge(user, desk);
                    expected
                        .entry(user)
                        .and_modify(|it| it.acknowledged_by = it.acknowledged_by.or(Some(desk)));
                }
                60..70 => {
                    cancels.push((user, step, bench.cancel_now(user)));
                    bench.tick();
                }
                70..80 if !cancels.is_empty() => {
                    let (user, sent_in_step, cancel) =
                        cancels.swap_remove(rng.usize(..cancels.len()));
                    bench.confirm(&cancel);
                    expected.retain(|whose, alert| {
                        *whose != user || alert.raised_in_step > sent_in_step
                    });
                }
                80..90 if !bench.log.is_empty() => {
                    let old_copy = bench.log[rng.usize(..bench.log.len())].clone();
                    bench.alerts.adopt(bench.now, old_copy, &bench.ids);
                    bench.tick();
                }
                _ => bench.now.set_wall_clock_back_an_hour(),
            }
            for user in USERS {
                let shown = bench.of(user).map(|it| (it.group, it.desks, it.acknowledged_by));
                let wanted = expected.get(user).map(|it| {
                    let desks = it.desks.iter().map(|desk| desk.parse().unwrap()).collect();
                    (Some(id(it.group)), desks, it.acknowledged_by.map(|by| by.parse().unwrap()))
                });
                assert_eq!(shown, wanted, "seed {seed}, step {step}");
            }
        }

        for (id, last) in bench.stored() {
            let revisions = bench.log.iter().filter(|it| it.id == id).map(|it| it.revision);
            assert!(
                revisions.eq(1..=last.revision),
                "seed {seed}: a revision is missing or doubled"
            );
            assert_eq!(bench.alerts.get(id), last.active.then_some(&last), "seed {seed}");
            ended += usize::from(!last.active);
        }
        let before = USERS.map(|user| bench.of(user));
        bench.restart();
        assert_eq!(USERS.map(|user| bench.of(user)), before, "seed {seed}");
    }
    assert!(ended > 1000, "the runs ended only {ended} alerts, and prove little");
}

#[test]
fn a_confirmed_cancel_ends_its_alert_after_the_clock_is_set_back() {
    for is_restarted in [false, true] {
        let mut bench = Bench::new();
        bench.tell("desk1", &raised("engine7"));
        bench.now.set_wall_clock_back_an_hour();
        if is_restarted {
            bench.restart();
        }
        bench.confirm(&bench.cancel_now("engine7"));
        assert_eq!(bench.log[1].cause.as_ref().unwrap().code, CauseCode::CancelledByDesk);
        assert_eq!(bench.of("engine7"), None);
    }
}

#[test]
fn a_position_or_a_repeat_that_says_nothing_new_makes_no_record() {
    let mut bench = Bench::new();
    let coordinates = Some(crate::Coordinates::new(1.0, 2.0));
    for _ in 0..2 {
        bench.tell("desk1", &EmergencyNotice { coordinates, ..raised("engine7") });
    }
    let position = Position::new(3.0, 4.0, Timestamp(-5));
    assert!(bench.alerts.handle_position(&id("engine7"), position));
    assert!(!bench.alerts.handle_position(&id("medic4"), position));
    bench.tick();
    assert_eq!((bench.log.len(), bench.of("engine7").unwrap().position), (1, Some(position)));
}

#[test]
fn an_alert_is_marked_as_not_recorded_until_its_latest_revision_is_stored() {
    let mut bench = Bench::new();
    bench.tell("desk1", &raised("engine7"));
    bench.acknowledge("engine7", "desk1");
    for (revision, is_stored, shows_as_recorded) in
        [(1, false, false), (1, true, false), (2, true, true)]
    {
        bench.alerts.handle_storage(bench.log[0].id, revision, is_stored);
        assert_eq!(bench.of("engine7").unwrap().recorded, shows_as_recorded);
    }
}

#[test]
fn another_nodes_alert_is_adopted_unless_the_user_has_one_here() {
    let (mut former, mut bench) = (Bench::new(), Bench::new());
    former.ids.0.set(100);
    former.tell("desk1", &raised("engine7"));
    former.tell("desk1", &raised("medic4"));
    bench.tell("desk1", &raised("engine7"));
    former.log.iter().for_each(|alert| bench.alerts.adopt(bench.now, alert.clone(), &bench.ids));
    bench.tick();
    assert_eq!(bench.of("engine7").unwrap().id, bench.log[0].id);
    assert_eq!(bench.stored()[&former.log[0].id].cause, Some(repeated()));
    assert_eq!(bench.of("medic4").unwrap().id, former.log[1].id);
}

#[test]
fn a_former_leaders_late_cancel_ends_the_alert_and_not_one_that_was_raised_since() {
    for is_raised_again in [false, true] {
        let (mut former, mut bench) = (Bench::new(), Bench::new());
        former.ids.0.set(100);
        former.tell("desk1", &raised("engine7"));
        former.tell("desk1", &notice(AlertNews::Cancelled, "engine7", "fire"));
        bench.alerts.restore(bench.now, former.log[0].clone());
        bench.acknowledge("engine7", "desk1");
        if is_raised_again {
            bench.tell("desk1", &raised("engine7"));
        }
        bench.alerts.adopt(bench.now, former.log[1].clone(), &bench.ids);
        let shown = bench.of("engine7").map(|it| (it.id == former.log[0].id, it.acknowledged_by));
        assert_eq!(shown, is_raised_again.then_some((false, None)));
    }
}

#[test]
fn a_full_board_makes_room_by_dropping_an_acknowledged_alert() {
    let mut bench = Bench::new();
    (0..MAX_ALERTS).for_each(|number| bench.tell("desk1", &raised(&format!("unit{number}"))));
    bench.acknowledge("unit7", "desk1");
    bench.tell("desk1", &raised("engine7"));
    let shown = ["unit0", "unit7", "engine7"].map(|user| bench.of(user).is_some());
    assert_eq!((shown, bench.alerts.active().count()), ([true, false, true], MAX_ALERTS));
}
