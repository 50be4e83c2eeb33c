//! Sees to it that a mayday reaches a person: it is left with no empty desk, and is never muted.

use std::{collections::HashMap, sync::Arc, time::Duration};

use mcptt::alerts::ControlRoom;
use shared::VoiceCall;

use super::{agencies::Agencies, alerts::Alerts, calls::Calls};

const REVIEW_INTERVAL: Duration = Duration::from_millis(100);

/// Reviews the alerts for as long as there are any. `patience` is how long one may go unacknowledged.
pub(crate) async fn watch_over(
    alerts: &Alerts,
    calls: &Calls,
    agencies: &Agencies,
    patience: Duration,
) {
    let (mut changes, mut revisions) = (alerts.watch(), HashMap::new());
    while changes.wait_for(|alerts| alerts.active().next().is_some()).await.is_ok() {
        let (attended, emergency_calls) =
            (calls.watched_desks(), calls.live(VoiceCall::is_emergency));
        alerts.review(&ControlRoom {
            attended,
            agencies: agencies.of_accounts(),
            emergency_calls,
            patience,
        });

        let active: Vec<_> = changes.borrow().active().map(Arc::clone).collect();
        for alert in active.iter().filter(|it| revisions.get(&it.id) != Some(&it.revision)) {
            for peer in alert.group.iter().chain(&alert.user) {
                alert.desks.iter().for_each(|desk| calls.make_audible(desk, peer));
            }
        }
        revisions = active.iter().map(|alert| (alert.id, alert.revision)).collect();
        tokio::time::sleep(REVIEW_INTERVAL).await;
    }
}
