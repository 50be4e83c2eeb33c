//! Whom a call is with, where that is more than one ID: a patch, a role, several users, or the third
//! party of a call that was passed on.

use std::time::{Duration, Instant};

use mcptt::{
    call::{Attempt, Content, Signal},
    referral::{Manner, Referral},
    regroup,
};
use shared::{
    AccountName, CallKind, CallState, CauseCode, Direction, EntryKind, InvalidField, MAX_INVITED,
    McpttId, Named, NewCall, VoiceCall,
};

use super::{Calls, Error, Origin};
use crate::{network::desks::Desk, util::sync::lock};

/// The request to call a third party may come this long after the 480 that announces it.
const FORWARDING_PATIENCE: Duration = Duration::from_secs(10);
/// The name of a call to several lists this many of them.
const NAMED: usize = 3;

impl Calls {
    /// Checks whom a new call is to. A target that the directory lists as an alias is called as one.
    pub(super) fn check_targets(&self, desk: &Desk, new: &mut NewCall) -> Result<(), InvalidField> {
        let directory = &self.parts.directory;
        if new.kind == CallKind::Private && new.also.is_empty() {
            new.alias =
                new.alias.take().or(directory.is_alias(&new.target).then(|| new.target.clone()));
            return Ok(());
        } else if new.alias.is_some() {
            return Err(InvalidField::new("alias", "applies to a private call to one user only"));
        } else if new.also.is_empty() {
            return Ok(());
        }
        let is_no_user = |id: &&McpttId| {
            directory.is_alias(id)
                || directory.kind_at_hand(id) == Some(EntryKind::Group)
                || **id == desk.mcptt_id
        };
        let reason = match new.targets().find(is_no_user) {
            _ if new.also.len() >= MAX_INVITED => {
                format!("must name fewer than {MAX_INVITED} users")
            }
            _ if new.broadcast || new.commencement.is_some() || new.request.is_some() => {
                "does not go with broadcast, commencement or request".to_owned()
            }
            Some(id) => format!("is for other users, and {} is none", directory.named(id).label()),
            None if new.targets().enumerate().any(|(at, id)| new.also[at..].contains(id)) => {
                "must name each user once, and not the target".to_owned()
            }
            None => return Ok(()),
        };
        Err(InvalidField::new("also", reason))
    }

    /// Puts whom a new call is to into its record, and gives the INVITE's way of saying so.
    pub(super) fn address(
        &self,
        desk: &Desk,
        new: &mut NewCall,
        origin: &Origin,
        record: &mut VoiceCall,
    ) -> Result<Attempt, Error> {
        let directory = &self.parts.directory;
        let mut attempt = Attempt {
            own_alias: self
                .parts
                .aliases
                .held_by(&desk.account)
                .into_iter()
                .next()
                .filter(|_| !new.listen),
            ..Attempt::default()
        };
        if let Origin::Referral(referral) = origin {
            (attempt.referral, record.transferred) = (Some(referral.clone()), true);
        }
        record.caller_alias = attempt.own_alias.as_ref().map(|id| directory.named(id));
        record.target_alias = new.alias.as_ref().map(|id| directory.named(id));
        if !new.also.is_empty() {
            record.invited = new.targets().map(|user| directory.named(user)).collect();
            (record.to_several, record.target, record.target_name) =
                (true, None, Some(name_of(&record.invited)));
            if new.kind == CallKind::Group && self.protects_groups(desk) {
                let lender =
                    self.parts.patches.lender(&self.parts.agencies.scope_at(&desk.account));
                attempt.preconfigured_group = Some(lender.map_err(Error::Failed)?);
            }
        } else if let Some(patch) =
            self.parts.patches.of(&new.target).filter(|_| new.kind == CallKind::Group)
        {
            if new.target == patch.uri {
                // The INVITE names the group by which the desk is in the patch.
                let own = self.parts.affiliations.groups_of(&desk.account);
                new.target = patch
                    .groups
                    .iter()
                    .min_by_key(|it| !own.contains(it))
                    .unwrap_or(&patch.uri)
                    .clone();
            }
            attempt.patch = Some(patch.uri.clone()).filter(|uri| *uri != new.target);
            (record.target, record.target_name, record.patched) =
                (Some(patch.uri), Some(patch.name), patch.groups);
        }
        Ok(attempt)
    }

    /// Adds to the record of an incoming call its aliases, and its patch or ad hoc group.
    pub(super) fn identify(&self, record: &mut VoiceCall, invite: &Content) {
        let named = |id: &Option<McpttId>| id.as_ref().map(|id| self.parts.directory.named(id));
        (record.caller_alias, record.target_alias) =
            (named(&invite.caller_alias), named(&invite.called_alias));
        let group = invite.group.as_ref().filter(|_| record.kind == CallKind::Group);
        if invite.is_ad_hoc {
            record.target_name = Some(format!("Ad hoc group of {}", record.caller_label()));
        } else if let Some(patch) =
            group.and_then(|id| self.parts.patches.of(id).filter(|it| it.uri == *id))
        {
            (record.target_name, record.patched) = (Some(patch.name), patch.groups);
        }
    }

    /// Names the holder whom the network has chosen, or turns the call down if that is another agency's.
    pub(super) fn vet_holder(&self, desk: &AccountName, holder: &Named) -> Signal {
        match self.parts.agencies.scope_at(desk).has_party(&holder.id) {
            true => Signal::Redirected(self.parts.directory.named(&holder.id)),
            false => Signal::Refused { status: 403, warning: None },
        }
    }

    /// Learns from the end of a call that it has been forwarded, or that its patch is gone.
    pub(super) fn note_end(&self, call: &VoiceCall) {
        let Some((cause, target)) = call.cause.as_ref().zip(call.target.as_ref()) else { return };
        if cause.code == CauseCode::Forwarded && call.direction == Direction::Outgoing {
            lock(&self.forwarded).insert(call.dispatcher.clone(), (call.clone(), Instant::now()));
        } else if cause.warning == Some(regroup::UNKNOWN_GROUP) {
            self.parts.patches.forget(target, "The network no longer has it.");
        }
    }

    /// Finds the call whose other party may ask the desk to call a third. Nobody else may.
    pub(crate) fn referable(&self, desk: &AccountName, referral: &Referral) -> Option<VoiceCall> {
        let is_theirs = |call: &VoiceCall| {
            call.kind == CallKind::Private && call.is_conversation_with(&referral.peer)
        };
        if referral.manner == Manner::Transfer {
            return self
                .line(desk)
                .calls(|call| is_theirs(call) && call.state == CallState::Active)
                .pop();
        }
        let is_ringing = |call: &VoiceCall| {
            (call.state, call.direction) == (CallState::Ringing, Direction::Outgoing)
        };
        self.line(desk).calls(|call| is_theirs(call) && is_ringing(call)).pop().or_else(|| {
            let (call, at) = lock(&self.forwarded).remove(desk)?;
            (is_theirs(&call) && at.elapsed() < FORWARDING_PATIENCE).then_some(call)
        })
    }
}

fn name_of(users: &[Named]) -> String {
    let mut name = Vec::from_iter(users.iter().take(NAMED).map(Named::label)).join(", ");
    name.extend((users.len() > NAMED).then(|| format!(" and {} more", users.len() - NAMED)));
    name
}
