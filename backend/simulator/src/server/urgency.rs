//! Whether a desk may begin or end an emergency or an imminent peril, and at which
//! `Resource-Priority` (TS 24.379 6.2.8).

use super::{Refusal, Server};
use crate::{
    CallType::{self, Emergency, ImminentPeril, Normal},
    Rights,
    body::Info,
    call::{Call, Setup},
    sip::{Identity, Request},
};

const MAY_NOT_END: &str = "no right to end an emergency or an imminent peril";
const WRONG_PRIORITY: &str = "Resource-Priority is not the one for that type of call";

/// A check that fails with its cause in words.
type Verdict = Result<(), &'static str>;

impl Server {
    /// Checks the INVITE by which a desk places or joins a call.
    pub(super) fn check_urgency(&self, setup: &Setup, invite: &Request) -> Result<(), Refusal> {
        let (asked, state) = (setup.call_type, self.group_call_type(&setup.target));
        let fitting = self.check_priority(invite, &[asked, asked.max(state)]);
        let verdict = match asked {
            // An ordinary call may have any level.
            Normal => Ok(()),
            _ => self.check_may_raise(&setup.caller, asked, setup.is_group).and(fitting),
        };
        with_state(verdict, &setup.caller, state)
    }

    /// Checks what a desk's re-INVITE or UPDATE does to the type of its call.
    pub(crate) fn check_change(
        &self,
        call: &Call,
        desk: &Identity,
        info: &Info,
        request: &Request,
    ) -> Result<(), Refusal> {
        if info.emergency.or(info.imminent_peril).is_none() {
            return Ok(());
        }
        with_state(self.judge_change(call, desk, info, request), desk, self.urgency_of(call))?;
        if info.emergency == Some(false) {
            self.check_talker(call, desk)?;
        }
        let ends_alert = info.alert == Some(false) && info.originated_by.is_some();
        (!ends_alert || self.has_right(desk, |rights| rights.cancel_alert))
            .then_some(())
            .ok_or(Refusal::MayNotCancelAlert)
    }

    /// Checks the MESSAGE by which a desk ends a group's emergency.
    pub(super) fn check_cancel(
        &self,
        desk: &Identity,
        group: &Identity,
        message: &Request,
    ) -> Result<(), Refusal> {
        let verdict = self.check_may_end(desk).and(self.check_priority(message, &[Normal]));
        with_state(verdict, desk, self.group_call_type(group))
    }

    /// Checks that a call's emergency can end: not while another user in emergency has the floor.
    pub(crate) fn check_talker(&self, call: &Call, desk: &Identity) -> Result<(), Refusal> {
        let is_needed = self.urgency_of(call) == Emergency
            && call.bridge.talker().is_some_and(|it| it != desk && self.is_in_emergency(it, call));
        let verdict = (!is_needed).then_some(()).ok_or("a user in emergency has the floor");
        with_state(verdict, desk, Emergency)
    }

    fn judge_change(
        &self,
        call: &Call,
        desk: &Identity,
        info: &Info,
        request: &Request,
    ) -> Verdict {
        let (asked, former) = (Normal.as_changed_by(info), call.setup.call_type);
        let is_emergency = self.urgency_of(call) == Emergency;
        let ends_emergency = is_emergency && info.emergency == Some(false);
        if ends_emergency || former.as_changed_by(info) < former {
            self.check_may_end(desk)?;
        }
        if asked != Normal && asked != former {
            self.check_may_raise(desk, asked, call.setup.is_group)?;
        }
        if asked == ImminentPeril && former == Emergency && !ends_emergency {
            return Err("an emergency outranks an imminent peril");
        }
        let lasting = if is_emergency && !ends_emergency { Emergency } else { asked };
        self.check_priority(request, &[asked, lasting])
    }

    fn check_may_raise(&self, desk: &Identity, asked: CallType, is_group: bool) -> Verdict {
        if asked == ImminentPeril && !is_group {
            return Err("only a group call can be an imminent peril call");
        }
        let may = self.has_right(desk, |rights| rights.emergency_call);
        may.then_some(()).ok_or("no right to make an emergency or imminent peril call")
    }

    fn check_may_end(&self, desk: &Identity) -> Verdict {
        self.has_right(desk, |rights| rights.end_emergency).then_some(()).ok_or(MAY_NOT_END)
    }

    /// Checks that a request has no priority, or that of one of these types.
    fn check_priority(&self, request: &Request, types: &[CallType]) -> Verdict {
        let fits = request.headers.get("Resource-Priority").is_none()
            || types.iter().any(|call_type| self.states_priority(request, *call_type));
        fits.then_some(()).ok_or(WRONG_PRIORITY)
    }

    fn states_priority(&self, request: &Request, call_type: CallType) -> bool {
        let priority = self.priority_of(call_type);
        request.headers.list("Resource-Priority").any(|it| it.eq_ignore_ascii_case(&priority))
    }

    fn has_right(&self, desk: &Identity, right: fn(Rights) -> bool) -> bool {
        self.desks.by_mcptt_id(desk).is_some_and(|desk| right(desk.rights))
    }
}

fn with_state(verdict: Verdict, desk: &Identity, state: CallType) -> Result<(), Refusal> {
    verdict.map_err(|cause| Refusal::Urgency { cause, desk: desk.clone(), state })
}
