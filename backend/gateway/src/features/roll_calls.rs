//! Roll calls: one request to each of several users.
//!
//! The API calls a roll call a batch, and the database holds all that there is to one. [`roster`] starts one, [`commands`] are what
//! its dispatcher does to it, and a [`runner`] sends its requests. They take turns on the
//! dispatcher's lock, so nothing is sent after a stop has been answered.

mod commands;
mod roster;
mod runner;
mod turn;

use std::{collections::HashMap, sync::Arc};

use shared::{
    AccountName, Cause, CauseCode, EventType, InvalidField, McpttId, NewRequest, Timestamp,
    batch::{
        Batch, BatchFilter, BatchId, BatchState, BatchUpdate, Board, Change, Member, Template,
    },
};
use tokio::{
    sync::{Mutex, OwnedMutexGuard},
    task::JoinSet,
};
use tokio_util::sync::CancellationToken;

pub(crate) use self::roster::Start;
use super::{calls::Calls, directory::Directory, requests::Requests};
use crate::{
    events::feed::Feed,
    store::{self, Store},
    util::sync,
};

pub(crate) struct RollCalls {
    pub(crate) store: Store,
    pub(crate) feed: Feed,
    pub(crate) directory: Arc<Directory>,
    pub(crate) requests: Arc<Requests>,
    pub(crate) calls: Arc<Calls>,
    pub(crate) stopping: CancellationToken,
    /// The dispatchers' locks, at most one for each account.
    pub(crate) locks: std::sync::Mutex<HashMap<AccountName, Arc<Mutex<()>>>>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error("There is no such {0}.")]
    NotFound(&'static str),
    #[error("This desk's roll call is still running. Stop it first.")]
    Running,
    #[error("Everyone in this roll call has been heard from.")]
    AllHeard,
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl RollCalls {
    /// Records as stopped the roll calls that the last run left running.
    pub(crate) async fn recover(&self) -> Result<(), store::Error> {
        let running = BatchFilter { state: Some(BatchState::Running), ..Default::default() };
        for batch in self.store.batches(&running, None, u32::MAX).await? {
            let cause = Cause::new(CauseCode::GatewayRestarted, "The gateway restarted.");
            halt(&self.store, batch, None, cause).await?;
        }
        Ok(())
    }

    /// Runs each roll call that starts after the event `seq`. The log starts the runners, so a
    /// client that disconnects cannot leave a roll call without one.
    pub(crate) async fn run(self: Arc<Self>, seq: i64) {
        let (mut log, mut runners) = (self.feed.follow(seq), JoinSet::new());
        loop {
            let logged = log.next().await;
            if logged.is(EventType::BatchUpdated)
                && let Ok(BatchUpdate { change: Change::Started, batch, .. }) =
                    serde_json::from_str(logged.event.data.get())
            {
                while runners.try_join_next().is_some() {}
                runners.spawn(runner::run(self.clone(), batch.dispatcher, batch.id));
            }
        }
    }

    async fn lock(&self, dispatcher: &AccountName) -> OwnedMutexGuard<()> {
        let lock = sync::lock(&self.locks).entry(dispatcher.clone()).or_default().clone();
        lock.lock_owned().await
    }
}

pub(crate) async fn board(store: &Store, batch: Batch) -> Result<Board, store::Error> {
    Ok(Board { members: store.members(batch.id).await?, batch })
}

/// Commits one change, and returns the batch as it then stands.
async fn record(
    store: &Store,
    mut batch: Batch,
    change: Change,
    by: Option<&AccountName>,
    member: Option<Member>,
) -> Result<Batch, store::Error> {
    batch.revision += 1;
    let update = BatchUpdate { change, by: by.cloned(), batch, member };
    let mut transaction = store.begin().await?;
    transaction.update_batch(&update).await?;
    transaction.commit().await?;
    Ok(update.batch)
}

async fn halt(
    store: &Store,
    batch: Batch,
    by: Option<&AccountName>,
    cause: Cause,
) -> Result<Batch, store::Error> {
    // A crash can fall between a request's commit and the roll call's. The idempotency key still
    // finds the request.
    let mut member = store.waiting_member(batch.id).await?;
    if let Some(member) = &mut member {
        let key = request_key(batch.id, member);
        member.request = store.request_with_key(&batch.dispatcher, &key).await?;
    }
    let member = member.filter(|member| member.request.is_some());
    let batch = Batch { cause: Some(cause), ..ended(batch, BatchState::Stopped) };
    record(store, batch, Change::Stopped, by, member).await
}

fn ended(batch: Batch, state: BatchState) -> Batch {
    Batch { state, ended_at: Some(Timestamp::now()), current: None, moving_on: false, ..batch }
}

fn request_key(batch: BatchId, member: &Member) -> String {
    format!("batch:{batch}:{}", member.position)
}

fn request_to(remote_user: McpttId, template: &Template) -> NewRequest {
    let Template { kind, target, notify, priority, commencement, verify_affiliation, note } =
        template.clone();
    NewRequest {
        kind,
        remote_user,
        target,
        notify,
        priority,
        commencement,
        urgency: None,
        verify_affiliation,
        note,
    }
}
