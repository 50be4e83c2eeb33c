//! Who may call a list of users, and whom that reaches: first-to-answer calls (TS 24.379 11.1.1)
//! and ad hoc group calls (17).

use std::time::Instant;

use super::{Refusal, Server, attendance::Sender, messages::only_recipient};
use crate::{
    body::{self, Info},
    call::Setup,
    sip::{Identity, Request},
};

const MAX_AD_HOC_MEMBERS: usize = 50;

impl Server {
    /// Gives each of these users who can be called once, without the caller.
    pub(crate) fn callable(
        &self,
        now: Instant,
        caller: &Identity,
        users: impl IntoIterator<Item = Identity>,
    ) -> Vec<Identity> {
        let mut callees = Vec::new();
        for user in users {
            if user != *caller
                && !callees.contains(&user)
                && self.check_callable(now, &user).is_ok()
            {
                callees.push(user);
            }
        }
        callees
    }

    /// Makes up a group of the caller and the listed users. It lasts as long as its call.
    pub(super) fn admit_ad_hoc(
        &mut self,
        now: Instant,
        sender: &Sender,
        info: &Info,
        invite: &Request,
    ) -> Result<Setup, Refusal> {
        let (caller, users) = (&sender.mcptt_id, body::recipients(invite)?);
        if !sender.rights.supplementary_services {
            return Err(Refusal::MayNotCallAdHoc);
        }
        if users.len() > MAX_AD_HOC_MEMBERS {
            return Err(Refusal::TooManyAdHocMembers);
        }
        if !users.iter().any(|user| user != caller && self.is_user(user)) {
            return Err(Refusal::NoAdHocMembers);
        }
        match &info.key_group {
            Some(group) if !self.roster.groups.contains_key(group) => {
                return Err(Refusal::NoSuchGroup);
            }
            None if self.keyring.as_ref().is_some_and(|keyring| keyring.settings.media) => {
                return Err(Refusal::Malformed("end-to-end-security must be true"));
            }
            _ => {}
        }
        let mut listed = self.callable(now, caller, users);
        if listed.is_empty() {
            return Err(Refusal::UserNotRegistered);
        }
        listed.push(caller.clone());
        let group =
            Identity::parse(&format!("sip:adhoc-{}@{}", self.tokens.next(), self.psi.host()));
        let setup = Setup::new(caller, &group.ok_or(Refusal::NoSuchService)?, true);
        Ok(Setup { listed, key_group: info.key_group.clone(), ..setup })
    }

    /// Gives the radios and the desks that a group's call is for.
    pub(crate) fn audience_of(&self, now: Instant, call: &Setup) -> (Vec<Identity>, Vec<Identity>) {
        if !call.is_ad_hoc() {
            return self.affiliated(&call.target);
        }
        let members = call.listed.iter().filter(|user| self.check_present(now, user).is_ok());
        members.cloned().partition(|user| self.radios.contains_key(user))
    }

    /// The callees are the listed users, or all the holders of the one listed alias.
    pub(super) fn admit_first_to_answer(
        &self,
        now: Instant,
        sender: &Sender,
        info: &Info,
        invite: &Request,
    ) -> Result<Setup, Refusal> {
        if !sender.rights.supplementary_services {
            return Err(Refusal::MayNotCallFirstToAnswer);
        }
        let called_alias = info.is_to_alias.then(|| only_recipient(invite)).transpose()?;
        let users = match called_alias.as_ref().map(|alias| self.holders(alias)) {
            Some(holders) if holders.is_empty() => return Err(Refusal::NoHolder),
            Some(holders) => holders.into_iter().cloned().collect(),
            None => body::recipients(invite)?,
        };
        let callees = self.callable(now, &sender.mcptt_id, users);
        let setup = Setup::first_to_answer(&sender.mcptt_id, callees);
        Ok(Setup { called_alias, ..setup.ok_or(Refusal::NobodyToCall)? })
    }
}
