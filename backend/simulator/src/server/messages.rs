//! A desk's MESSAGE (TS 24.379 10.1.4, 10.1.5, 11.1.5 and 11.1.7 to 11.1.9), checked in the order of
//! the functions that it passes: participating, controlling, then the recipient's own.

use std::time::Instant;

use rsip::Method;

use super::{EmergencyCancel, Refusal, Server, check_asks_for_mcptt};
use crate::{
    Rights, ServerHabit,
    body::{
        self, BY_HAND, Form, Info, Procedure,
        location::{LOCATION_TYPE, LocationBody},
        regroup::Regroup,
    },
    radio::{self, RemoteRequest},
    sip::{Flow, Identity, Request, multipart::Part},
};

const NO_TARGET: Refusal = Refusal::Malformed("the group or the user to call is missing");

/// What is left to do about a MESSAGE that has passed the checks.
pub(crate) enum Delivery {
    /// A radio has taken it.
    RemoteRequest(Box<RemoteRequest>),
    /// It goes on to a desk, whose response goes back to the sender.
    Forward(Flow, Request),
    /// It asks to end a group's emergency, which concerns any call that the group has.
    EndEmergency(Box<EmergencyCancel>),
    /// It has made or removed a patch, which ends the calls of these groups.
    Release(Vec<Identity>),
    /// A desk has followed a transfer, so the radio that asked for it can hang up.
    Transferred {
        radio: Identity,
        desk: Identity,
    },
    Done,
}

/// A MESSAGE for a desk.
pub(crate) struct Letter {
    pub(super) desk: Identity,
    pub(super) info: Info,
    pub(super) form: Form,
    pub(super) location: Option<String>,
    pub(super) regroup: Option<Part>,
}

impl Letter {
    pub(super) fn new(desk: &Identity, info: Info) -> Self {
        Self { desk: desk.clone(), info, form: Form::default(), location: None, regroup: None }
    }
}

impl Server {
    pub(crate) fn deliver(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Delivery, Refusal> {
        self.check_addressed_to_psi(request)?;
        check_asks_for_mcptt(request, false)?;
        let checked = self.check_sender(now, flow, request);
        let names_a_procedure = checked.as_ref().is_ok_and(|(_, info)| {
            info.request.or(info.response).is_some() || info.alert.or(info.emergency).is_some()
        });
        if !names_a_procedure && let Some(location) = LocationBody::read(request)? {
            return self.deliver_location(now, flow, request, location).map(|()| Delivery::Done);
        }
        let (sender, info) = checked?;
        if let Some(regroup) = Regroup::read(request)? {
            return self.regroup(&sender, &info, regroup).map(Delivery::Release);
        }
        match (info.request, info.response, info.alert) {
            (Some(kind), _, _) => {
                let is_for_call = matches!(kind, Procedure::GroupCall | Procedure::PrivateCall);
                check_asks_for_mcptt(request, is_for_call)?;
                check_right(kind, sender.rights)?;
            }
            (_, Some(_), _) => {}
            (_, _, None | Some(false)) if info.emergency == Some(false) => {
                let cancel = self.admit_emergency_cancel(sender, info, request)?;
                return Ok(Delivery::EndEmergency(Box::new(cancel)));
            }
            (_, _, Some(false)) => {
                return self.cancel_alert_for_desk(now, &sender, info).map(|()| Delivery::Done);
            }
            _ => return Err(Refusal::NotSimulated("that kind of MESSAGE is not simulated")),
        }
        let recipient = only_recipient(request)?;
        if info.request.is_some_and(Procedure::is_about_group) {
            self.check_as_controlling(
                now,
                info.request_uri.as_ref().ok_or(NO_TARGET)?,
                &recipient,
            )?;
        }
        self.pass_on(now, &sender.mcptt_id, &recipient, info)
    }

    /// The next MESSAGE that the server or a radio has for a desk that is still there.
    pub(crate) fn poll_message(&mut self, now: Instant) -> Option<(Flow, Request)> {
        loop {
            let letter = self.outbox.pop_front()?;
            match self.address(now, &letter) {
                Some(message) => return Some(message),
                None => {
                    tracing::debug!(desk = %letter.desk, "dropped a MESSAGE: the desk has left")
                }
            }
        }
    }

    fn address(&mut self, now: Instant, letter: &Letter) -> Option<(Flow, Request)> {
        let Letter { desk, info, form, location, regroup } = letter;
        let (flow, message) = self.request_to_desk(now, Method::Message, desk)?;
        let location = location.as_deref().map(|location| Part::new(LOCATION_TYPE, location));
        Some((flow, form.attach_to_message(message, info, location.or(regroup.clone()))))
    }

    fn pass_on(
        &mut self,
        now: Instant,
        sender: &Identity,
        recipient: &Identity,
        info: Info,
    ) -> Result<Delivery, Refusal> {
        self.check_present(now, recipient)?;
        let info = info.forwarded(sender, recipient);
        match info.request {
            Some(Procedure::PrivateCall | Procedure::Transfer) if info.called_party.is_none() => {
                return Err(NO_TARGET);
            }
            Some(Procedure::Forward) if info.forwarding_target.is_none() => {
                return Err(NO_TARGET);
            }
            Some(Procedure::Forward) if info.forwarding_reason.as_deref() != Some(BY_HAND) => {
                return Err(Refusal::Malformed("forwarding-reason is not manual-input"));
            }
            _ => {}
        }
        let Some(radio) = self.radios.get_mut(recipient) else {
            let message = self.address(now, &Letter::new(recipient, info));
            let (flow, message) = message.ok_or(Refusal::UserNotRegistered)?;
            return Ok(Delivery::Forward(flow, message));
        };
        if info.request.is_some() {
            let request = radio.handle_request(info).ok_or(NO_TARGET)?;
            return Ok(Delivery::RemoteRequest(Box::new(request)));
        }
        if info.response == Some(Procedure::CallBack) {
            radio::confirm_call_back(&mut radio.view.awaited_call_backs, sender);
        }
        if info.response == Some(Procedure::Transfer) && info.outcome == Some(true) {
            return Ok(Delivery::Transferred { radio: recipient.clone(), desk: sender.clone() });
        }
        Ok(Delivery::Done)
    }

    /// A desk's own report is taken and not kept. Its request has each listed radio that is on report to it.
    fn deliver_location(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
        location: LocationBody,
    ) -> Result<(), Refusal> {
        let sender = self.identify_sender(now, flow, request)?;
        if let LocationBody::Request { id } = location {
            let users = body::recipients(request)?;
            match &users[..] {
                _ if self.habits.has(ServerHabit::NoLocationRequests) => {
                    return Err(Refusal::NotSimulated("a client cannot ask for a location"));
                }
                [] => return Err(Refusal::NobodyToLocate),
                [user] => self.check_present(now, user)?,
                _ => {}
            }
            users.iter().for_each(|user| self.send_position(user, &sender.mcptt_id, id.as_deref()));
        }
        Ok(())
    }

    fn check_as_controlling(
        &self,
        now: Instant,
        group: &Identity,
        user: &Identity,
    ) -> Result<(), Refusal> {
        self.check_usable(group)?;
        // A user who is off the network is in no group, but 480 tells the desk more than that.
        self.check_present(now, user)?;
        self.check_affiliated(user, group)
    }
}

/// The one user in the request's resource list.
pub(super) fn only_recipient(request: &Request) -> Result<Identity, Refusal> {
    let recipients = <[Identity; 1]>::try_from(body::recipients(request)?);
    recipients.map(|[recipient]| recipient).map_err(|_| Refusal::NotOneRecipient)
}

fn check_right(kind: Procedure, rights: Rights) -> Result<(), Refusal> {
    let (is_allowed, refusal) = match kind {
        Procedure::GroupCall => (rights.request_group_call, Refusal::MayNotRequestGroupCall),
        Procedure::PrivateCall => (rights.request_private_call, Refusal::MayNotRequestPrivateCall),
        Procedure::GroupChange => {
            (rights.change_selected_group, Refusal::MayNotChangeSelectedGroup)
        }
        Procedure::CallBack => (rights.request_call_back, Refusal::MayNotRequestCallBack),
        Procedure::CallBackCancel => (rights.cancel_call_back, Refusal::MayNotCancelCallBack),
        Procedure::Transfer => (rights.supplementary_services, Refusal::MayNotTransfer),
        Procedure::Forward => (rights.supplementary_services, Refusal::MayNotForward),
    };
    is_allowed.then_some(()).ok_or(refusal)
}
