//! Which of several alerts the keys act on.

use shared::AlertId;

use crate::state::board::LiveAlert;

/// Returns the alert that "Call me" and "Call the group" are for, after the board has changed.
/// `known` holds the IDs of those that were waiting before the change, in order.
///
/// Acknowledging an alert leaves the keys on it, since calling its user is the next thing to do.
/// Only one that has just come draws them away, and not from another that is still waiting.
pub(super) fn current(
    earlier: Option<AlertId>,
    known: &[AlertId],
    alerts: &[LiveAlert],
) -> Option<AlertId> {
    let kept = alerts.iter().find(|alert| Some(alert.id) == earlier);
    let mut waiting = alerts.iter().filter(|alert| alert.is_waiting);
    let arrived = waiting.clone().find(|alert| known.binary_search(&alert.id).is_err());
    let first = waiting.next().or(alerts.first());
    kept.filter(|alert| alert.is_waiting).or(arrived).or(kept).or(first).map(|alert| alert.id)
}

/// Returns the alert that "Acknowledge" is for.
pub(super) fn next_to_acknowledge(
    current: Option<AlertId>,
    alerts: &[LiveAlert],
) -> Option<AlertId> {
    let mut waiting = alerts.iter().filter(|alert| alert.is_waiting).map(|alert| alert.id);
    waiting.clone().find(|id| Some(*id) == current).or(waiting.next())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ui::samples::{acknowledged_alert, alert};

    #[test]
    fn the_keys_stay_on_the_alert_that_was_just_acknowledged() {
        let (first, second) = (alert(1).id, alert(2).id);
        let alerts = [acknowledged_alert(1), alert(2)].map(LiveAlert::from);
        assert_eq!(current(Some(first), &[first, second], &alerts), Some(first));
        assert_eq!(next_to_acknowledge(Some(first), &alerts), Some(second));
    }

    #[test]
    fn a_new_alert_takes_the_keys_only_from_one_that_is_acknowledged() {
        let (first, second) = (alert(1).id, alert(2).id);
        let after = |alerts: [_; 2]| current(Some(first), &[first], &alerts.map(LiveAlert::from));
        assert_eq!(after([acknowledged_alert(1), alert(2)]), Some(second));
        assert_eq!(after([alert(1), alert(2)]), Some(first));
        assert_eq!(current(Some(first), &[first], &[]), None);
    }

    #[test]
    fn when_their_alert_ends_the_keys_go_to_one_that_waits() {
        let known = [1, 2, 3].map(|number| alert(number).id);
        let alerts = [acknowledged_alert(2), alert(3)].map(LiveAlert::from);
        assert_eq!(current(Some(known[0]), &known, &alerts), Some(known[2]));
    }
}
