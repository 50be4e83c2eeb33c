//! Whether the database answers and takes writes, for those who must not wait to find out.

use std::{
    sync::atomic::{AtomicBool, Ordering::SeqCst},
    time::Duration,
};

use tokio::time::{sleep, timeout};

use super::{Result, Store, sql::query};

const PROBE_INTERVAL: Duration = Duration::from_millis(500);
/// A database that takes longer than this over a trivial read counts as away.
const PROBE_PATIENCE: Duration = Duration::from_secs(2);
/// The live path does without an answer that takes longer than this.
const PROMPT: Duration = Duration::from_millis(500);
/// The probe writes as much as a busy commit does, since a full disk may still take a small one.
const PROBE_BYTES: usize = 64 * 1024;

#[derive(Default)]
pub(super) struct Health {
    is_silent: AtomicBool,
    refuses_writes: AtomicBool,
}

impl Health {
    pub(super) fn note_failed_write(&self) {
        self.refuses_writes.store(true, SeqCst);
    }
}

impl Store {
    /// Whether the database answered its last probe.
    pub(crate) fn is_readable(&self) -> bool {
        !self.news.health.is_silent.load(SeqCst)
    }

    /// Whether the database takes writes. It is `false` from a failed write until a probe's write
    /// succeeds, and while the database is away.
    pub(crate) fn is_writable(&self) -> bool {
        self.is_readable() && !self.news.health.refuses_writes.load(SeqCst)
    }

    /// Takes note of a failed write. `begin` and `commit` note their own failures.
    pub(crate) fn note_failed_write(&self) {
        self.news.health.note_failed_write();
    }

    /// Runs a read that the live path can do without. It gives `None` if the read fails or is slow,
    /// and at once if the database is known to be away.
    pub(crate) async fn promptly<T>(&self, read: impl Future<Output = Result<T>>) -> Option<T> {
        if self.is_readable() { timeout(PROMPT, read).await.ok()?.ok() } else { None }
    }

    /// Probes the database for as long as it is polled.
    pub(crate) async fn watch_health(self) {
        let Health { is_silent, refuses_writes } = &self.news.health;
        let reads = async {
            loop {
                sleep(PROBE_INTERVAL).await;
                let answer = timeout(PROBE_PATIENCE, self.last_seq()).await;
                is_silent.store(!matches!(answer, Ok(Ok(_))), SeqCst);
            }
        };
        let writes = async {
            loop {
                sleep(PROBE_INTERVAL).await;
                if refuses_writes.load(SeqCst) && self.probe_writing().await.is_ok() {
                    refuses_writes.store(false, SeqCst);
                    tracing::info!("the database takes writes again");
                }
            }
        };
        tokio::join!(reads, writes);
    }

    /// Adds a chunk of traces that belongs to no request, and removes it again.
    async fn probe_writing(&self) -> Result<()> {
        let noise: Vec<u8> =
            std::iter::repeat_with(|| fastrand::u8(..)).take(PROBE_BYTES).collect();
        let add = query(
            "INSERT INTO trace_chunks (chunk, data) VALUES (0, $1)
             ON CONFLICT (chunk) DO UPDATE SET data = $1",
        );
        for statement in [add.bind(noise), query("DELETE FROM trace_chunks WHERE chunk = 0")] {
            let mut transaction = self.begin().await?;
            statement.execute(&mut transaction.sql).await?;
            transaction.commit().await?;
        }
        Ok(())
    }
}
