//! Who may call a list of users, and whom that reaches (TS 24.379 11.1.1).

use std::time::Instant;

use super::{Refusal, Server, attendance::Sender, messages::only_recipient};
use crate::{
    body::{self, Info},
    call::Setup,
    sip::{Identity, Request},
};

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
