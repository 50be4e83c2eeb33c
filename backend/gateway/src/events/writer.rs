//! Stores what goes on whether or not it can be stored: alerts, calls, call-backs and positions.
//!
//! The first three keep their order in one queue. A record that the database does not take promptly
//! is copied to the [`Spool`], which a later start replays. Positions have a queue of their own,
//! which yields to the first and is never spooled.

mod queue;

use std::{
    path::Path,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use shared::{Sighting, Timestamp};
use tokio::{
    sync::{Notify, watch},
    task::block_in_place,
    time::{sleep, timeout},
};
use tokio_util::sync::{CancellationToken, DropGuard};

pub(crate) use self::queue::Fate;
use self::queue::{Commit, Counts, Queue};
use super::spool::Spool;
use crate::{
    store::{self, LiveRecord, Store, TimedRecord},
    util::{clock, sync::lock},
};

const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(250);
/// How long a reader of the history waits for records that are on their way there.
const READER_PATIENCE: Duration = Duration::from_secs(2);

/// A handle on the writer. Its task ends once every handle is gone and all is stored.
#[derive(Clone)]
pub(crate) struct Writer {
    shared: Arc<Shared>,
    _in_use: Arc<DropGuard>,
}

struct Shared {
    store: Store,
    queue: Mutex<Queue>,
    counts: watch::Sender<Counts>,
    wake_committer: Notify,
    wake_spooler: Notify,
}

impl Writer {
    /// Starts a writer, whose first records are those that dead processes have left in the spool.
    pub(crate) fn start(store: Store, spool_folder: &Path) -> Self {
        let (spool, left) = block_in_place(|| Spool::open(spool_folder));
        if !left.is_empty() {
            tracing::info!(records = left.len(), "replaying the spool");
        }
        let queue = Queue::inheriting(left, Timestamp::now());
        let (counts, unused) = (watch::Sender::new(queue.counts()), CancellationToken::new());
        let (wake_committer, wake_spooler) = Default::default();
        let shared = Arc::new(Shared {
            store,
            queue: Mutex::new(queue),
            counts,
            wake_committer,
            wake_spooler,
        });
        tokio::spawn(shared.clone().run(spool, unused.clone()));
        Self { shared, _in_use: Arc::new(unused.drop_guard()) }
    }

    /// Queues a record, and tells `observer` what becomes of it. Observers are told in the order of
    /// their records, by the writer's task, so they must not wait.
    pub(crate) fn record(
        &self,
        record: LiveRecord,
        observer: impl Fn(Fate) + Send + Sync + 'static,
    ) {
        let timed = TimedRecord { at: Timestamp::now(), record };
        let observer = Arc::new(observer);
        if !lock(&self.shared.queue).push(Instant::now(), timed, observer.clone()) {
            tracing::error!("a record is dropped, because too many are waiting for the database");
            // The caller may hold the lock that its observer needs.
            tokio::spawn(async move { observer(Fate::Unstored) });
        }
        self.shared.wake_committer.notify_one();
        self.shared.wake_spooler.notify_one();
    }

    pub(crate) fn record_position(&self, sighting: Sighting) {
        lock(&self.shared.queue).push_position(Instant::now(), sighting);
        self.shared.wake_committer.notify_one();
    }

    /// The future ends when every record so far is in the database or the spool, or both have failed.
    pub(crate) fn durable(&self) -> impl Future<Output = ()> + use<> {
        let released = lock(&self.shared.queue).add_waiter();
        async move { drop(released.await) }
    }

    /// Waits until the database has every record so far. It gives `false` if a commit fails first.
    pub(crate) async fn stored(&self) -> bool {
        let before = lock(&self.shared.queue).counts();
        let is_done = |counts: &Counts| counts.stored >= before.queued;
        let mut counts = self.shared.counts.subscribe();
        let after =
            counts.wait_for(|counts| is_done(counts) || counts.failures > before.failures).await;
        after.is_ok_and(|counts| is_done(&counts))
    }

    /// Lets a reader of the history see what has happened so far, unless the database is in trouble.
    pub(crate) async fn catch_up(&self) {
        let _ = timeout(READER_PATIENCE, self.stored()).await;
    }

    /// Waits until nothing is left to store, positions included, or the database is seen to fail.
    pub(crate) async fn drain(&self) {
        let mut counts = self.shared.counts.subscribe();
        while self.stored().await
            && !lock(&self.shared.queue).is_empty()
            && self.shared.store.is_writable()
        {
            drop(counts.changed().await);
        }
    }

    /// How many records the database has yet to get.
    pub(crate) fn backlog(&self) -> u64 {
        let counts = lock(&self.shared.queue).counts();
        counts.queued - counts.stored
    }
}

impl Shared {
    async fn run(self: Arc<Self>, mut spool: Spool, unused: CancellationToken) {
        tokio::select! {
            () = self.keep_committing(unused) => {}
            () = self.keep_spooling(&mut spool) => {}
        }
        clear(&mut spool);
    }

    /// Returns when no handle is left and nothing is waiting.
    async fn keep_committing(&self, unused: CancellationToken) {
        let mut is_failing = false;
        loop {
            let due = lock(&self.queue).commit_due();
            if due.is_none_or(|due| due > Instant::now()) {
                tokio::select! {
                    biased;
                    () = self.wake_committer.notified() => {}
                    () = clock::sleep_until(due) => {}
                    () = unused.cancelled(), if due.is_none() => return,
                }
                continue;
            }
            let result = self.commit().await;
            self.wake_spooler.notify_one();
            if let Err(error) = &result {
                if !is_failing {
                    tracing::error!(%error, "cannot write to the database: alerts and calls go to the spool");
                }
                self.store.note_failed_write();
                lock(&self.queue).handle_failed_commit();
                self.publish_counts();
                sleep(PAUSE_AFTER_FAILURE).await;
            }
            is_failing = result.is_err();
        }
    }

    async fn commit(&self) -> Result<(), store::Error> {
        let mut transaction = self.store.begin().await?;
        // What came during the wait for the lock shares this commit.
        let commit: Commit = lock(&self.queue).next_commit();
        transaction.save_live_records(&commit.records).await?;
        transaction.save_sightings(&commit.sightings).await?;
        transaction.commit().await?;
        let observers = lock(&self.queue).handle_committed(&commit);
        observers.iter().for_each(|observer| observer(Fate::Stored));
        self.publish_counts();
        Ok(())
    }

    async fn keep_spooling(&self, spool: &mut Spool) {
        loop {
            let (due, counts) = {
                let queue = lock(&self.queue);
                (queue.spool_due(), queue.counts())
            };
            if counts.stored == counts.queued {
                clear(spool);
            }
            if due.is_some_and(|due| due <= Instant::now() || !self.store.is_writable()) {
                self.spool(spool);
                continue;
            }
            tokio::select! {
                () = self.wake_spooler.notified() => {}
                () = clock::sleep_until(due) => {}
            }
        }
    }

    /// Writes to the spool the records that are in neither it nor the database. The committer runs
    /// in this task too, so it cannot store them in the meantime.
    fn spool(&self, spool: &mut Spool) {
        let waiting = lock(&self.queue).unsecured();
        if let Err(error) = block_in_place(|| spool.append(waiting.iter().map(|it| &*it.timed))) {
            tracing::error!(%error, "cannot write to the spool: a restart now would lose records");
        }
        waiting.iter().for_each(|entry| (entry.observer)(Fate::Unstored));
        lock(&self.queue).handle_spooled(waiting.len());
        self.publish_counts();
    }

    fn publish_counts(&self) {
        let mut queue = lock(&self.queue);
        queue.release_waiters();
        self.counts.send_replace(queue.counts());
    }
}

fn clear(spool: &mut Spool) {
    if !spool.is_empty()
        && let Err(error) = block_in_place(|| spool.clear())
    {
        tracing::warn!(%error, "cannot empty the spool, which does no harm");
    }
}
