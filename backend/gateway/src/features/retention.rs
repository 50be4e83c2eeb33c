//! Prunes what is older than the settings of `[recording]` and `[retention]` allow, at the start and every hour.

use std::time::{Duration, Instant};

use shared::Timestamp;

use crate::{
    config::{Recording, Retention},
    store::{self, Store, Transaction},
};

const INTERVAL: Duration = Duration::from_secs(3600);

#[derive(Debug, Clone, Copy)]
enum Kept {
    Tracks,
    Recordings,
    /// A transmission stays for at least as long as its recording.
    TalkerLog,
    History,
}

pub(crate) async fn run(store: Store, retention: Retention, recording: Recording) {
    let history = retention.period();
    loop {
        for (kept, period) in [
            (Kept::Tracks, Some(retention.track_period())),
            (Kept::Recordings, recording.period()),
            (Kept::TalkerLog, history),
            (Kept::History, history),
        ] {
            if let Some(period) = period
                && let Err(error) = prune(&store, kept, Timestamp::now().before(period)).await
            {
                tracing::error!(%error, ?kept, "cannot prune the history");
            }
        }
        tokio::time::sleep(INTERVAL).await;
    }
}

async fn prune(store: &Store, kept: Kept, older_than: Timestamp) -> Result<(), store::Error> {
    loop {
        let mut transaction = store.begin().await?;
        let started = Instant::now();
        let has_pruned = match kept {
            Kept::Tracks => transaction.prune_tracks(older_than).await?,
            Kept::Recordings => transaction.prune_recordings(older_than).await?,
            Kept::TalkerLog => transaction.prune_transmissions(older_than).await?,
            Kept::History => prune_history(&mut transaction, older_than).await?,
        };
        if !has_pruned {
            return Ok(());
        }
        transaction.commit().await?;
        // The pause leaves the write lock to requests and other processes for most of the time.
        tokio::time::sleep(started.elapsed() * 2).await;
    }
}

async fn prune_history(
    transaction: &mut Transaction,
    older_than: Timestamp,
) -> Result<bool, store::Error> {
    let Some(pruning) = transaction.prune(older_than).await? else { return Ok(false) };
    if let Some(seq) = pruning.damaged {
        tracing::error!(seq, "a pruned entry of the audit log had been tampered with");
    }
    Ok(true)
}
