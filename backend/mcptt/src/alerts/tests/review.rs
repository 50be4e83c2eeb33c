//! Alerts that must reach a person, and those that stand for an emergency call.

use shared::{CallKind, Escalation, VoiceCall};

use super::*;
use crate::call::tests::incoming_record;

const PATIENCE: u64 = 20;

impl Bench {
    /// Reviews the alerts each second for that long, and gives the desks that then have Engine 7's.
    fn attend(&mut self, desks: &[&str], calls: &[VoiceCall], seconds: u64) -> String {
        let attended = desks.iter().map(|desk| desk.parse().unwrap()).collect();
        let room = ControlRoom {
            agencies: Default::default(),
            attended,
            emergency_calls: calls.to_vec(),
            patience: Duration::from_secs(PATIENCE),
        };
        for _ in 0..seconds {
            self.alerts.review(self.now, &room);
            self.tick();
        }
        self.of("engine7").iter().flat_map(|alert| &alert.desks).map(AccountName::as_str).collect()
    }

    fn call(&mut self, user: &str, condition: ConditionNews) {
        let notice = EmergencyNotice { alert: None, condition, ..raised(user) };
        self.alerts.handle_mayday(self.now, &"a".parse().unwrap(), &notice, &self.ids);
        self.alerts
            .handle_condition(&id("fire"), ConditionNews::of(GroupCondition::Emergency, true));
    }
}

#[test]
fn an_unacknowledged_alert_goes_to_every_attended_desk_after_its_time_and_to_those_who_come_later()
{
    let mut bench = Bench::new();
    bench.tell("a", &raised("engine7"));
    assert_eq!(bench.attend(&["a", "b"], &[], PATIENCE - 1), "a");
    assert_eq!(bench.attend(&["a", "b"], &[], 1), "ab");
    assert_eq!(bench.attend(&["a", "c"], &[], 1), "abc");
    assert_eq!(bench.log.last().unwrap().escalation, Some(Escalation::Unacknowledged));
}

#[test]
fn an_alert_at_an_empty_desk_waits_only_for_the_server_to_tell_the_others() {
    let mut bench = Bench::new();
    bench.tell("a", &raised("engine7"));
    assert_eq!(bench.attend(&["b", "c"], &[], 1), "a");
    assert_eq!(bench.attend(&["b", "c"], &[], 1), "abc");
}

#[test]
fn an_acknowledged_alert_stays_with_its_desk_over_a_reload_and_not_over_a_sign_out() {
    let mut bench = Bench::new();
    bench.tell("a", &raised("engine7"));
    bench.acknowledge("engine7", "a");
    assert_eq!(bench.attend(&["b"], &[], PATIENCE - 1), "a");
    assert_eq!(bench.attend(&["a", "b"], &[], 10 * PATIENCE), "a");
    assert_eq!(bench.attend(&["b"], &[], PATIENCE + 1), "ab");
}

#[test]
fn the_alert_for_a_call_ends_only_once_it_is_acknowledged_and_the_call_is_over() {
    let call = [VoiceCall { kind: CallKind::Group, target: Some(id("fire")), ..incoming_record() }];
    let mut bench = Bench::new();
    bench.call("engine7", ConditionNews::default());
    assert_eq!(bench.attend(&["a"], &[], 100), "a");
    bench.acknowledge("engine7", "a");
    assert_eq!(bench.attend(&["a"], &[], 10), "a");
    assert_eq!(bench.attend(&["a"], &call, 100), "a");
    assert_eq!(bench.attend(&["a"], &[], 1), "");
    assert_eq!(bench.log.last().unwrap().cause.as_ref().unwrap().code, CauseCode::CallOver);
}

#[test]
fn an_alert_that_the_radio_sends_after_its_call_is_the_same_one_and_outlasts_the_call() {
    let mut bench = Bench::new();
    bench.call("engine7", ConditionNews::default());
    bench.tell("a", &raised("engine7"));
    bench.acknowledge("engine7", "a");
    assert_eq!((bench.attend(&["a"], &[], 100), bench.stored().len()), ("a".to_owned(), 1));
}

#[test]
fn on_a_group_in_emergency_only_a_flagged_call_is_a_further_mayday() {
    let mut bench = Bench::new();
    bench.call("engine7", ConditionNews::default());
    bench.call("medic4", ConditionNews::default());
    bench.call("ladder2", ConditionNews::of(GroupCondition::Emergency, true));
    assert_eq!(
        ["engine7", "medic4", "ladder2"].map(|user| bench.of(user).is_some()),
        [true, false, true]
    );
}
