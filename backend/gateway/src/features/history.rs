//! What is made of the history: its index, its overview and its exports.

pub(crate) mod export;
pub(crate) mod overview;
pub(crate) mod records;
pub(crate) mod workload;

use std::time::Duration;

use crate::store::Store;

/// The interval for indexing. Searches are right without the index, and only slower.
const INDEXING_INTERVAL: Duration = Duration::from_secs(2);

pub(crate) async fn keep_indexed(store: Store) {
    loop {
        if let Err(error) = store.index_history().await {
            tracing::error!(%error, "cannot index the history");
        }
        tokio::time::sleep(INDEXING_INTERVAL).await;
    }
}
