//! How calls become emergency or imminent peril calls and cease to be, and how they follow the
//! emergency state of their group (TS 24.379 6.2.8).

use std::time::Instant;

use super::Engine;
use crate::{
    CallType,
    body::Info,
    call::{Call, Leg},
    server::{EmergencyCancel, Refusal},
    sip::{Identity, Response, Status},
};

impl Engine {
    /// See [`Control::group_call_type`](crate::Control::group_call_type).
    pub fn group_call_type(&self, group: &str) -> CallType {
        Identity::parse(group).map(|group| self.server.group_call_type(&group)).unwrap_or_default()
    }

    /// Notes that a user has `asked` for a call of this type, and gives the call the priority of
    /// any emergency or peril that it is in.
    pub(super) fn note_urgency(&mut self, call: &mut Call, user: &Identity, asked: CallType) {
        match (asked, call.setup.is_group) {
            (CallType::Emergency, true) => self.server.declare_emergency(&call.setup.target, user),
            (CallType::Emergency, false) => drop(call.in_emergency.insert(user.clone())),
            _ => {}
        }
        let urgency = self.server.urgency_of(call);
        if urgency != CallType::Normal {
            call.setup.priority = Some(self.server.priority_of(urgency));
        }
    }

    /// Does what a user's indications ask of a live call. The desks in the call learn of it in a
    /// re-INVITE, and the group's other desks learn of an end in a MESSAGE.
    pub(super) fn change_call_type(
        &mut self,
        now: Instant,
        call: &mut Call,
        user: &Identity,
        info: &Info,
    ) {
        let (former, target) = (call.setup.call_type, call.setup.target.clone());
        let ends_emergency =
            info.emergency == Some(false) && self.server.urgency_of(call) == CallType::Emergency;
        call.setup.call_type = former.as_changed_by(info);
        let joined = call.legs.iter().filter(|(_, leg)| matches!(leg, Leg::Joined(_)));
        let told: Vec<_> = joined.map(|(desk, _)| desk.clone()).collect();
        if ends_emergency {
            call.in_emergency.clear();
            self.server.end_emergency(&target, user, &told);
        } else if call.setup.call_type < former {
            self.server.announce_end(&target, former, user, &told);
        }
        if ends_emergency || call.setup.call_type != former {
            call.setup.priority = Some(self.server.priority_of(CallType::Normal));
        }
        self.note_urgency(call, user, CallType::Normal.as_changed_by(info));
        // An ordinary call has had the emergency's priority, so its desks must hear of the end too.
        let known_as = if ends_emergency { CallType::Emergency } else { former };
        self.announce_call_type(now, call, known_as, user);
    }

    /// Ends a group's emergency from outside its call, if it has one.
    pub(super) fn end_group_emergency(&mut self, now: Instant, group: &Identity, user: &Identity) {
        let Some(number) = self.calls.of_group(group) else {
            return self.server.end_emergency(group, user, &[]);
        };
        let info = Info { emergency: Some(false), ..Info::default() };
        self.with_call(now, number, |engine, call| engine.change_call_type(now, call, user, &info));
    }

    /// Serves a desk's MESSAGE that ends a group's emergency (TS 24.379 12.1.1.5).
    pub(super) fn cancel_emergency(
        &mut self,
        now: Instant,
        cancel: EmergencyCancel,
    ) -> Result<Response, Refusal> {
        let (group, desk) = (cancel.group.clone(), cancel.desk().clone());
        if let Some(call) = self.calls.iter().find(|call| call.setup.target == group) {
            self.server.check_talker(call, &desk)?;
        }
        self.server.confirm_emergency_cancel(now, cancel)?;
        self.end_group_emergency(now, &group, &desk);
        Ok(Response::new(Status::OK))
    }

    /// Gives the response for a refusal. One about an emergency or a peril states which is in force,
    /// and a redirection names the user to call.
    pub(super) fn explain(&mut self, refusal: Refusal) -> Response {
        let mut info = Info::default();
        let desk = match &refusal {
            Refusal::Urgency { desk, state, .. } => {
                info.emergency = Some(*state == CallType::Emergency);
                info.imminent_peril = Some(*state == CallType::ImminentPeril);
                desk.clone()
            }
            Refusal::Redirected { desk, holder, .. } => {
                info.request_uri = Some(Identity::clone(holder));
                Identity::clone(desk)
            }
            _ => return refusal.into_response(self.server.host()),
        };
        let response = refusal.into_response(self.server.host());
        self.with_info(&desk, response, None, &info)
    }
}
