//! The radios' part in the transfer and the forwarding of private calls (TS 24.379 11.1.8 and 11.1.9).

use std::time::Instant;

use super::Engine;
use crate::{
    AnswerMode, Error,
    body::{BY_HAND, Detour, Info, Procedure},
    call::{Call, Phase, Setup},
    radio::RemoteRequest,
    sip::Identity,
};

impl Engine {
    /// Gives a radio's private calls with desks that are up, oldest first, each with its desk.
    pub(super) fn calls_with_desks<'a>(
        &'a self,
        radio: &'a Identity,
    ) -> impl Iterator<Item = (&'a Call, &'a Identity)> {
        let calls = self.calls.iter().filter(|call| {
            let is_private = !call.setup.is_group && call.setup.listened_to.is_none();
            is_private && call.phase == Phase::Up && call.bridge.radios().contains(radio)
        });
        calls.filter_map(|call| Some((call, call.legs.keys().next()?)))
    }

    /// Gives the call by which a radio follows a desk's request, unless nobody would take it.
    pub(super) fn rerouted_call(&self, request: &RemoteRequest) -> Option<Setup> {
        let mut setup = request.setup();
        if request.is_to_alias {
            setup.target = self.server.holder_for(&request.radio, &request.target)?;
            setup.called_alias = Some(request.target.clone());
        }
        let callee = self.server.radio(&setup.target);
        callee.is_none_or(|radio| radio.delay_before_answering(None).is_some()).then_some(setup)
    }

    /// Has a radio ask the desk in its newest private call to call the target instead.
    pub(super) fn ask_for_transfer(
        &mut self,
        now: Instant,
        radio: &Identity,
        target: Identity,
    ) -> Result<(), Error> {
        let newest =
            self.calls_with_desks(radio).last().map(|(it, desk)| (it.number, desk.clone()));
        let (number, desk) = newest.ok_or_else(|| Error::NotInCall(radio.to_string()))?;
        self.with_call(now, number, |_, call| call.is_rerouted = true);
        let request = Info {
            request: Some(Procedure::Transfer),
            is_to_alias: self.server.is_alias(&target),
            called_party: Some(target),
            ..Info::default()
        };
        self.server.send_from_radio(radio, &desk, request, None);
        Ok(())
    }

    /// Ends the call that a radio has asked a desk to leave for another.
    pub(super) fn finish_transfer(&mut self, now: Instant, radio: &Identity, desk: &Identity) {
        let calls = self.calls_with_desks(radio).filter(|(it, to)| it.is_rerouted && *to == desk);
        if let Some(number) = calls.last().map(|(call, _)| call.number) {
            self.with_call(now, number, |_, call| call.phase = Phase::Over);
        }
    }

    /// Has the radio that a desk calls ask it to call another, if the radio forwards such calls,
    /// and says whether it did. A forced call is never forwarded.
    pub(super) fn ask_for_forwarding(&mut self, call: &mut Call) -> bool {
        let Setup { caller, target: radio, answer_mode, listened_to, detour, .. } = &call.setup;
        let is_forced = *answer_mode == Some(AnswerMode::Forced) || listened_to.is_some();
        let target = self.server.radio(radio).and_then(|radio| radio.forwards_to.clone());
        let Some(target) = target.filter(|_| !is_forced) else { return false };
        let request = Info {
            request: Some(Procedure::Forward),
            is_to_alias: self.server.is_alias(&target),
            forwarding_target: Some(target),
            forwarding_reason: Some(BY_HAND.into()),
            detour: Detour {
                forwarded_by: Some(radio.clone()),
                forwardings: detour.forwardings,
                ..Detour::default()
            },
            ..Info::default()
        };
        self.server.send_from_radio(radio, caller, request, None);
        call.is_rerouted = true;
        true
    }
}
