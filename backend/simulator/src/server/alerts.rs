//! Emergency alerts (TS 24.379 12.1): a radio raises one, and it or a desk cancels it.

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use super::{Letter, Refusal, Server, attendance::Sender};
use crate::{
    body::{Info, location},
    radio::Alert,
    sip::Identity,
};

const SHORTEST_REPEAT: Duration = Duration::from_secs(1);

impl Server {
    /// Alerts the radio's selected group. Raised again, it is the same alert, which moves to the
    /// group that is selected then.
    pub(crate) fn raise_alert(&mut self, now: Instant, id: &Identity) {
        let group = self.selected_group(id);
        let Some(radio) = self.radios.get_mut(id) else { return };
        let alert = radio.alert.get_or_insert_with(Alert::default);
        let former = std::mem::replace(&mut alert.group, group.clone());
        for group in [former, group].iter().flatten() {
            self.review_group(group);
        }
        self.send_alert(now, id);
    }

    /// Ends a radio's alert, if it has one, and tells every desk but the one that cancelled it
    /// and those that have been `told` in another way.
    pub(crate) fn end_alert(
        &mut self,
        now: Instant,
        id: &Identity,
        canceller: &Identity,
        told: &[Identity],
    ) {
        let Some(radio) = self.radios.get_mut(id) else { return };
        let (Some(alert), form) = (radio.alert.take(), radio.form) else { return };
        if let Some(repeat) = alert.repeat {
            self.alert_repeats.cancel(repeat);
        }
        let info = Info {
            calling_group: alert.group.clone(),
            alert: Some(false),
            originated_by: (canceller != id).then(|| id.clone()),
            ..Info::default()
        };
        let audience = self.audience(now, alert.group.as_ref());
        for desk in
            audience.union(&alert.alerted).filter(|desk| *desk != canceller && !told.contains(desk))
        {
            let info = info.clone().forwarded(canceller, desk);
            self.outbox.push_back(Letter { form, ..Letter::new(desk, info) });
        }
        if let Some(group) = &alert.group {
            self.review_group(group);
        }
    }

    /// Sends a radio's alert, unless the radio is off, and plans the next time.
    pub(super) fn send_alert(&mut self, now: Instant, id: &Identity) {
        let Some(alert) = self.radios.get(id).and_then(|radio| radio.alert.as_ref()) else {
            return;
        };
        let audience = self.audience(now, alert.group.as_ref());
        let Some(radio) = self.radios.get_mut(id) else { return };
        let Some(alert) = &mut radio.alert else { return };
        let due = self.alert_repeat.and_then(|wait| now.checked_add(wait.max(SHORTEST_REPEAT)));
        let repeat = due.map(|due| self.alert_repeats.add(due, id.clone()));
        if let Some(former) = std::mem::replace(&mut alert.repeat, repeat) {
            self.alert_repeats.cancel(former);
        }
        if !radio.view.is_on {
            return;
        }
        let info = Info {
            calling_group: alert.group.clone(),
            alert: Some(true),
            organisation: Some(radio.organisation.clone()),
            ..Info::default()
        };
        for desk in &audience {
            let info = info.clone().forwarded(id, desk);
            let location = Some(location::report(radio.view.position, true, None));
            self.outbox.push_back(Letter { form: radio.form, location, ..Letter::new(desk, info) });
        }
        alert.sent += 1;
        alert.alerted.retain(|desk| self.desks.by_mcptt_id(desk).is_some());
        alert.alerted.extend(audience);
    }

    /// A cancel is confirmed even if the alert has already ended.
    pub(super) fn cancel_alert_for_desk(
        &mut self,
        now: Instant,
        sender: &Sender,
        cancel: Info,
    ) -> Result<(), Refusal> {
        let desk = &sender.mcptt_id;
        if !sender.rights.cancel_alert {
            return Err(Refusal::MayNotCancelAlert);
        }
        if cancel.request_uri.as_ref().is_some_and(|group| !self.is_group(group)) {
            return Err(Refusal::NoSuchGroup);
        }
        if let Some(user) = &cancel.originated_by {
            let alert = self.radios.get(user).and_then(|radio| radio.alert.as_ref());
            if alert.is_some_and(|alert| alert.group != cancel.request_uri) {
                return Err(Refusal::Malformed("mcptt-request-uri is not the group of that alert"));
            }
            self.end_alert(now, user, desk, &[]);
        }
        let confirmation = Info {
            calling_group: cancel.request_uri,
            alert: Some(false),
            originated_by: cancel.originated_by,
            alert_received: true,
            ..Info::default()
        };
        let confirmation =
            Info { client_id: cancel.client_id, ..confirmation.forwarded(desk, desk) };
        self.outbox.push_back(Letter::new(desk, confirmation));
        Ok(())
    }

    /// The desks that are affiliated to the group or, so that no alert goes unheard, else all.
    fn audience(&self, now: Instant, group: Option<&Identity>) -> BTreeSet<Identity> {
        let is_affiliated = |desk: &&Identity| {
            group.is_some_and(|group| self.check_affiliated(desk, group).is_ok())
        };
        let (affiliated, others): (BTreeSet<_>, _) =
            self.desks.reachable(now).partition(is_affiliated);
        if affiliated.is_empty() { others } else { affiliated }.into_iter().cloned().collect()
    }
}
