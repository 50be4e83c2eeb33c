//! Calls that radios place, and the INVITEs that bring desks into a call.

use std::time::Instant;

use rsip::Method;

use super::{ALLOW, Engine, Purpose, dialect};
use crate::{
    CallType, Error, Flow, ServerHabit,
    body::Form,
    call::{Call, CallNumber, Joined, Leg, Phase, Setup},
    media::{Description, Link, SDP_TYPE, Site, Unusable},
    server::focus_contact,
    sip::{Ending, Identity, Request, Response, SessionTimer},
};

impl Engine {
    /// Places a radio's call, or joins it to the one that its group has.
    pub(super) fn place_call(&mut self, now: Instant, setup: Setup) -> Result<CallNumber, Error> {
        self.check_radio_may_call(now, &setup)?;
        let alias = self.server.aliases_of_radios().remove(&setup.caller);
        let setup = Setup { alias, ..self.server.patched(setup) };
        let (radio, target) = (setup.caller.clone(), setup.target.clone());
        [&radio, &target].into_iter().for_each(|party| self.end_listening(now, party));
        let is_between_radios = self.server.radio(&target).is_some();
        let is_the_same = |call: &&Call| call.setup.caller == radio && call.setup.target == target;
        let existing = match setup.is_group {
            true => self.calls.of_group(&target),
            false if is_between_radios => {
                self.calls.iter().find(is_the_same).map(|call| call.number)
            }
            false => None,
        };
        let number = match existing {
            Some(number) => number,
            None if self.calls.is_full() => return Err(Error::TooManyCalls),
            None => self.open_call(now, setup.clone(), self.keys_of_group(&setup)),
        };
        self.with_call(now, number, |engine, call| {
            let (former, asked) = (call.setup.call_type, setup.call_type);
            call.setup = call.setup.merged_with(setup);
            engine.note_urgency(call, &radio, asked);
            engine.announce_call_type(now, call, former, &radio);
            call.bridge.add_radio(now, &radio);
            if call.setup.is_group {
                engine.gather_group(now, call);
                if call.bridge.desks().next().is_some() {
                    call.greet(now, &radio);
                }
            } else if is_between_radios {
                call.bridge.add_radio(now, &target);
            } else {
                call.phase = Phase::RingingAtDesk;
                engine.invite(now, call, &target);
            }
        });
        Ok(number)
    }

    /// Brings in everyone who belongs in a group's call and is not in it. A chat
    /// group's desks must come by themselves.
    pub(super) fn gather_group(&mut self, now: Instant, call: &mut Call) {
        let (radios, desks) = self.server.audience_of(now, &call.setup);
        for radio in &radios {
            call.bridge.add_radio(now, radio);
        }
        let is_chat = self.server.habits.has(ServerHabit::ChatGroups) && !call.setup.is_ad_hoc();
        for desk in desks.iter().filter(|_| !is_chat) {
            if !call.legs.contains_key(desk) && self.server.check_callable(now, desk).is_ok() {
                self.invite(now, call, desk);
            }
        }
    }

    pub(super) fn invite(&mut self, now: Instant, call: &mut Call, desk: &Identity) {
        let Some((flow, invite)) = self.server.request_to_desk(now, Method::Invite, desk) else {
            return self.dismiss(now, call, desk);
        };
        let (form, habits) = (self.form_of_caller(call), self.server.habits);
        // The callee of a relayed call has to get the caller's key, and so the caller's offer.
        let is_late = habits.has(ServerHabit::LateOffer) && !call.keys.is_relayed();
        if !is_late && self.make_pck(call, desk).is_none() {
            return self.dismiss(now, call, desk);
        }
        let offer = (!is_late).then(|| self.first_offer(call, desk, flow));
        let seconds = self.calls.settings.session_seconds;
        let mut invite =
            call.setup.state_in(as_focus(invite, flow, call)).with("Session-Expires", seconds);
        if habits.has(ServerHabit::Requires100rel) {
            invite = invite.with("Require", "100rel");
        }
        let sdp = offer.as_ref().map(|offer| offer.write(1));
        let invite =
            form.attach_offer(invite, sdp.as_deref(), &self.describe(call, desk, CallType::Normal));
        let call_id = invite.call_id().to_owned();
        let contestant = call.contest.is_some().then(|| desk.clone());
        self.send(
            now,
            flow,
            Some(desk),
            invite,
            Some(Purpose::Invite { call_id: call_id.clone(), contestant }),
        );
        self.calls.add_leg(call, desk, Leg::Invited { call_id, offer });
    }

    pub(super) fn handle_invite_ending(
        &mut self,
        now: Instant,
        call_id: &str,
        contestant: Option<Identity>,
        ending: Ending,
    ) {
        if self.calls.by_call_id(call_id).is_some() {
            self.with_leg(now, call_id, |engine, call, desk| {
                engine.take_answer(now, call, desk, ending)
            });
        } else if let Some((flow, mut dialog)) = ending.call {
            // RFC 3261 15: the answer has crossed the CANCEL.
            match contestant {
                Some(desk) => self.release_loser(now, &desk, (flow, dialog)),
                None => self.endpoint.send(now, flow, dialog.next_request(Method::Bye), None),
            }
        }
    }

    pub(super) fn form_of_caller(&self, call: &Call) -> Form {
        self.server.radio(&call.setup.caller).map(|radio| radio.form).unwrap_or_default()
    }

    /// The callee has answered.
    pub(super) fn connect_private_call(&mut self, now: Instant, call: &mut Call) {
        call.phase = Phase::Up;
        let Setup { caller, target, .. } = call.setup.clone();
        self.accept(now, call, &caller);
        for (radio, desk) in [(&caller, &target), (&target, &caller)] {
            if let Some(radio) =
                self.server.radio_mut(radio).filter(|_| call.setup.listened_to.is_none())
            {
                radio.settle_call_backs(desk);
            }
        }
        if let Some(request) = call.requested_by.take() {
            self.server.report(&request, true);
        }
    }

    fn first_offer(&self, call: &Call, desk: &Identity, flow: Flow) -> Description {
        let is_octet_aligned = self.form_of_caller(call).is_octet_aligned;
        let mut offer = Description::offer(self.site(flow, desk), is_octet_aligned);
        (offer.is_secure, offer.key_message) = (call.keys.is_secure(), call.keys.message_for(desk));
        if call.setup.listened_to.is_some() {
            offer.send_only();
        }
        if let Some(Leg::Calling(calling)) = call.legs.get(&call.setup.caller)
            && call.keys.is_relayed()
        {
            offer.adopt_format(&calling.offer);
        }
        offer
    }

    /// Takes the PCK of a desk that a radio has called without an offer.
    fn take_late_key(
        &self,
        call: &mut Call,
        desk: &Identity,
        offer: &Description,
    ) -> Result<(), Unusable> {
        let is_private = !call.setup.is_group && call.contest.is_none();
        if is_private && self.server.radio(&call.setup.caller).is_some() {
            call.keys = self.keys_from_offer(&call.setup, desk, offer)?;
        }
        Ok(())
    }

    fn take_answer(&mut self, now: Instant, call: &mut Call, desk: &Identity, ending: Ending) {
        let Ending { response, call: dialog } = ending;
        let Some(Leg::Invited { offer, .. }) = self.calls.remove_leg(call, desk) else { return };
        let Some((flow, dialog)) = dialog else {
            call.follow_contest();
            if !call.setup.is_group && (call.contest.is_none() || call.phase == Phase::Over) {
                self.refuse_caller(now, call, response.relayed());
            }
            return;
        };
        let (local, remote) = match offer {
            Some(offer) => (offer.clone(), offer.read_answer(&response.headers, &response.body)),
            None => {
                let offer = Description::read(&response.headers, &response.body);
                let answer =
                    offer.as_ref().ok().map(|offer| offer.answer(self.site(flow, desk), false));
                let offer = offer.and_then(|it| self.take_late_key(call, desk, &it).map(|()| it));
                (answer.unwrap_or_else(|| Description::offer(self.site(flow, desk), false)), offer)
            }
        };
        let (call_id, timer) =
            (dialog.call_id().to_owned(), SessionTimer::answered(now, &response.headers));
        let joined = Joined {
            flow,
            dialog,
            timer,
            local: local.clone(),
            version: 1,
            is_reinviting: false,
            untold: None,
        };
        self.calls.add_leg(call, desk, Leg::Joined(Box::new(joined)));
        let remote = remote.and_then(|it| it.check(self.server.habits).map(|()| it));
        let remote = remote.and_then(|remote| call.check_media(remote));
        let remote = remote.and_then(|remote| match call.contest {
            Some(_) => self.choose(now, call, desk, Some(&remote)).map(|()| remote),
            None => Ok(remote),
        });
        let answer = match remote {
            Ok(answer) => answer,
            Err(cause) => {
                tracing::warn!(%desk, %cause, "hung up on a desk that answered");
                return self.dismiss(now, call, desk);
            }
        };
        self.calls.route_media(&call_id, &answer);
        call.bridge.link(now, desk, Link::new(&local, answer));
        if !call.setup.is_group {
            self.connect_private_call(now, call);
        }
        // The radio's implicit floor request: the desk's first news is that the floor is taken.
        if call.bridge.talker().is_none() {
            call.greet(now, &call.setup.caller.clone());
        }
        call.bridge.welcome(now, desk);
    }

    fn check_radio_may_call(&self, now: Instant, setup: &Setup) -> Result<(), Error> {
        let Setup { caller, target, .. } = setup;
        if !setup.is_group {
            let is_reachable = target != caller && self.server.check_callable(now, target).is_ok();
            return is_reachable
                .then_some(())
                .ok_or_else(|| Error::Unreachable(target.to_string()));
        }
        self.server
            .check_usable(target)
            .map_err(|_| Error::PreconfiguredGroup(target.to_string()))?;
        self.server.check_affiliated(caller, target).map_err(|_| Error::NotAffiliated {
            radio: caller.to_string(),
            group: target.to_string(),
        })
    }
}

/// Gives the body of the ACK where the INVITE had no offer, and so the 200 has one (RFC 3261 13.2.1).
pub(super) fn late_answer(
    site: Site,
    invite: &Request,
    success: &Response,
) -> Option<(&'static str, Vec<u8>)> {
    let Err(Unusable::Missing) = Description::read(&invite.headers, &invite.body) else {
        return None;
    };
    let offer = Description::read(&success.headers, &success.body).ok()?;
    let mut answer = offer.answer(site, false).write(1).into_bytes();
    dialect::respell(site.habits, &mut answer);
    Some((SDP_TYPE, answer))
}

/// The headers of every INVITE of the controlling function.
pub(super) fn as_focus(invite: Request, flow: Flow, call: &Call) -> Request {
    invite
        .with("Contact", focus_contact(flow, &call.session))
        .with("Supported", "timer")
        .with("Allow", ALLOW)
}
