//! The radios on the network: how they stand, and the MESSAGEs that they send to desks.

use std::{
    collections::BTreeSet,
    time::{Instant, SystemTime},
};

use time::{UtcDateTime, macros::format_description};

use super::{Letter, Server};
use crate::{
    AlertView, Habit, RadioView, Urgency,
    affiliation::{Device, Standing},
    body::{Info, Procedure, location},
    radio::{self, RemoteRequest, Terminal},
    sip::Identity,
};

impl Server {
    pub(crate) fn radio(&self, id: &Identity) -> Option<&Terminal> {
        self.radios.get(id)
    }

    pub(crate) fn radio_mut(&mut self, id: &Identity) -> Option<&mut Terminal> {
        self.radios.get_mut(id)
    }

    pub(crate) fn radio_ids(&self) -> impl Iterator<Item = &Identity> {
        self.radios.keys()
    }

    /// Without its call.
    pub(crate) fn radio_view(&self, id: &Identity) -> Option<RadioView> {
        let (radio, groups) = (self.radio(id)?, self.groups_of(id));
        let joinable = (self.roster.groups.iter())
            .filter(|(group, policy)| policy.members.contains(id) && !groups.contains(group));
        Some(RadioView {
            devices: self.roster.devices(id).iter().map(Device::view).collect(),
            groups: groups.iter().map(ToString::to_string).collect(),
            joinable_groups: joinable.map(|(group, _)| group.to_string()).collect(),
            selected_group: self.selected_group(id).as_ref().map(Identity::to_string),
            alert: radio.alert.as_ref().map(|alert| AlertView {
                group: alert.group.as_ref().map(Identity::to_string),
                sent: alert.sent,
            }),
            aliases: self.aliases_of(id).into_iter().map(Identity::to_string).collect(),
            ..radio.view.clone()
        })
    }

    pub(crate) fn set_habit(&mut self, now: Instant, id: &Identity, habit: Habit) {
        if let Some(radio) = self.radios.get_mut(id) {
            let was_on = radio.is_registered();
            radio.set_habit(habit);
            self.roster.switch(now, id, radio.is_registered());
            if radio.is_registered() != was_on {
                self.announce_holder(now, id);
            }
        }
    }

    /// The group that it selected while it is affiliated to that, or else the first that it is.
    pub(super) fn selected_group(&self, id: &Identity) -> Option<Identity> {
        let groups = self.groups_of(id);
        let selected = self.radio(id)?.selected_group.as_ref();
        selected.filter(|group| groups.contains(group)).or(groups.first().copied()).cloned()
    }

    /// Sends the requester what the radio's habit lets it.
    pub(crate) fn report(&mut self, request: &RemoteRequest, is_done: bool) {
        for response in request.responses(is_done) {
            if let Some(radio) = self.radios.get_mut(&request.radio)
                && request.kind == Procedure::CallBack
            {
                radio::confirm_call_back(&mut radio.view.call_backs, &request.requester);
            }
            self.send_from_radio(&request.radio, &request.requester, response, None);
        }
    }

    pub(crate) fn ask_for_call_back(
        &mut self,
        id: &Identity,
        desk: &Identity,
        urgency: Urgency,
        at: SystemTime,
    ) {
        let Some(radio) = self.radios.get_mut(id) else { return };
        radio::note_call_back(&mut radio.view.awaited_call_backs, desk, urgency);
        let request = Info {
            request: Some(Procedure::CallBack),
            urgency: Some(urgency),
            time_of_request: time_of_request(at),
            ..Info::default()
        };
        self.send_from_radio(id, desk, request, None);
    }

    pub(crate) fn cancel_call_back(&mut self, id: &Identity, desk: &Identity) {
        let Some(radio) = self.radios.get_mut(id) else { return };
        radio::forget_call_back(&mut radio.view.awaited_call_backs, desk);
        let request = Info { request: Some(Procedure::CallBackCancel), ..Info::default() };
        self.send_from_radio(id, desk, request, None);
    }

    pub(crate) fn send_position_to_all(&mut self, now: Instant, id: &Identity) {
        for desk in self.desks.reachable(now).cloned().collect::<Vec<_>>() {
            self.send_position(id, &desk, None);
        }
    }

    pub(super) fn send_position(
        &mut self,
        id: &Identity,
        desk: &Identity,
        request_id: Option<&str>,
    ) {
        let Some(radio) = self.radio(id) else { return };
        let report = location::report(
            radio.view.position,
            radio.alert.is_some(),
            request_id.map(|it| (it, id)),
        );
        self.send_from_radio(id, desk, Info::default(), Some(report));
    }

    pub(crate) fn send_from_radio(
        &mut self,
        id: &Identity,
        desk: &Identity,
        info: Info,
        location: Option<String>,
    ) {
        if let Some(radio) = self.radios.get(id).filter(|radio| radio.is_registered()) {
            let letter = Letter::new(desk, info.forwarded(id, desk));
            self.outbox.push_back(Letter { form: radio.form, location, ..letter });
        }
    }

    fn groups_of(&self, id: &Identity) -> BTreeSet<&Identity> {
        let devices = self.roster.devices(id).iter();
        devices.flat_map(|device| device.groups_that_are(Standing::Affiliated)).collect()
    }
}

/// The time in UTC, to the second and without a zone (TS 24.379 F.1.3).
fn time_of_request(at: SystemTime) -> Option<String> {
    let seconds = at.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_secs();
    let at = UtcDateTime::from_unix_timestamp(seconds.try_into().ok()?).ok()?;
    at.format(format_description!("[year]-[month]-[day]T[hour]:[minute]:[second]")).ok()
}
