//! Which of several alerts the keys act on.

use shared::{Alert, AlertId};

/// The alert that "Call me" and "Call the group" are for, after the board has changed.
///
/// Acknowledging an alert leaves the keys on it, since calling its user is the next thing to do.
/// Only one that has just come draws them away, and not from another that is still waiting.
pub(super) fn current(
    earlier: Option<AlertId>,
    known: &[AlertId],
    alerts: &[Alert],
) -> Option<AlertId> {
    let kept = alerts.iter().find(|alert| Some(alert.id) == earlier);
    let arrived = alerts.iter().find(|alert| is_waiting(alert) && !known.contains(&alert.id));
    kept.filter(|alert| is_waiting(alert)).or(arrived).or(kept).or(alerts.first()).map(|it| it.id)
}

/// The alert that "Acknowledge" is for.
pub(super) fn next_to_acknowledge(current: Option<AlertId>, alerts: &[Alert]) -> Option<AlertId> {
    let mut waiting = alerts.iter().filter(|alert| is_waiting(alert)).map(|alert| alert.id);
    waiting.clone().find(|id| Some(*id) == current).or(waiting.next())
}

pub(super) fn is_waiting(alert: &Alert) -> bool {
    alert.acknowledged_at.is_none()
}

#[cfg(test)]
mod tests {
    use shared::Timestamp;

    use super::*;
    use crate::samples::alert;

    fn acknowledged(number: i64) -> Alert {
        Alert { acknowledged_at: Some(Timestamp(number)), ..alert(number) }
    }

    #[test]
    fn the_keys_stay_on_the_alert_that_was_just_acknowledged() {
        let (first, second) = (alert(1).id, alert(2).id);
        let alerts = [alert(2), acknowledged(1)];
        assert_eq!(current(Some(first), &[first, second], &alerts), Some(first));
        assert_eq!(next_to_acknowledge(Some(first), &alerts), Some(second));
    }

    #[test]
    fn a_new_alert_takes_the_keys_only_from_one_that_is_acknowledged() {
        let (first, second) = (alert(1).id, alert(2).id);
        assert_eq!(current(Some(first), &[first], &[alert(2), acknowledged(1)]), Some(second));
        assert_eq!(current(Some(first), &[first], &[alert(1), alert(2)]), Some(first));
        assert_eq!(current(Some(first), &[first], &[]), None);
    }
}
