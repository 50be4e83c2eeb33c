//! Requests within a call: BYE, and the re-INVITEs and UPDATEs that refresh or change it.

use std::time::Instant;

use rsip::Method;

use super::{Engine, Purpose, inviting::as_focus};
use crate::{
    CallType, ServerHabit,
    body::{BodyError, Info},
    call::Call,
    media::{Description, Link, SDP_TYPE, Unusable},
    server::{Refusal, focus_contact},
    sip::{Identity, Incoming, Request, Response, SessionTimer, Status},
};

impl Engine {
    pub(super) fn serve_within_call(
        &mut self,
        now: Instant,
        incoming: &Incoming,
    ) -> Result<Response, Refusal> {
        let Incoming { flow, request, .. } = incoming;
        let way_back = self.server.flow_to_core(*flow, request).unwrap_or(*flow);
        let response = self.with_leg(now, request.call_id(), |engine, call, desk| {
            let joined = call.joined(desk).filter(|joined| joined.dialog.has(request));
            let joined = joined.ok_or(Refusal::NoSuchCall)?;
            if !joined.dialog.follow(request) {
                return Err(Refusal::OutOfOrder);
            }
            joined.flow = way_back;
            if request.method == Method::Bye {
                engine.remove(now, call, desk);
                return Ok(Response::new(Status::OK));
            }
            engine.refresh(now, call, desk, request)
        });
        response.unwrap_or(Err(Refusal::NoSuchCall))
    }

    pub(super) fn session_timer_for(
        &self,
        now: Instant,
        request: &Request,
    ) -> Result<SessionTimer, Refusal> {
        SessionTimer::asked(now, &request.headers, self.calls.settings.session_seconds)
            .map_err(|least| Refusal::SessionTooShort { least })
    }

    pub(super) fn handle_session_timeout(
        &mut self,
        now: Instant,
        call: &mut Call,
        desk: &Identity,
    ) {
        match call.joined(desk).and_then(|joined| joined.timer.as_mut()) {
            Some(timer) if timer.is_ours_to_refresh => {
                timer.restart(now);
                self.reinvite(now, call, desk, None);
            }
            _ => self.dismiss(now, call, desk),
        }
    }

    /// If the call's type is no longer `former`, tells every desk but the one that changed it.
    pub(super) fn announce_call_type(
        &mut self,
        now: Instant,
        call: &mut Call,
        former: CallType,
        changer: &Identity,
    ) {
        if call.setup.call_type == former {
            return;
        }
        call.bridge.call_type = call.setup.call_type;
        for desk in call.legs.keys().filter(|desk| *desk != changer).cloned().collect::<Vec<_>>() {
            let info = Info {
                calling_user: Some(changer.clone()),
                alias: call.bridge.aliases.get(changer).cloned(),
                ..self.describe(call, &desk, former)
            };
            self.reinvite(now, call, &desk, Some(info));
        }
    }

    pub(super) fn handle_reinvite_ending(
        &mut self,
        now: Instant,
        call_id: &str,
        response: &Response,
    ) {
        self.with_leg(now, call_id, |engine, call, desk| {
            let Some(joined) = call.joined(desk) else { return };
            joined.is_reinviting = false;
            // RFC 3261 12.2.1.2. After any other refusal the call is as it was.
            if matches!(response.code, 408 | 481) {
                return engine.dismiss(now, call, desk);
            }
            if response.is_success() {
                joined.timer = SessionTimer::answered(now, &response.headers);
                let answer = joined.local.read_answer(&response.headers, &response.body);
                let local = joined.local.clone();
                match answer.and_then(|answer| call.check_media(answer)) {
                    Ok(answer) => {
                        engine.calls.route_media(call_id, &answer);
                        call.bridge.link(now, desk, Link::new(&local, answer));
                    }
                    Err(_) => engine.dismiss(now, call, desk),
                }
            }
            if let Some(news) = call.joined(desk).and_then(|joined| joined.untold.take()) {
                engine.reinvite(now, call, desk, Some(news));
            }
        });
    }

    /// Takes a desk's re-INVITE or UPDATE, which may bring new media or a new type of call.
    fn refresh(
        &mut self,
        now: Instant,
        call: &mut Call,
        desk: &Identity,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let timer = self.session_timer_for(now, request)?;
        let offer = match Description::read(&request.headers, &request.body) {
            Err(Unusable::Missing) => None,
            offer => Some(call.check_media(offer?)?),
        };
        let info = match Info::read(request) {
            Err(BodyError::Missing(_)) => Info::default(),
            info => info?,
        };
        self.server.check_change(call, desk, &info, request)?;
        let needs_sdp = offer.is_some() || request.method == Method::Invite;
        let (session, key_message) = (call.session.clone(), call.keys.message_for(desk));
        let joined = call.joined(desk).ok_or(Refusal::NoSuchCall)?;
        // RFC 3261 14.2.
        if joined.is_reinviting && needs_sdp {
            return Ok(Response::new(Status::REQUEST_PENDING));
        }
        joined.timer = Some(timer);
        let link = offer.map(|offer| {
            let answer = offer.answer(self.site(joined.flow, desk), false);
            joined.version += u32::from(answer != joined.local);
            joined.local = answer;
            self.calls.route_media(request.call_id(), &offer);
            Link::new(&joined.local, offer)
        });
        let response =
            Response::new(Status::OK).with("Contact", focus_contact(joined.flow, &session));
        let mut response = timer.state_in(response);
        if needs_sdp {
            let sdp = match link {
                Some(_) => joined.local.write(joined.version),
                None => joined.offer(key_message),
            };
            response = response.with_body(SDP_TYPE, sdp.into_bytes());
        }
        if let Some(link) = link {
            call.bridge.link(now, desk, link);
        }
        self.change_call_type(now, call, desk, &info);
        if let (Some(false), Some(false), Some(radio)) =
            (info.emergency, info.alert, &info.originated_by)
        {
            self.server.end_alert(now, radio, desk, &[]);
        }
        Ok(response)
    }

    /// Ends a radio's emergency and its alert with one re-INVITE, and lists the desks that got it.
    pub(super) fn end_alert_in_call(
        &mut self,
        now: Instant,
        call: &mut Call,
        radio: &Identity,
    ) -> Vec<Identity> {
        (call.setup.call_type, call.bridge.call_type) = Default::default();
        call.setup.priority = Some(self.server.priority_of(CallType::Normal));
        let mut desks: Vec<_> = call.legs.keys().cloned().collect();
        desks.retain(|desk| call.joined(desk).is_some_and(|joined| !joined.is_reinviting));
        for desk in &desks {
            let info = call.setup.info(desk, CallType::Emergency);
            self.reinvite(
                now,
                call,
                desk,
                Some(Info { calling_user: Some(radio.clone()), alert: Some(false), ..info }),
            );
        }
        call.in_emergency.clear();
        self.server.end_emergency(&call.setup.target, radio, &desks);
        desks
    }

    /// Gives the body of the INVITE to a desk that knows the call as one of the `former` type.
    pub(super) fn describe(&self, call: &Call, desk: &Identity, former: CallType) -> Info {
        let info = call.setup.info(desk, former);
        match self.server.habits.has(ServerHabit::EmergencyByPriority) {
            true => Info { emergency: None, imminent_peril: None, ..info },
            false => info,
        }
    }

    /// Offers the same media again, with any news of the call.
    fn reinvite(&mut self, now: Instant, call: &mut Call, desk: &Identity, news: Option<Info>) {
        let key_message = call.keys.message_for(desk);
        let Some(joined) = call.joined(desk) else { return };
        // RFC 3261 14.1: a dialog has one INVITE in progress at a time.
        if joined.is_reinviting {
            return news.into_iter().for_each(|news| joined.postpone(news));
        }
        joined.is_reinviting = true;
        let (flow, offer) = (joined.flow, joined.offer(key_message));
        let mut invite = joined.dialog.next_request(Method::Invite);
        if let Some(SessionTimer { seconds, is_ours_to_refresh, .. }) = joined.timer {
            let refresher = if is_ours_to_refresh { "uac" } else { "uas" };
            invite = invite.with("Session-Expires", format!("{seconds};refresher={refresher}"));
        }
        let invite = as_focus(invite, flow, call);
        let invite = match news {
            Some(info) => self.form_of_caller(call).attach_offer(
                call.setup.state_in(invite),
                Some(&offer),
                &info,
            ),
            None => invite.with_body(SDP_TYPE, offer.into_bytes()),
        };
        let purpose = Purpose::Reinvite { call_id: invite.call_id().into() };
        self.send(now, flow, Some(desk), invite, Some(purpose));
    }
}
