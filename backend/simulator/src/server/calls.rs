//! Who may call whom (TS 24.379 10.1.1.3, 10.1.1.4 and 11.1.1.3), and who is in a group's call.

use std::time::Instant;

use super::{Refusal, Server, attendance::Sender, check_asks_for_mcptt, messages::only_recipient};
use crate::{
    AnswerMode, CallType, ServerHabit,
    affiliation::{GroupPolicy, GroupState},
    call::Setup,
    sip::{Flow, Identity, Request, syntax},
};

/// How an INVITE names its call.
pub(crate) enum Admission<'a> {
    ByServiceIdentity,
    /// TS 24.379 10.1.1.2.4: it is addressed to the session of this group's call.
    BySession {
        group: &'a Identity,
    },
}

impl Server {
    /// The call that a desk's INVITE asks for, if it may have it.
    pub(crate) fn admit_call(
        &mut self,
        now: Instant,
        flow: Flow,
        invite: &Request,
        admission: Admission,
    ) -> Result<Setup, Refusal> {
        if matches!(admission, Admission::ByServiceIdentity) {
            self.check_addressed_to_psi(invite)?;
        }
        check_asks_for_mcptt(invite, true)?;
        let (sender, info) = self.check_sender(now, flow, invite)?;
        let setup = match (admission, info.session_type.as_deref()) {
            (Admission::BySession { group }, _) => self.admit_group_call(&sender, group)?,
            (_, Some(kind @ ("prearranged" | "chat"))) => {
                let missing = Refusal::Malformed("mcptt-request-uri is missing");
                let setup =
                    self.admit_group_call(&sender, info.request_uri.as_ref().ok_or(missing)?)?;
                match (self.habits.has(ServerHabit::ChatGroups), kind) {
                    (true, "prearranged") => return Err(Refusal::GroupIsChat),
                    (false, "chat") => return Err(Refusal::GroupIsPrearranged),
                    _ => setup,
                }
            }
            (_, Some("private")) => self.admit_private_call(now, &sender, invite)?,
            (_, Some("ambient-listening"))
                if info.listening_type.as_deref() == Some("remote-init") =>
            {
                sender.rights.listen.then_some(()).ok_or(Refusal::MayNotListen)?;
                let setup = self.admit_private_call(now, &sender, invite)?;
                let radio = self
                    .radio(&setup.target)
                    .ok_or(Refusal::NotSimulated("only a radio can be listened to"))?;
                Setup { listened_to: Some(radio.id.clone()), ..setup }
            }
            (_, Some(_)) => {
                return Err(Refusal::NotSimulated("that session-type is not simulated"));
            }
            (_, None) => return Err(Refusal::Malformed("session-type is missing")),
        };
        let priority = invite.headers.list("Resource-Priority").find(|it| syntax::is_token(it));
        let setup = Setup {
            is_broadcast: setup.is_group && info.broadcast,
            call_type: CallType::Normal.as_changed_by(&info),
            priority: priority.map(String::from),
            is_remotely_initiated: info.remotely_initiated,
            ..setup
        };
        self.check_urgency(&setup, invite).map(|()| setup)
    }

    pub(crate) fn is_group(&self, id: &Identity) -> bool {
        self.roster.groups.contains_key(id)
    }

    /// The radios and the desks that are affiliated to a group.
    pub(crate) fn affiliated(&self, group: &Identity) -> (Vec<Identity>, Vec<Identity>) {
        let members = self.roster.affiliated_members(group).into_iter();
        members.map(|(user, _)| user.clone()).partition(|user| self.radios.contains_key(user))
    }

    /// The `Resource-Priority` that the service configuration gives a call of this type.
    pub(crate) fn priority_of(&self, call_type: CallType) -> String {
        let level = match call_type {
            CallType::Normal => self.priorities.normal,
            CallType::ImminentPeril => self.priorities.imminent_peril,
            CallType::Emergency => self.priorities.emergency,
        };
        format!("{}.{level}", self.priorities.namespace)
    }

    /// Takes the type of a group's call, or its end.
    pub(crate) fn note_group_call(&mut self, group: &Identity, call_type: Option<CallType>) {
        let former = match call_type {
            Some(call_type) => self.group_calls.insert(group.clone(), call_type),
            None => self.group_calls.remove(group),
        };
        if former != call_type {
            self.review_group(group);
        }
    }

    /// A group's watchers see an emergency also while a radio has alerted it.
    pub(super) fn review_group(&mut self, group: &Identity) {
        let has_call = self.group_calls.contains_key(group);
        let mut alerts = self.radios.values().filter_map(|radio| radio.alert.as_ref());
        let is_alerted = alerts.any(|alert| alert.group.as_ref() == Some(group));
        let status = if is_alerted { CallType::Emergency } else { self.group_call_type(group) };
        self.roster.set_state(group, GroupState { has_call, status });
    }

    pub(crate) fn usable_group(&self, group: &Identity) -> Result<&GroupPolicy, Refusal> {
        let policy = self.roster.groups.get(group).ok_or(Refusal::NoSuchGroup)?;
        (!policy.preconfigured_only).then_some(policy).ok_or(Refusal::PreconfiguredGroup)
    }

    pub(crate) fn check_affiliated(
        &self,
        user: &Identity,
        group: &Identity,
    ) -> Result<(), Refusal> {
        let is_affiliated = !self.roster.devices_in(user, group).is_empty();
        is_affiliated.then_some(()).ok_or(Refusal::NotAffiliated)
    }

    /// Checks that a radio or a desk can be reached.
    pub(crate) fn check_present(&self, now: Instant, user: &Identity) -> Result<(), Refusal> {
        let is_present = match (self.radios.get(user), self.desks.by_mcptt_id(user)) {
            (Some(radio), _) => radio.is_registered(),
            (_, Some(desk)) => desk.reachable_at(now).is_some(),
            _ => return Err(Refusal::NoSuchUser),
        };
        is_present.then_some(()).ok_or(Refusal::UserNotRegistered)
    }

    /// Checks that a call can be put through to a radio or a desk (TS 24.379 11.1.1.3.2).
    pub(crate) fn check_callable(&self, now: Instant, user: &Identity) -> Result<(), Refusal> {
        self.check_present(now, user)?;
        let has_mode = self.desks.by_mcptt_id(user).is_none_or(|it| !it.publications.is_empty(now));
        has_mode.then_some(()).ok_or(Refusal::NoAnswerMode)
    }

    pub(super) fn check_member(&self, desk: &Identity, group: &Identity) -> Result<(), Refusal> {
        let is_guest = self.desks.by_mcptt_id(desk).is_some_and(|desk| desk.is_guest);
        self.usable_group(group)?.admits(desk, is_guest).then_some(()).ok_or(Refusal::NotAMember)
    }

    fn admit_group_call(&self, sender: &Sender, group: &Identity) -> Result<Setup, Refusal> {
        let caller = &sender.mcptt_id;
        self.check_member(caller, group)?;
        self.check_affiliated(caller, group)?;
        Ok(Setup::new(caller, group, true))
    }

    fn admit_private_call(
        &self,
        now: Instant,
        sender: &Sender,
        invite: &Request,
    ) -> Result<Setup, Refusal> {
        let (callee, answer_mode) = (only_recipient(invite)?, AnswerMode::read(&invite.headers));
        if !sender.rights.private_call {
            return Err(Refusal::MayNotPlacePrivateCall);
        }
        if answer_mode == Some(AnswerMode::Forced) && !sender.rights.force_auto_answer {
            return Err(Refusal::MayNotForceAutoAnswer);
        }
        if callee == sender.mcptt_id {
            return Err(Refusal::MayNotCallOneself);
        }
        self.check_callable(now, &callee)?;
        Ok(Setup { answer_mode, ..Setup::new(&sender.mcptt_id, &callee, false) })
    }
}
