//! Sees to it that every alert reaches a person, and ends those that stood for an emergency call.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
    time::Duration,
};

use shared::{AccountName, Agency, Alert, CallKind, Cause, CauseCode, Escalation, VoiceCall};

use super::{Active, Alerts};
use crate::Moment;

/// The server tells the desks one by one, so an alert at an empty desk waits this long for the rest.
const FAN_OUT_TIME: Duration = Duration::from_millis(250);
/// An alert for a call that is over stays this long after its acknowledgement, to be acted on.
const LINGER: Duration = Duration::from_secs(30);

/// An open console proves no person. An alert leaves its agency when it has waited this long.
const PATIENCE_WITH_AGENCY: Duration = Duration::from_secs(60);

/// How the control room stands.
pub struct ControlRoom {
    /// The desks at which a console is open.
    pub attended: BTreeSet<AccountName>,
    /// The agency of each desk that has one.
    pub agencies: Arc<HashMap<AccountName, Agency>>,
    /// Every desk's live calls that are emergencies.
    pub emergency_calls: Vec<VoiceCall>,
    /// How long an alert waits for an acknowledgement before it goes to every attended desk.
    pub patience: Duration,
}

impl Alerts {
    /// Passes on and ends the alerts that are due. It is to be called several times a second.
    pub fn review(&mut self, now: Moment, room: &ControlRoom) {
        let (mut escalated, mut over) = (Vec::new(), Vec::new());
        for (id, active) in &mut self.active {
            if active.is_spent(now, room) {
                over.push(*id);
            } else if active.escalate(now, room) {
                escalated.push(*id);
            }
        }
        escalated.into_iter().for_each(|id| self.revise(id));
        for id in over {
            if let Some(alert) = self.remove(id) {
                self.retire(
                    now,
                    alert,
                    Cause::new(CauseCode::CallOver, "Its emergency call is over."),
                );
            }
        }
    }
}

impl Active {
    fn is_spent(&self, now: Moment, room: &ControlRoom) -> bool {
        let Alert { from_call, acknowledged_by, user, group, .. } = &*self.alert;
        let is_its = |call: &VoiceCall| match call.kind {
            CallKind::Group => {
                call.target == *group || group.as_ref().is_some_and(|it| call.is_on(it))
            }
            CallKind::Private => call.peer() == user.as_ref(),
        };
        *from_call
            && acknowledged_by.is_some()
            && now.instant >= self.changed_at + LINGER
            && !room.emergency_calls.iter().any(is_its)
    }

    /// Gives the alert to its agency's attended desks if it is due, or to all if nobody is there, and
    /// tells whether any of them lacked it.
    fn escalate(&mut self, now: Moment, room: &ControlRoom) -> bool {
        let is_attended = self.alert.desks.iter().any(|desk| room.attended.contains(desk));
        self.deserted_at = (!is_attended).then(|| self.deserted_at.unwrap_or(now.instant));
        let is_deserted_for =
            |time| self.deserted_at.is_some_and(|since| now.instant >= since + time);
        let reason = match self.alert.acknowledged_by {
            // Whoever has acknowledged it may only be reloading their console.
            Some(_) => is_deserted_for(room.patience).then_some(Escalation::Unattended),
            None if is_deserted_for(FAN_OUT_TIME) => Some(Escalation::Unattended),
            None if now.instant >= self.changed_at + room.patience => {
                Some(Escalation::Unacknowledged)
            }
            None => self.alert.escalation,
        };
        let is_within = |desk: &AccountName| {
            self.alert.agency.as_ref().zip(room.agencies.get(desk)).is_none_or(|(a, b)| a == b)
        };
        let is_ignored = self.alert.acknowledged_by.is_none()
            && now.instant >= self.changed_at + PATIENCE_WITH_AGENCY.max(2 * room.patience);
        let goes_beyond = is_ignored || !room.attended.iter().any(is_within);
        let further = room.attended.iter().filter(|desk| {
            reason.is_some() && !self.alert.desks.contains(desk) && (goes_beyond || is_within(desk))
        });
        let further: Vec<_> = further.cloned().collect();
        if further.is_empty() {
            return false;
        }
        let alert = Arc::make_mut(&mut self.alert);
        alert.desks.extend(further);
        alert.escalation = reason;
        true
    }
}
