//! Passing private calls on (TS 24.379 11.1.8, 11.1.9): asking the other party to call a third, and
//! doing so when the other party asks. Each attempt is recorded with its result.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex},
    time::Duration,
};

use mcptt::{
    call::Command,
    referral::{Manner, Outcome, Referral},
};
use shared::{
    AccountName, Act, CallId, CallKind, CallState, Cause, CauseCode, Direction, EntryKind,
    InvalidField, McpttId, NewCall, VoiceCall,
};
use tokio::sync::broadcast;

use super::{
    agencies::Agencies,
    calls::{Calls, Origin},
    directory::Directory,
};
use crate::{
    access::policy::{self, Actor, Denied},
    events::audit::Acts,
    network::{
        desks::{Desk, Desks},
        inbox::Message,
        outbox,
    },
    util::sync::lock,
};

pub(crate) struct Transfers {
    pub(crate) calls: Arc<Calls>,
    pub(crate) desks: Arc<Desks>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) agencies: Arc<Agencies>,
    pub(crate) acts: Acts,
    /// The time that the other party has to report.
    pub(crate) patience: Duration,
    /// The reports that come, each with the desk that it is for.
    pub(crate) outcomes: broadcast::Sender<(AccountName, Outcome)>,
    /// The calls that are being passed on.
    pub(crate) underway: Mutex<HashSet<CallId>>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error(transparent)]
    Denied(#[from] Denied),
    #[error("This desk has no such live call.")]
    NoSuchCall,
    #[error("{}", .0.message)]
    Failed(Cause),
}

impl Transfers {
    /// Transfers an answered call, which the desk keeps until the target has answered, or forwards one that rings.
    pub(crate) async fn pass_on(
        self: Arc<Self>,
        actor: Actor,
        id: CallId,
        target: McpttId,
    ) -> Result<(), Error> {
        let line = self.calls.line(&actor.desk.name);
        let call = line.calls(|call| call.id == id).pop().ok_or(Error::NoSuchCall)?;
        let (desk, referral) = (
            self.desks.require(&call.dispatcher).map_err(Error::Failed)?,
            self.referral(&call, target)?,
        );
        policy::pass_call_on(&actor, &referral)?;
        if !lock(&self.underway).insert(id) {
            return Err(Error::Failed(Cause::new(
                CauseCode::InFlight,
                "The call is being passed on already.",
            )));
        }
        let mut outcomes = self.outcomes.subscribe();
        let sent =
            desk.send_message(None, referral.request(&desk.mcptt_id, &desk.sender), None).await;
        let taken = outbox::verdict(sent, |status, warning| {
            referral.manner.refusal_cause(call.label(), status, warning)
        });
        let is_forwarded = referral.manner == Manner::Forward && taken.is_ok();
        if is_forwarded {
            line.command(id, Command::PassOn);
        }
        let conclusion = tokio::spawn(async move {
            let result =
                async { taken.map(|()| self.outcome(&desk, &referral, &mut outcomes))?.await }
                    .await;
            if result.is_ok() {
                line.command(id, Command::PassOn);
            }
            lock(&self.underway).remove(&id);
            let [peer, target] =
                [&referral.peer, &referral.target].map(|id| self.directory.named(id));
            let outcome =
                result.as_ref().map_or_else(|cause| cause.message.as_str(), |()| "That was done.");
            let words = format!(
                "Asked to {} the call with {} to {}. {outcome}",
                referral.manner.verb(),
                peer.label(),
                target.label()
            );
            self.acts.record(actor.names(), Act::Transfer, vec![peer, target], words);
            result
        });
        if is_forwarded {
            Ok(())
        } else {
            conclusion.await.map_err(|_| Error::NoSuchCall)?.map_err(Error::Failed)
        }
    }

    pub(crate) fn take_outcome(&self, desk: &Desk, outcome: Outcome) {
        // Sending fails only while no transfer waits.
        let _ = self.outcomes.send((desk.account.clone(), outcome));
    }

    /// Places the call that the other party of a call has asked for, and reports what came of it.
    pub(crate) async fn follow(
        self: Arc<Self>,
        desk: Arc<Desk>,
        referral: Referral,
        message: Message,
    ) {
        // The other party declines a forwarded call once it has the response, so the call is found first.
        let before = self.calls.referable(&desk.account, &referral);
        message.respond(Ok(())).await;
        let result = self.call_target(&desk, &referral, before).await;
        let [peer, target] = [&referral.peer, &referral.target].map(|id| self.directory.named(id));
        let outcome = result.as_ref().map_or_else(String::as_str, |()| "That was done.");
        let words = format!(
            "{} asked to {} its call with this desk to {}. {outcome}",
            peer.label(),
            referral.manner.verb(),
            target.label()
        );
        self.acts.record_for_network(&desk.account, Act::Transfer, vec![peer, target], words);
        let answer =
            desk.send_message(None, referral.response(&desk.sender, result.is_ok()), None).await;
        if !answer.as_ref().is_ok_and(|status| status.code < 300) {
            tracing::warn!(account = %desk.account, ?answer, "a desk's report on a transfer was not delivered");
        }
    }

    async fn call_target(
        &self,
        desk: &Arc<Desk>,
        referral: &Referral,
        before: Option<VoiceCall>,
    ) -> Result<(), String> {
        let before = before.ok_or("The desk had no such call.")?;
        if !self.agencies.scope_at(&desk.account).has_party(&referral.target) {
            return Err("That user belongs to another agency.".to_owned());
        }
        let call = NewCall {
            alias: referral.is_to_alias.then(|| referral.target.clone()),
            condition: before.condition.filter(|_| before.direction == Direction::Outgoing),
            ..NewCall::to(CallKind::Private, referral.target.clone())
        };
        let placed = self.calls.place(desk.clone(), call, Origin::Referral(referral.clone())).await;
        placed
            .map_err(|error| error.to_string())?
            .answered
            .await
            .map_err(|_| "The call was not answered.".to_owned())
    }

    fn referral(&self, call: &VoiceCall, target: McpttId) -> Result<Referral, Error> {
        let cannot = |words| Err(Error::Failed(Cause::new(CauseCode::NotSupported, words)));
        let manner = match (call.state, call.direction) {
            _ if call.kind == CallKind::Group || call.listen => {
                return cannot("Only a private conversation can be passed on.");
            }
            (CallState::Active, _) => Manner::Transfer,
            (_, Direction::Incoming) if !call.to_several => Manner::Forward,
            _ => return cannot("This call cannot be passed on until it has been answered."),
        };
        let Some(peer) = call.peer().cloned() else {
            return cannot("The network withholds the other party, so it cannot be asked.");
        };
        if [&call.caller, &call.target].iter().any(|party| party.as_ref() == Some(&target)) {
            return Err(InvalidField::new("target", "must be neither party of the call").into());
        } else if self.directory.kind_at_hand(&target) == Some(EntryKind::Group) {
            return Err(InvalidField::new("target", "must be a user, and not a group").into());
        }
        Ok(Referral {
            manner,
            peer,
            is_to_alias: self.directory.is_alias(&target),
            target,
            hops: 0,
        })
    }

    async fn outcome(
        &self,
        desk: &Desk,
        referral: &Referral,
        outcomes: &mut broadcast::Receiver<(AccountName, Outcome)>,
    ) -> Result<(), Cause> {
        let report = async {
            loop {
                let (at, outcome) = outcomes.recv().await.ok()?;
                if (&at, outcome.manner, &outcome.peer)
                    == (&desk.account, referral.manner, &referral.peer)
                {
                    return Some(outcome.succeeded);
                }
            }
        };
        let [peer, target] = [&referral.peer, &referral.target].map(|id| self.directory.named(id));
        match tokio::time::timeout(self.patience, report).await.ok().flatten() {
            Some(true) => Ok(()),
            Some(false) => Err(Cause::new(
                CauseCode::CallNotPlaced,
                format!("{} did not reach {}.", peer.label(), target.label()),
            )),
            None => Err(Cause::new(
                CauseCode::NoOutcome,
                format!("{} has not said whether it reached {}.", peer.label(), target.label()),
            )),
        }
    }
}
