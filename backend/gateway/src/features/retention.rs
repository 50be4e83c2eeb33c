//! Prunes what is older than `retention.days`, at the start and every hour.

use std::time::{Duration, Instant};

use shared::Timestamp;

use crate::{
    config::Retention,
    store::{self, Store},
};

const INTERVAL: Duration = Duration::from_secs(3600);

pub(crate) async fn run(store: Store, retention: Retention) {
    loop {
        if let Some(period) = retention.period()
            && let Err(error) = prune(&store, Timestamp::now().before(period)).await
        {
            tracing::error!(%error, "cannot prune the history");
        }
        tokio::time::sleep(INTERVAL).await;
    }
}

async fn prune(store: &Store, older_than: Timestamp) -> Result<(), store::Error> {
    loop {
        let mut transaction = store.begin().await?;
        let started = Instant::now();
        let Some(pruning) = transaction.prune(older_than).await? else { return Ok(()) };
        transaction.commit().await?;
        if let Some(seq) = pruning.damaged {
            tracing::error!(seq, "a pruned entry of the audit log had been tampered with");
        }
        // The pause leaves the write lock to requests and other processes for most of the time.
        tokio::time::sleep(started.elapsed() * 2).await;
    }
}
