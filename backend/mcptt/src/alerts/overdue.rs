//! The alarms of check-in timers. They are alerts, so they sound, escalate and last as a mayday does.

use shared::{Alert, AlertId, Cause, CauseCode, McpttId, Position, Timer, TimerId, TimerState};

use super::{Alerts, Registry, Subject, new_alert};
use crate::Moment;

impl Alerts {
    /// Gives each user of an overdue timer an alert, and ends those of a timer that is not overdue.
    /// Doing that twice changes nothing.
    pub fn handle_timer(
        &mut self,
        now: Moment,
        timer: &Timer,
        last_position: impl Fn(&McpttId) -> Option<Position>,
        registry: &impl Registry,
    ) {
        for user in &timer.users {
            let subject = Subject::Overdue(user.id.clone(), timer.id);
            let ending = |code| Cause::new(code, &timer.message);
            match timer.state {
                TimerState::Running => {
                    self.end(now, &subject, |_| true, ending(CauseCode::CheckedIn))
                }
                TimerState::Stopped => {
                    self.end(now, &subject, |_| true, ending(CauseCode::Stopped))
                }
                TimerState::Overdue if self.by_subject.contains_key(&subject) => {}
                TimerState::Overdue => {
                    let (desks, position) =
                        (vec![timer.dispatcher.clone()], last_position(&user.id));
                    let alert = Alert { desks, position, ..new_alert(now.wall, subject, registry) };
                    let id = self
                        .insert(now.instant, Alert { agency: registry.agency_of(&alert), ..alert });
                    self.revise(id);
                }
            }
        }
    }

    pub(super) fn overdue_alerts_of(&self, user: &McpttId) -> impl Iterator<Item = AlertId> {
        let [first, last] =
            [TimerId::MIN, TimerId::MAX].map(|timer| Subject::Overdue(user.clone(), timer));
        self.by_subject.range(first..=last).map(|(_, id)| *id)
    }
}
