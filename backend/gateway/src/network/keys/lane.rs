//! Keeps a crowd of desks that start at once from holding up those at which someone sits.

use tokio::sync::{Semaphore, SemaphorePermit};

use super::Keyring;

/// A limit on work of one kind. Attended desks have a queue of their own.
pub(super) struct Lane {
    attended: Semaphore,
    others: Semaphore,
}

impl Lane {
    pub(super) fn new(width: usize) -> Self {
        Self { attended: Semaphore::new(width), others: Semaphore::new(width) }
    }

    /// Waits for the desk's turn. A desk whose console opens meanwhile changes its queue.
    pub(super) async fn enter(&self, desk: &Keyring) -> Option<SemaphorePermit<'_>> {
        let mut is_attended = desk.is_attended.subscribe();
        let ahead = async {
            drop(is_attended.wait_for(|it| *it).await);
            self.attended.acquire().await
        };
        tokio::select! {
            biased;
            turn = ahead => turn.ok(),
            turn = self.others.acquire() => turn.ok(),
        }
    }
}

impl Keyring {
    /// Does arithmetic that takes milliseconds, on a thread that may block.
    pub(super) async fn compute<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> anyhow::Result<T> {
        let _turn = self.service.computing.enter(self).await;
        Ok(tokio::task::spawn_blocking(work).await?)
    }
}
