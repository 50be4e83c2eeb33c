//! A dispatcher's authority over emergencies and imminent peril: raising a live call, and ending the
//! condition of a call or a group (TS 24.379 6.2.8, 12.1.1.5). Each attempt is recorded with its result.

use std::{sync::Arc, time::Duration};

use mcptt::ConditionNews;
use shared::{Act, CallId, CallState, Cause, CauseCode, GroupCondition, McpttId, VoiceCall};

use super::{alerts::Alerts, calls::Calls, directory::Directory};
use crate::{
    access::policy::{self, Actor, Denied},
    events::audit::Acts,
    network::desks::{Desk, Desks},
};

/// The time that the server has to confirm a cancel that it has accepted for delivery.
const RECEIPT_PATIENCE: Duration = Duration::from_secs(5);

pub(crate) struct Conditions {
    pub(crate) calls: Arc<Calls>,
    pub(crate) alerts: Arc<Alerts>,
    pub(crate) desks: Arc<Desks>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) acts: Acts,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Denied(#[from] Denied),
    #[error("This desk has no such live call.")]
    NoSuchCall,
    #[error("This desk is not on the network.")]
    NoNetwork,
    #[error("{}", .0.message)]
    Failed(Cause),
}

impl Conditions {
    /// Raises a live call to a condition or, without one, ends the condition that it is in.
    pub(crate) async fn change(
        &self,
        actor: &Actor,
        id: CallId,
        wanted: Option<GroupCondition>,
    ) -> Result<(), Error> {
        policy::change_condition(actor, wanted.is_some())?;
        let call = self
            .calls
            .line(&actor.desk.name)
            .calls(|call| call.id == id)
            .pop()
            .ok_or(Error::NoSuchCall)?;
        let present = call.condition.or_else(|| self.alerts.told_condition(call.peer()?));
        match (wanted, present) {
            (Some(wanted), _) if call.condition != Some(wanted) => {
                self.change_in_call(actor, &call, wanted, true).await
            }
            (None, Some(present)) => self.change_in_call(actor, &call, present, false).await,
            _ => Ok(()),
        }
    }

    /// Ends a group's condition: in its call if the desk is in one, and otherwise by a MESSAGE.
    pub(crate) async fn clear(&self, actor: &Actor, group: &McpttId) -> Result<(), Error> {
        policy::change_condition(actor, false)?;
        policy::reach(actor, group)?;
        let is_its = |call: &VoiceCall| call.state == CallState::Active && call.is_on(group);
        let (call, told) = (
            self.calls.line(&actor.desk.name).calls(is_its).pop(),
            self.alerts.told_condition(group),
        );
        // The group may be in an emergency that began before this gateway was told of any.
        let condition =
            call.as_ref().and_then(|it| it.condition).or(told).unwrap_or(GroupCondition::Emergency);
        if let Some(call) = call {
            return self.change_in_call(actor, &call, condition, false).await;
        }
        let desk = self.desks.ready(&actor.desk.name).ok_or(Error::NoNetwork)?;
        let result = match condition {
            GroupCondition::Emergency => self.cancel_by_message(&desk, group).await,
            GroupCondition::ImminentPeril => Err(Cause::new(
                CauseCode::NoCall,
                "An imminent peril is ended in a call. Call the group first.",
            )),
        };
        self.conclude(actor, Some(group), condition, false, result)
    }

    async fn change_in_call(
        &self,
        actor: &Actor,
        call: &VoiceCall,
        condition: GroupCondition,
        holds: bool,
    ) -> Result<(), Error> {
        let result =
            self.calls.line(&call.dispatcher).change_condition(call.id, condition, holds).await;
        let result = result.unwrap_or_else(|| {
            Err(Cause::new(CauseCode::NoCall, "The call ended before the network answered."))
        });
        self.conclude(actor, call.peer(), condition, holds, result)
    }

    async fn cancel_by_message(&self, desk: &Desk, group: &McpttId) -> Result<(), Cause> {
        let mut receipts = self.alerts.receipts();
        let sent =
            desk.send_message(None, mcptt::group_emergency_cancel(group, &desk.sender), None).await;
        let status = sent.map_err(|error| {
            Cause::new(CauseCode::NoResponse, format!("The cancel did not get through: {error}."))
        })?;
        let refused =
            || Cause::new(CauseCode::Rejected, "The network refused to end the emergency.");
        if status.code >= 300 {
            return Err(Cause {
                sip_status: Some(status.code),
                warning: status.warning,
                ..refused()
            });
        }
        let receipt = async {
            loop {
                let receipt = receipts.recv().await.ok()?;
                if receipt.desk == desk.account && receipt.group.is_none_or(|named| named == *group)
                {
                    return Some(receipt.news);
                }
            }
        };
        match tokio::time::timeout(RECEIPT_PATIENCE, receipt).await.ok().flatten() {
            Some(news) if news.applied_to(None) == Some(GroupCondition::Emergency) => {
                Err(refused())
            }
            Some(_) => Ok(()),
            None => Err(Cause::new(
                CauseCode::NoOutcome,
                "The network has not confirmed that the emergency is over.",
            )),
        }
    }

    fn conclude(
        &self,
        actor: &Actor,
        peer: Option<&McpttId>,
        condition: GroupCondition,
        holds: bool,
        result: Result<(), Cause>,
    ) -> Result<(), Error> {
        if let Some(peer) = peer.filter(|_| result.is_ok() && !holds) {
            self.alerts.follow_condition(peer, ConditionNews::of(condition, false));
        }
        let named = peer.map(|peer| self.directory.named(peer));
        let (name, what) = (
            named.as_ref().map_or("a caller", |it| it.label()),
            condition.as_str().replace('-', " "),
        );
        let (act, deed) = match holds {
            true => {
                (Act::RaiseCondition, format!("Asked to raise the call with {name} to {what}."))
            }
            false => (Act::EndCondition, format!("Asked to end the {what} of {name}.")),
        };
        let outcome =
            result.as_ref().map_or_else(|cause| cause.message.as_str(), |()| "The network agreed.");
        self.acts.record(actor.names(), act, Vec::from_iter(named), format!("{deed} {outcome}"));
        result.map_err(Error::Failed)
    }
}
