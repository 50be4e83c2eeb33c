//! The changes of affiliation that have no request behind them, and so a record of their own.

use std::{sync::Arc, time::Duration};

use mcptt::affiliation::{Fulfilled, Goal};
use shared::{
    AccountName, AffiliationChange, AffiliationRecord, AffiliationResult, Cause, EventType,
    InvalidField, McpttId,
};
use tokio::sync::oneshot;

use super::Affiliations;
use crate::{
    access::policy::{self, Actor, Denied},
    network::desks::Desk,
    store::{self, NewEvent},
};

const PAUSE_AFTER_FAILED_WRITE: Duration = Duration::from_secs(1);

#[derive(Debug, thiserror::Error)]
pub(crate) enum ChangeError {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error(transparent)]
    Denied(#[from] Denied),
    #[error("This desk is not on the network.")]
    NoNetwork,
    #[error("{}", .0.message)]
    Failed(Cause),
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl Affiliations {
    /// Makes a change that a dispatcher asks for, and records it first. It must be run to its end,
    /// or the record lacks the result.
    pub(crate) async fn change(
        self: Arc<Self>,
        actor: Actor,
        change: AffiliationChange,
    ) -> Result<AffiliationRecord, ChangeError> {
        if change.user == change.group {
            return Err(InvalidField::new("group", "must differ from the user").into());
        }
        policy::change_affiliation(&actor, &change.user)?;
        [&change.user, &change.group].into_iter().try_for_each(|it| policy::reach(&actor, it))?;
        let desk = self.desks.ready(&actor.desk.name).ok_or(ChangeError::NoNetwork)?;
        self.change_at(&desk, Some(actor.name().clone()), change).await
    }

    /// Makes and records a change that is allowed. `operator` is `None` for the gateway itself.
    pub(crate) async fn change_at(
        &self,
        desk: &Arc<Desk>,
        operator: Option<AccountName>,
        AffiliationChange { user, group, affiliated }: AffiliationChange,
    ) -> Result<AffiliationRecord, ChangeError> {
        let goal = if affiliated { Goal::Affiliate } else { Goal::Deaffiliate };
        let directory = self.directory.excerpt(&[&user, &group]).await?;
        let task = self.task(desk, goal, &user, &group, Some(&directory));

        let (is_own, message) = (user == desk.mcptt_id, format!("Asked to {}.", task.wish.deed()));
        let (dispatcher, result) = (desk.account.clone(), AffiliationResult::Asked);
        let mut record =
            AffiliationRecord { dispatcher, operator, user, group, affiliated, result, message };
        // A desk stops rejoining a group as soon as it is told to, and starts only once it has joined.
        self.log(&record, is_own && !affiliated).await?;

        let outcome = task.start().result().await;
        (record.result, record.message) = describe(outcome.clone());
        self.log(&record, is_own && outcome.is_ok()).await?;
        outcome.map(|_| record).map_err(ChangeError::Failed)
    }

    /// Affiliates a desk to the group that it is about to call, and keeps it there. The receiver
    /// ends with the network's answer: the record follows, and the call does not wait for it.
    pub(crate) fn join_for_call(
        self: &Arc<Self>,
        desk: &Arc<Desk>,
        group: &McpttId,
    ) -> oneshot::Receiver<()> {
        let (this, job, (done, answered)) =
            (self.clone(), self.join(desk, group), oneshot::channel());
        let (dispatcher, user, group) =
            (desk.account.clone(), desk.mcptt_id.clone(), group.clone());
        tokio::spawn(async move {
            let outcome = job.result().await;
            drop(done);
            let (is_joined, (result, message)) = (outcome.is_ok(), describe(outcome));
            let record = AffiliationRecord {
                dispatcher,
                operator: None,
                user,
                group,
                affiliated: true,
                result,
                message,
            };
            let membership = (record.dispatcher.clone(), record.group.clone());
            this.own_groups
                .send_if_modified(|groups| is_joined && groups.insert(membership.clone()));
            let is_kept = || this.own_groups.borrow().contains(&membership);
            while let Err(error) = this.log(&record, is_kept()).await
                && !matches!(error, store::Error::Replaced)
            {
                tokio::time::sleep(PAUSE_AFTER_FAILED_WRITE).await;
            }
        });
        answered
    }

    /// Logs the record. With `is_standing`, it also changes the groups that the desk rejoins.
    async fn log(&self, record: &AffiliationRecord, is_standing: bool) -> Result<(), store::Error> {
        let account = &record.dispatcher;
        let mut transaction = self.store.begin().await?;
        if is_standing {
            transaction.set_desk_group(account, &record.group, record.affiliated).await?;
        }
        transaction
            .log(NewEvent::new(EventType::AffiliationChanged, Some(account), record))
            .await?;
        transaction.commit().await?;
        let membership = (account.clone(), record.group.clone());
        self.own_groups.send_if_modified(|groups| match (is_standing, record.affiliated) {
            (true, true) => groups.insert(membership),
            (true, false) => groups.remove(&membership),
            (false, _) => false,
        });
        Ok(())
    }
}

fn describe(outcome: Result<Fulfilled, Cause>) -> (AffiliationResult, String) {
    match outcome {
        Ok(met) if met.is_changed => (AffiliationResult::Changed, met.message),
        Ok(met) => (AffiliationResult::Unchanged, met.message),
        Err(cause) => (AffiliationResult::Failed, cause.message),
    }
}
