//! Logs what dispatchers do by their authority. An act is on the live path, so it does not wait for
//! its entry, which waits in memory while the database is away.

use std::time::Duration;

use shared::{AccountName, Act, DeskAct, EventType, Named, Timestamp};
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use crate::store::{self, Store};

const MAX_WAITING: usize = 10_000;
const PAUSE_AFTER_FAILED_WRITE: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(crate) struct Acts(mpsc::Sender<DeskAct>);

impl Acts {
    /// Makes the queue, and the task that stores it until the gateway stops.
    pub(crate) fn new(
        store: Store,
        stopping: CancellationToken,
    ) -> (Self, impl Future<Output = ()>) {
        let (sender, mut waiting) = mpsc::channel::<DeskAct>(MAX_WAITING);
        let storing = async move {
            while let Some(act) = tokio::select! { biased; act = waiting.recv() => act, () = stopping.cancelled() => None }
            {
                while let Err(error) =
                    super::log(&store, EventType::DeskActed, Some(&act.dispatcher), &act).await
                {
                    if stopping.is_cancelled() || matches!(error, store::Error::Replaced) {
                        return tracing::error!(%error, ?act, "cannot record what a desk did");
                    }
                    tokio::time::sleep(PAUSE_AFTER_FAILED_WRITE).await;
                }
            }
        };
        (Self(sender), storing)
    }

    pub(crate) fn record(
        &self,
        (desk, operator): (&AccountName, &AccountName),
        act: Act,
        targets: Vec<Named>,
        message: String,
    ) {
        let (dispatcher, operator) = (desk.clone(), Some(operator.clone()));
        self.queue(DeskAct { at: Timestamp::now(), dispatcher, operator, act, targets, message });
    }

    /// Records what the network has done to a desk, or has had it do.
    pub(crate) fn record_for_network(
        &self,
        desk: &AccountName,
        act: Act,
        targets: Vec<Named>,
        message: String,
    ) {
        self.queue(DeskAct {
            at: Timestamp::now(),
            dispatcher: desk.clone(),
            operator: None,
            act,
            targets,
            message,
        });
    }

    fn queue(&self, act: DeskAct) {
        if let Err(unsent) = self.0.try_send(act) {
            tracing::error!(act = ?unsent.into_inner(), "cannot record what a desk did");
        }
    }
}
