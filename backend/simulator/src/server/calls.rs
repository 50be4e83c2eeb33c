//! Who may call whom (TS 24.379 10.1.1.3, 10.1.1.4 and 11.1.1.3), and who is in a group's call.

use std::{collections::BTreeSet, time::Instant};

use super::{Refusal, Server, attendance::Sender, check_asks_for_mcptt, messages::only_recipient};
use crate::{
    AnswerMode, CallType, ServerHabit,
    affiliation::GroupState,
    call::Setup,
    sip::{Flow, Identity, Request, syntax},
};

/// How an INVITE names its call.
pub(crate) enum Admission<'a> {
    ByServiceIdentity,
    /// TS 24.379 10.1.1.2.4: it is addressed to the session of this group call.
    BySession {
        call: &'a Setup,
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
            (Admission::BySession { call }, _) if call.is_ad_hoc() => {
                call.listed.contains(&sender.mcptt_id).then_some(()).ok_or(Refusal::NotAMember)?;
                Setup { caller: sender.mcptt_id.clone(), ..call.clone() }
            }
            (Admission::BySession { call }, _) => self.admit_group_call(&sender, &call.target)?,
            (_, Some("adhoc")) => self.admit_ad_hoc(now, &sender, &info, invite)?,
            (_, Some(kind @ ("prearranged" | "chat"))) => {
                let missing = Refusal::Malformed("mcptt-request-uri is missing");
                let group = info.request_uri.as_ref().ok_or(missing)?;
                let setup = self.admit_group_call(&sender, group)?;
                if let Some(patch) = self.patches.get(group) {
                    let own = info.associated_group.as_ref().filter(|it| patch.groups.contains(it));
                    let wrong =
                        Refusal::Malformed("associated-group-id is no group of the regroup");
                    self.check_affiliated(&sender.mcptt_id, own.ok_or(wrong)?)?;
                }
                match (self.habits.has(ServerHabit::ChatGroups), kind) {
                    (true, "prearranged") => return Err(Refusal::GroupIsChat),
                    (false, "chat") => return Err(Refusal::GroupIsPrearranged),
                    _ => setup,
                }
            }
            (_, Some("private")) if info.is_to_alias => {
                sender.rights.private_call.then_some(()).ok_or(Refusal::MayNotPlacePrivateCall)?;
                let holder = self.holder_for(&sender.mcptt_id, &only_recipient(invite)?);
                return Err(Refusal::Redirected {
                    holder: holder.ok_or(Refusal::NoHolder)?.into(),
                    desk: sender.mcptt_id.into(),
                    psi: self.psi.to_string(),
                });
            }
            (_, Some("private")) => self.admit_private_call(now, &sender, invite)?,
            (_, Some("first-to-answer")) => {
                self.admit_first_to_answer(now, &sender, &info, invite)?
            }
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
            // The server leaves out an alias that the caller does not hold.
            alias: info.alias.filter(|alias| self.holders(alias).contains(&&sender.mcptt_id)),
            called_alias: setup.called_alias.or(info.called_alias),
            detour: info.detour,
            ..setup
        };
        self.check_urgency(&setup, invite).map(|()| setup)
    }

    pub(crate) fn is_group(&self, id: &Identity) -> bool {
        self.roster.groups.contains_key(id) || self.is_patch(id)
    }

    /// The radios and the desks that are affiliated to a group, or to any group of a patch.
    pub(crate) fn affiliated(&self, group: &Identity) -> (Vec<Identity>, Vec<Identity>) {
        let groups = self.constituents(group).into_iter();
        let members = groups.flat_map(|group| self.roster.affiliated_members(group));
        let users: BTreeSet<_> = members.map(|(user, _)| user).collect();
        users.into_iter().cloned().partition(|user| self.radios.contains_key(user))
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

    /// A group's watchers see an emergency also while a radio has alerted it. They see the call of
    /// its patch as its own.
    pub(super) fn review_group(&mut self, group: &Identity) {
        if !self.roster.groups.contains_key(group) {
            let groups = self.patches.get(group).map(|patch| patch.groups.clone());
            return groups.iter().flatten().for_each(|group| self.review_group(group));
        }
        let called = self.patch_of(group).unwrap_or(group);
        let has_call = self.group_calls.contains_key(called);
        let mut alerts = self.radios.values().filter_map(|radio| radio.alert.as_ref());
        let is_alerted = alerts.any(|alert| alert.group.as_ref() == Some(group));
        let status = if is_alerted { CallType::Emergency } else { self.group_call_type(called) };
        self.roster.set_state(group, GroupState { has_call, status });
    }

    /// Checks that a group or a patch exists and can be called.
    pub(crate) fn check_usable(&self, group: &Identity) -> Result<(), Refusal> {
        match self.roster.groups.get(group) {
            Some(policy) if policy.preconfigured_only => Err(Refusal::PreconfiguredGroup),
            None if !self.is_patch(group) => Err(Refusal::NoSuchGroup),
            _ => Ok(()),
        }
    }

    pub(crate) fn check_affiliated(
        &self,
        user: &Identity,
        group: &Identity,
    ) -> Result<(), Refusal> {
        let mut groups = self.constituents(group).into_iter();
        let is_affiliated = groups.any(|group| !self.roster.devices_in(user, group).is_empty());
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
        self.check_usable(group)?;
        let groups = self.constituents(group).into_iter();
        let mut policies = groups.filter_map(|group| self.roster.groups.get(group));
        policies.any(|it| it.admits(desk, is_guest)).then_some(()).ok_or(Refusal::NotAMember)
    }

    fn admit_group_call(&self, sender: &Sender, group: &Identity) -> Result<Setup, Refusal> {
        let caller = &sender.mcptt_id;
        self.check_member(caller, group)?;
        self.check_affiliated(caller, group)?;
        if self.patch_of(group).is_some() {
            return Err(Refusal::GroupIsPatched);
        }
        Ok(self.patched(Setup::new(caller, group, true)))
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
