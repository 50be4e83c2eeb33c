//! Calls that desks place or join (TS 24.379 10.1.1.2.1.1 and 11.1.1.2.1.1).

use std::time::Instant;

use super::{ALLOW, Engine};
use crate::{
    call::{Call, CallNumber, Calling, Joined, Leg, Phase, Setup},
    media::{Description, Link, SDP_TYPE},
    protection::CallKeys,
    radio::REACTION_TIME,
    server::{Admission, Refusal, focus_contact},
    sip::{Dialog, Identity, Incoming, Response, SessionTimer, Status},
};

impl Engine {
    pub(super) fn handle_invite(&mut self, now: Instant, invite: Incoming) {
        let (setup, keys, dialog, offer, timer) = match self.check_invite(now, &invite) {
            Ok(checked) => checked,
            Err(refusal) => return self.respond(now, invite, Err(refusal)),
        };
        let way_back =
            self.server.flow_to_core(invite.flow, &invite.request).unwrap_or(invite.flow);
        let leg = Leg::Calling(Box::new(Calling { invite, way_back, dialog, offer, timer }));
        match self.calls.of_group(&setup.target) {
            Some(number) => self.join_call(now, number, setup, leg),
            None => self.begin_call(now, setup, keys, leg),
        }
    }

    /// RFC 3261 9.2.
    pub(super) fn handle_cancel(&mut self, now: Instant, cancel: Incoming) {
        let (call_id, branch) = (cancel.request.call_id(), cancel.request.headers.branch());
        let cancelled = self.with_leg(now, call_id, |_, call, desk| match call.legs.get(desk) {
            Some(Leg::Calling(calling)) => {
                let is_its_invite = calling.invite.request.headers.branch() == branch;
                is_its_invite
                    .then(|| (call.number, Some(calling.dialog.local_address().to_owned())))
            }
            _ => Some((call.number, None)),
        });
        match cancelled.flatten() {
            Some((number, Some(to))) => {
                self.respond(now, cancel, Ok(Response::new(Status::OK).with("To", to)));
                let terminated = Response::new(Status::TERMINATED);
                self.with_call(now, number, |engine, call| {
                    engine.refuse_caller(now, call, terminated)
                });
            }
            // It has come too late, and has no effect.
            Some((_, None)) => self.respond(now, cancel, Ok(Response::new(Status::OK))),
            None => self.respond(now, cancel, Err(Refusal::NoSuchCall)),
        }
    }

    /// Tells a desk that is calling how its call is getting on.
    pub(super) fn tell_caller(&mut self, call: &Call, status: Status) {
        if let Some(Leg::Calling(calling)) = call.legs.get(&call.setup.caller) {
            let response = within_dialog(status, calling, &call.session);
            self.endpoint.respond_provisionally(&calling.invite, response);
        }
    }

    /// Ends a private call that was not answered.
    pub(super) fn refuse_caller(&mut self, now: Instant, call: &mut Call, refusal: Response) {
        if let Some(Leg::Calling(calling)) = self.remove(now, call, &call.setup.caller.clone()) {
            let refusal = refusal.with("To", calling.dialog.local_address());
            self.respond(now, calling.invite, Ok(refusal));
        }
    }

    /// Sends the 200 to a desk that is calling.
    pub(super) fn accept(&mut self, now: Instant, call: &mut Call, desk: &Identity) {
        let Some(Leg::Calling(calling)) = self.calls.remove_leg(call, desk) else { return };
        let response = within_dialog(Status::OK, &calling, &call.session);
        let response = call
            .setup
            .release_capability()
            .into_iter()
            .fold(response, |it, (name, value)| it.with(name, value));
        let Calling { invite, way_back, dialog, offer, mut timer } = *calling;
        // TS 24.380 6.3.2.2: an implicit request is not queued.
        let gets_floor = offer.floor.is_some_and(|terms| terms.implicit_request)
            && call.bridge.talker().is_none()
            && call.bridge.may_talk(desk);
        let mut local = offer.answer(self.site(way_back, desk), gets_floor);
        local.key_message = call.keys.take_message_for(desk);
        timer.restart(now);
        let (response, sdp) = (timer.state_in(response), local.write(1));
        let response = match call.setup.answer_info() {
            Some(info) => self.with_info(desk, response, Some(&sdp), &info),
            None => response.with_body(SDP_TYPE, sdp.into_bytes()),
        };

        call.bridge.link(now, desk, Link::new(&local, offer.clone()));
        if gets_floor {
            call.bridge.request_floor(now, desk, 0);
        }
        // A later offer repeats this SDP, but not the grant or the key.
        let version = 1 + u32::from(gets_floor || local.key_message.is_some());
        let local = offer.answer(self.site(way_back, desk), false);
        let joined = Joined {
            flow: way_back,
            dialog,
            timer: Some(timer),
            local,
            version,
            is_reinviting: false,
            untold: None,
        };
        self.calls.add_leg(call, desk, Leg::Joined(Box::new(joined)));
        self.calls.route_media(invite.request.call_id(), &offer);
        self.respond(now, invite, Ok(response));
    }

    /// The desk has the simulator's SDP. A radio that it called now answers, if the floor is free.
    pub(super) fn handle_acknowledged(&mut self, now: Instant, call_id: &str) {
        self.with_leg(now, call_id, |_, call, desk| {
            if call.bridge.welcome(now, desk) && call.bridge.talker().is_none() {
                call.greet(now, &call.setup.target.clone());
            }
        });
    }

    fn check_invite(
        &mut self,
        now: Instant,
        invite: &Incoming,
    ) -> Result<(Setup, CallKeys, Dialog, Description, SessionTimer), Refusal> {
        let Incoming { flow, request, .. } = invite;
        if self.is_overloaded() || self.calls.is_full() {
            return Err(Refusal::Overloaded);
        }
        let call = self.calls.of_session(&request.uri).map(|call| &call.setup);
        let admission =
            call.map_or(Admission::ByServiceIdentity, |call| Admission::BySession { call });
        let setup = self.server.admit_call(now, *flow, request, admission)?;
        if self.calls.by_call_id(request.call_id()).is_some() {
            return Err(Refusal::Malformed("another call has this Call-ID"));
        }
        let offer = setup.check_media(Description::read(&request.headers, &request.body)?)?;
        offer.check_offer(self.server.habits)?;
        if let Some(radio) = &setup.listened_to {
            if !offer.only_listens() {
                return Err(Refusal::Malformed(
                    "a listener offers recvonly and mc_implicit_request",
                ));
            } else if self.calls.of_radio(radio).is_some_and(|call| !call.setup.is_group) {
                return Err(Refusal::UserNotRegistered);
            }
        }
        let timer = self.session_timer_for(now, request)?;
        let mut dialog = Dialog::accepted(request, &self.calls.next_tag())
            .ok_or(Refusal::Malformed("the Contact is missing or is not a URI"))?;
        dialog.follow(request);
        let keys = self.keys_from_offer(&setup, &setup.caller, &offer)?;
        Ok((setup, keys, dialog, offer, timer))
    }

    fn join_call(&mut self, now: Instant, number: CallNumber, setup: Setup, leg: Leg) {
        self.with_call(now, number, |engine, call| {
            let (desk, former) = (setup.caller.clone(), call.setup.call_type);
            // A desk has one leg: the new one takes the place of any other, even a broadcaster's.
            engine.dismiss(now, call, &desk);
            call.phase = Phase::Up;
            call.bridge.aliases.remove(&desk);
            call.bridge.aliases.extend(setup.alias.clone().map(|alias| (desk.clone(), alias)));
            let asked = setup.call_type;
            if asked > former {
                call.setup = call.setup.merged_with(setup);
            }
            engine.note_urgency(call, &desk, asked);
            engine.announce_call_type(now, call, former, &desk);
            engine.calls.add_leg(call, &desk, leg);
            engine.accept(now, call, &desk);
        });
    }

    fn begin_call(&mut self, now: Instant, setup: Setup, keys: CallKeys, leg: Leg) {
        let Setup { caller, target, is_group, call_type, answer_mode, .. } = setup.clone();
        self.end_listening(now, &target);
        let number = self.open_call(now, setup, keys);
        self.with_call(now, number, |engine, call| {
            engine.note_urgency(call, &caller, call_type);
            engine.calls.add_leg(call, &caller, leg);
            if is_group {
                engine.accept(now, call, &caller);
                return engine.gather_group(now, call);
            }
            if call.setup.is_first_to_answer() {
                engine.ring_all(now, call);
                let has_radio = matches!(call.phase, Phase::RingingAtRadio { .. });
                let status = if has_radio { Status::RINGING } else { Status::TRYING };
                return engine.tell_caller(call, status);
            }
            let is_forwarded = engine.ask_for_forwarding(call);
            let Some(radio) = engine.server.radio(&target) else {
                call.phase = Phase::RingingAtDesk;
                engine.tell_caller(call, Status::TRYING);
                return engine.invite(now, call, &target);
            };
            let delay = is_forwarded.then_some(REACTION_TIME);
            let Some(delay) = delay.or(radio.delay_before_answering(answer_mode)) else {
                let declined = Refusal::Declined.into_response(engine.server.host());
                return engine.refuse_caller(now, call, declined);
            };
            call.bridge.add_radio(now, &target);
            call.phase = Phase::RingingAtRadio { answers_at: now + delay };
            if !delay.is_zero() {
                engine.tell_caller(call, Status::RINGING);
            }
        });
    }
}

/// RFC 3261 12.1.1.
fn within_dialog(status: Status, calling: &Calling, session: &str) -> Response {
    let mut response = Response::new(status)
        .with("To", calling.dialog.local_address())
        .with("Contact", focus_contact(calling.way_back, session))
        .with("Allow", ALLOW);
    response.headers.copy_from(&calling.invite.request.headers, &["Record-Route"]);
    response
}
