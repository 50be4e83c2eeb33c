//! Stores what must go on whether or not it can be stored: a live call, or an emergency.

use std::{sync::Arc, time::Duration};

use tokio::sync::{Semaphore, oneshot};

use crate::store::{self, Store, Transaction};

/// How long the caller is kept waiting.
const PATIENCE: Duration = Duration::from_secs(1);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);
/// Beyond this many, a record gets one try.
const MAX_RETRYING: usize = 10_000;

pub(crate) trait Recordable: Send + Sync + 'static {
    /// It may be written after a later revision of the same thing, and must then change nothing.
    fn write(&self, to: &mut Transaction) -> impl Future<Output = Result<(), store::Error>> + Send;

    /// Called once it is committed, however late that is.
    fn committed(&self) {}
}

#[derive(Clone)]
pub(crate) struct Recorder {
    store: Store,
    retrying: Arc<Semaphore>,
}

impl Recorder {
    pub(crate) fn new(store: Store) -> Self {
        Self { store, retrying: Arc::new(Semaphore::new(MAX_RETRYING)) }
    }

    /// Whether it is committed by now. If not, the tries go on in the background.
    pub(crate) async fn record(&self, record: impl Recordable) -> bool {
        let (report, first_try) = oneshot::channel();
        let Self { store, retrying } = self.clone();
        tokio::spawn(async move {
            let result = commit(&store, &record).await;
            let _ = report.send(result.is_ok());
            let Err(error) = result else { return };
            tracing::error!(%error, "cannot write to the database");
            let Ok(_permit) = retrying.try_acquire() else { return };
            while commit(&store, &record).await.is_err() {
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            }
        });
        matches!(tokio::time::timeout(PATIENCE, first_try).await, Ok(Ok(true)))
    }
}

async fn commit(store: &Store, record: &impl Recordable) -> Result<(), store::Error> {
    let mut transaction = store.begin().await?;
    record.write(&mut transaction).await?;
    transaction.commit().await.map(|()| record.committed())
}
