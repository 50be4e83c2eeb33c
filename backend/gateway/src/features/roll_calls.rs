//! Roll calls: one request to each of several users.
//!
//! The API calls a roll call a batch, and the database holds all that there is to one. [`roster`] starts one, [`commands`] are what
//! its dispatcher does to it, and a [`runner`] sends its requests. They take turns on the
//! dispatcher's lock, so nothing is sent after a stop has been answered.

mod choice;
mod commands;
mod roster;
mod runner;
mod turn;

use std::{collections::HashMap, sync::Arc, time::Duration};

use shared::{
    AccountName, CallId, Cause, CauseCode, EventType, InvalidField, McpttId, NewRequest, Timestamp,
    batch::{
        Batch, BatchFilter, BatchId, BatchState, BatchUpdate, Board, Change, Member, Running,
        Template,
    },
};
use tokio::{
    sync::{Mutex, OwnedMutexGuard, watch},
    task::JoinSet,
};
use tokio_util::sync::CancellationToken;

pub(crate) use self::roster::Start;
use super::{
    agencies::Agencies, calls::Calls, desk_boards::DeskBoards, directory::Directory,
    locations::Locations, requests::Requests, signs_of_life::SignsOfLife,
};
use crate::{
    events::{audit::Acts, feed::Feed},
    store::{self, Store},
    util::sync,
};

/// A roll call that has ended still shows who transmits, for this long from its start.
const WATCHED_FOR: Duration = Duration::from_hours(1);

pub(crate) struct RollCalls {
    pub(crate) store: Store,
    pub(crate) feed: Feed,
    pub(crate) agencies: Arc<Agencies>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) requests: Arc<Requests>,
    pub(crate) calls: Arc<Calls>,
    pub(crate) locations: Arc<Locations>,
    pub(crate) desk_boards: Arc<DeskBoards>,
    pub(crate) acts: Acts,
    /// Each desk's running roll call, as its runner last saw it.
    pub(crate) underway: watch::Sender<HashMap<AccountName, Underway>>,
    pub(crate) stopping: CancellationToken,
    /// The dispatchers' locks, at most one for each account.
    pub(crate) locks: std::sync::Mutex<HashMap<AccountName, Arc<Mutex<()>>>>,
}

pub(crate) struct Underway {
    shown: Running,
    /// The calls that the dispatcher has told it not to wait for.
    beside: Vec<CallId>,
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
    /// Records as stopped the roll calls that the last run left running. A checklist opens no
    /// microphone, so it goes on, and is returned.
    pub(crate) async fn recover(&self) -> Result<Vec<Batch>, store::Error> {
        let running = BatchFilter { state: Some(BatchState::Running), ..Default::default() };
        let mut running = self.store.batches(&running, &None, None, u32::MAX).await?;
        for batch in running.extract_if(.., |it| !it.checklist) {
            let cause = Cause::new(CauseCode::GatewayRestarted, "The gateway restarted.");
            halt(&self.store, batch, None, cause).await?;
        }
        Ok(running)
    }

    /// Runs these roll calls, and each that starts after the event `seq`. The log starts the runners,
    /// so a client that disconnects cannot leave a roll call without one.
    pub(crate) async fn run(self: Arc<Self>, recovered: Vec<Batch>, seq: i64) {
        let mut log = self.feed.follow(seq);
        let mut runners =
            JoinSet::from_iter(recovered.into_iter().map(|it| runner::run(self.clone(), it)));
        loop {
            let logged = log.next().await;
            if logged.is(EventType::BatchUpdated)
                && let Ok(BatchUpdate { change: Change::Started, batch, .. }) =
                    serde_json::from_str(logged.event.data.get())
            {
                while runners.try_join_next().is_some() {}
                runners.spawn(runner::run(self.clone(), batch));
            }
        }
    }

    /// Notes when each member first transmits.
    pub(crate) async fn note_transmissions(&self, signs_of_life: &SignsOfLife) {
        let mut signs = signs_of_life.subscribe();
        loop {
            let (Ok(user), now) = (signs.recv().await, Timestamp::now()) else { continue };
            if let Err(error) =
                self.store.note_transmission(&user.id, now, now.before(WATCHED_FOR)).await
            {
                // What has queued meanwhile would be noted with a wrong time.
                signs = signs.resubscribe();
                tracing::debug!(%error, "cannot note a transmission in the roll calls");
            }
        }
    }

    pub(crate) fn running_at(&self, desk: &AccountName) -> Option<Running> {
        self.underway.borrow().get(desk).map(|it| it.shown.clone())
    }

    pub(crate) async fn board(&self, batch: Batch) -> Result<Board, store::Error> {
        let is_it = |it: &Running| it.batch.id == batch.id && batch.state == BatchState::Running;
        let waiting = self.running_at(&batch.dispatcher).filter(is_it).and_then(|it| it.waiting);
        Ok(Board { members: self.store.members(batch.id).await?, batch, waiting })
    }

    async fn lock(&self, dispatcher: &AccountName) -> OwnedMutexGuard<()> {
        let lock = sync::lock(&self.locks).entry(dispatcher.clone()).or_default().clone();
        lock.lock_owned().await
    }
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
        target,
        notify,
        priority,
        commencement,
        verify_affiliation,
        note,
        ..NewRequest::plain(kind, remote_user)
    }
}
