//! The emergency state of groups, which outlives their calls, and the desks' MESSAGE that ends it
//! (TS 24.379 6.2.8 and 12.1.1.5).

use std::time::Instant;

use super::{Letter, Refusal, Server, attendance::Sender};
use crate::{
    CallType,
    body::Info,
    call::Call,
    sip::{Identity, Request},
};

/// A desk's MESSAGE to end a group's emergency, which has passed the checks that need no call.
pub(crate) struct EmergencyCancel {
    pub(crate) group: Identity,
    sender: Sender,
    info: Info,
}

impl EmergencyCancel {
    pub(crate) fn desk(&self) -> &Identity {
        &self.sender.mcptt_id
    }
}

impl Server {
    /// An emergency that has not been ended, or else the type of the group's call.
    pub(crate) fn group_call_type(&self, group: &Identity) -> CallType {
        match self.emergencies.contains_key(group) {
            true => CallType::Emergency,
            false => self.group_calls.get(group).copied().unwrap_or_default(),
        }
    }

    /// The type whose priority a call has: its own, unless its group is in emergency.
    pub(crate) fn urgency_of(&self, call: &Call) -> CallType {
        match self.emergencies.contains_key(&call.setup.target) {
            true => CallType::Emergency,
            false => call.setup.call_type,
        }
    }

    pub(crate) fn declare_emergency(&mut self, group: &Identity, user: &Identity) {
        let users = self.emergencies.entry(group.clone()).or_default();
        if !users.contains(user) {
            users.push(user.clone());
        }
        self.review_group(group);
    }

    pub(crate) fn emergencies_begun_by(&self, user: &Identity) -> Vec<Identity> {
        let begun = self.emergencies.iter().filter(|(_, users)| users.first() == Some(user));
        begun.map(|(group, _)| group.clone()).collect()
    }

    /// Tells whether a user has declared the call's emergency, or is a radio with an alert.
    pub(super) fn is_in_emergency(&self, user: &Identity, call: &Call) -> bool {
        call.in_emergency.contains(user)
            || self.emergencies.get(&call.setup.target).is_some_and(|users| users.contains(user))
            || self.radios.get(user).is_some_and(|radio| radio.alert.is_some())
    }

    /// Ends a group's emergency, if it has one, and announces that.
    pub(crate) fn end_emergency(&mut self, group: &Identity, user: &Identity, told: &[Identity]) {
        if self.emergencies.remove(group).is_some() {
            self.announce_end(
                group,
                CallType::Emergency,
                user,
                &[told, std::slice::from_ref(user)].concat(),
            );
            self.review_group(group);
        }
    }

    /// Sends a MESSAGE about the end of an emergency or a peril to the group's affiliated desks,
    /// but for those that have been `told` in another way.
    pub(crate) fn announce_end(
        &mut self,
        group: &Identity,
        ended: CallType,
        user: &Identity,
        told: &[Identity],
    ) {
        let info = Info {
            calling_group: Some(group.clone()),
            emergency: (ended == CallType::Emergency).then_some(false),
            imminent_peril: (ended == CallType::ImminentPeril).then_some(false),
            ..Info::default()
        };
        let (_, desks) = self.affiliated(group);
        for desk in desks.iter().filter(|desk| !told.contains(desk)) {
            self.outbox.push_back(Letter::new(desk, info.clone().forwarded(user, desk)));
        }
    }

    pub(super) fn admit_emergency_cancel(
        &self,
        sender: Sender,
        info: Info,
        message: &Request,
    ) -> Result<EmergencyCancel, Refusal> {
        let missing = Refusal::Malformed("mcptt-request-uri is missing");
        let group = info.request_uri.clone().ok_or(missing)?;
        if info.client_id.is_none() {
            return Err(Refusal::Malformed("mcptt-client-id is missing"));
        }
        self.check_member(&sender.mcptt_id, &group)?;
        self.check_cancel(&sender.mcptt_id, &group, message)?;
        Ok(EmergencyCancel { group, sender, info })
    }

    /// Ends any alert that the cancel names too, and confirms the cancel even if the group is in
    /// no emergency.
    pub(crate) fn confirm_emergency_cancel(
        &mut self,
        now: Instant,
        cancel: EmergencyCancel,
    ) -> Result<(), Refusal> {
        let EmergencyCancel { group, sender, info } = cancel;
        let (desk, client_id) = (&sender.mcptt_id, info.client_id.clone());
        if info.alert.is_some() && info.originated_by.is_some() {
            self.cancel_alert_for_desk(now, &sender, info)?;
        }
        let confirmation = Info {
            calling_group: Some(group),
            emergency: Some(false),
            emergency_received: true,
            ..Info::default()
        };
        let confirmation = Info { client_id, ..confirmation.forwarded(desk, desk) };
        self.outbox.push_back(Letter::new(desk, confirmation));
        Ok(())
    }
}
