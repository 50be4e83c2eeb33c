//! What all calls share: their media, their timers and their end.

use std::{borrow::Cow, net::SocketAddr, time::Instant};

use rsip::Method;

use super::Engine;
use crate::{
    CallType, Channel, Flow,
    call::{Call, CallNumber, Leg, Phase, Setup},
    media::Reception,
    protection::CallKeys,
    server::Refusal,
    sip::Identity,
};

/// Datagrams that wait for [`Engine::poll_media`]. Beyond it, the oldest are lost.
const MAX_WAITING_MEDIA: usize = 16_384;

impl Engine {
    /// Takes a datagram that came to one of the media ports. Only a desk in a call is heard, from
    /// the address in its SDP.
    pub fn handle_media(&mut self, now: Instant, channel: Channel, peer: SocketAddr, bytes: &[u8]) {
        let peer = (peer.ip().to_canonical(), peer.port()).into();
        let Some((number, desk)) = self.calls.by_peer(channel, peer) else { return };
        self.with_call(now, number, |engine, call| {
            let packet = match &mut engine.server.keyring {
                Some(keyring) => keyring.open_packet(&mut call.keys, &desk, channel, bytes)?.into(),
                None => Cow::from(bytes),
            };
            let reception = match channel {
                Channel::Floor => {
                    call.bridge.handle_floor_packet(now, &desk, &packet);
                    None
                }
                Channel::Audio if call.keys.is_relayed() => {
                    call.bridge.relay_audio(now, &desk, &packet)
                }
                Channel::Audio => call.bridge.handle_audio(now, &desk, &packet),
            };
            reception.map(|reception| engine.let_radios_hear(call, &reception))
        });
    }

    /// Adds a call that is up and has nobody in it.
    pub(super) fn open_call(&mut self, now: Instant, setup: Setup, keys: CallKeys) -> CallNumber {
        let mut aliases = self.server.aliases_of_radios();
        aliases.extend(setup.alias.clone().map(|alias| (setup.caller.clone(), alias)));
        self.calls.open(now, setup, keys, aliases)
    }

    /// Has the talkers of every call present only aliases that they hold, and radios their new ones.
    pub(super) fn follow_aliases(&mut self) {
        let of_radios = self.server.aliases_of_radios();
        for aliases in self.calls.presented_aliases() {
            aliases.retain(|user, alias| self.server.holders(alias).contains(&user));
            aliases.extend(of_radios.clone());
        }
    }

    /// Every change to a call is made here, so that all that follows from it is done.
    pub(super) fn with_call<T>(
        &mut self,
        now: Instant,
        number: CallNumber,
        change: impl FnOnce(&mut Self, &mut Call) -> T,
    ) -> Option<T> {
        let mut call = self.calls.take(number)?;
        let result = change(self, &mut call);
        while let Some(datagram) = self.poll_call(&mut call) {
            self.media.push_back(datagram);
        }
        self.media.drain(..self.media.len().saturating_sub(MAX_WAITING_MEDIA));
        let is_deserted = call.legs.is_empty() && call.bridge.radios().is_empty();
        let goes_on = call.phase != Phase::Over && !is_deserted;
        if call.setup.is_group {
            self.server
                .note_group_call(&call.setup.target, goes_on.then_some(call.setup.call_type));
            self.server.note_participants(now, &call, goes_on);
        }
        if goes_on {
            self.calls.put_back(call);
        } else {
            self.close(now, &mut call);
        }
        Some(result)
    }

    /// The same for the call that has a leg with this Call-ID, and that leg's desk.
    pub(super) fn with_leg<T>(
        &mut self,
        now: Instant,
        call_id: &str,
        change: impl FnOnce(&mut Self, &mut Call, &Identity) -> T,
    ) -> Option<T> {
        let (number, desk) = self.calls.by_call_id(call_id)?;
        self.with_call(now, number, |engine, call| change(engine, call, &desk))
    }

    pub(super) fn handle_call_timeout(&mut self, now: Instant, call: &mut Call) {
        call.bridge.handle_timeout(now);
        if matches!(call.phase, Phase::RingingAtRadio { answers_at } if answers_at <= now) {
            self.stop_ringing(now, call);
        }
        let due =
            call.legs.iter().filter(|(_, leg)| leg.session_due().is_some_and(|due| due <= now));
        for desk in due.map(|(desk, _)| desk.clone()).collect::<Vec<_>>() {
            self.handle_session_timeout(now, call, &desk);
        }
        if call.hang_time_ends().is_some_and(|end| end <= now) {
            call.phase = Phase::Over;
        }
    }

    /// Takes a radio or a desk out of a call, and gives the desk's leg. That ends a private call,
    /// unless another callee still rings, and a broadcast if the party is its caller.
    pub(super) fn remove(
        &mut self,
        now: Instant,
        call: &mut Call,
        party: &Identity,
    ) -> Option<Leg> {
        call.bridge.remove(now, party);
        if !call.setup.is_group || call.bridge.broadcaster.as_ref() == Some(party) {
            call.phase = Phase::Over;
        }
        let leg = self.calls.remove_leg(call, party);
        call.contest.take_if(|_| call.setup.caller == *party);
        call.follow_contest();
        leg
    }

    /// The same, and tells a desk so.
    pub(super) fn dismiss(&mut self, now: Instant, call: &mut Call, party: &Identity) {
        match self.remove(now, call, party) {
            Some(Leg::Invited { call_id, .. }) => self.endpoint.cancel(now, &call_id),
            Some(Leg::Calling(calling)) => {
                self.respond(now, calling.invite, Err(Refusal::UserNotRegistered))
            }
            Some(Leg::Joined(mut joined)) => {
                self.endpoint.send(now, joined.flow, joined.dialog.next_request(Method::Bye), None)
            }
            None => {}
        }
    }

    /// A dialog outlasts its connection if the desk is still registered by another way.
    pub(super) fn move_legs_off(&mut self, now: Instant, closed: Flow) {
        let is_affected = |leg: &&Leg| match leg {
            Leg::Invited { .. } => false,
            Leg::Calling(calling) => calling.invite.flow == closed,
            Leg::Joined(joined) => joined.flow == closed,
        };
        let legs = self.calls.iter().flat_map(|call| call.legs.values()).filter(is_affected);
        for call_id in legs.map(|leg| leg.call_id().to_owned()).collect::<Vec<_>>() {
            self.with_leg(now, &call_id, |engine, call, desk| {
                match (call.joined(desk), engine.server.flow_to_desk(now, desk)) {
                    (Some(joined), Some(flow)) => joined.flow = flow,
                    (Some(_), None) => drop(engine.remove(now, call, desk)),
                    (None, _) => engine.dismiss(now, call, desk),
                }
            });
        }
    }

    /// Ends any listening to a radio, which has a call of its own to make or to take (TS 24.379 11.1.6).
    pub(super) fn end_listening(&mut self, now: Instant, radio: &Identity) {
        let call = self.calls.iter().find(|call| call.setup.listened_to.as_ref() == Some(radio));
        if let Some(number) = call.map(|call| call.number) {
            self.with_call(now, number, |_, call| call.phase = Phase::Over);
        }
    }

    pub(super) fn release_group(&mut self, now: Instant, group: &Identity) {
        if let Some(number) = self.calls.of_group(group) {
            self.with_call(now, number, |_, call| call.phase = Phase::Over);
        }
    }

    pub(super) fn end_calls_of(&mut self, now: Instant, desk: &Identity) {
        let calls = self.calls.iter().filter(|call| call.legs.contains_key(desk));
        for number in calls.map(|call| call.number).collect::<Vec<_>>() {
            self.with_call(now, number, |engine, call| engine.dismiss(now, call, desk));
        }
    }

    /// Has the radio that is ringing answer, or decline the call that it has forwarded.
    fn stop_ringing(&mut self, now: Instant, call: &mut Call) {
        if call.is_rerouted {
            let forwarded = Refusal::Forwarded.into_response(self.server.host());
            return self.refuse_caller(now, call, forwarded);
        }
        let radio = call.setup.target.clone();
        if call.contest.is_some() && self.choose(now, call, &radio, None).is_err() {
            return self.dismiss(now, call, &radio);
        }
        self.connect_private_call(now, call);
    }

    fn close(&mut self, now: Instant, call: &mut Call) {
        for desk in call.legs.keys().cloned().collect::<Vec<_>>() {
            self.dismiss(now, call, &desk);
        }
        let Setup { caller, target, is_group, call_type, .. } = &call.setup;
        if *is_group && *call_type == CallType::ImminentPeril {
            self.server.announce_end(target, CallType::ImminentPeril, caller, &[]);
        }
        // An ad hoc group ends with its call, and so does its emergency.
        if call.setup.is_ad_hoc() {
            self.server.end_emergency(target, caller, &[]);
        }
        if let Some(request) = call.requested_by.take() {
            self.server.report(&request, false);
        }
    }

    fn let_radios_hear(&mut self, call: &Call, reception: &Reception) {
        self.packets_without_floor += usize::from(matches!(reception, Reception::WithoutFloor));
        for radio in call.bridge.radios() {
            if let Some(radio) = self.server.radio_mut(radio) {
                radio.view.heard.note(call.number, reception);
            }
        }
    }
}
