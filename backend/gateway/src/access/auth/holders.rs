//! Finds the account behind a session or token, with no write and seldom a read for each call.
//!
//! An answer is reused for a moment, which is how long another process's change can go unseen. A
//! change by this process is seen at once: nothing is reused from its start until it has ended.

use std::{
    collections::HashMap,
    mem,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use shared::Timestamp;

use super::credential::{Presented, SESSION_IDLE_MS};
use crate::{
    store::{self, CredentialKind, Holder, Store},
    util::sync::{Turns, lock},
};

const REUSED_FOR: Duration = Duration::from_millis(20);
/// How exact the time of a credential's last use is, and so how often it is written.
const USE_PRECISION_MS: i64 = 60_000;
const TIDY_INTERVAL: Duration = Duration::from_millis(250);

/// Both tables hold only valid credentials, and are emptied at each tidying.
#[derive(Default)]
pub(crate) struct Holders {
    recent: Mutex<HashMap<Presented, Recent>>,
    unrecorded_uses: Mutex<HashMap<Presented, Timestamp>>,
    /// Each of the [`Store::access_changes`] up to this one is committed or undone.
    ended_changes: AtomicU64,
    reading: Turns,
}

struct Recent {
    holder: Arc<Holder>,
    read_at: Instant,
    changes: u64,
}

impl Holders {
    /// `None` unless the credential is valid now.
    pub(crate) async fn find(
        &self,
        store: &Store,
        presented: &Presented,
    ) -> Result<Option<Arc<Holder>>, store::Error> {
        let (now, asked_at) = (Timestamp::now(), Instant::now());
        let is_current = |holder: &Arc<Holder>| holder.terms.expires_at.is_none_or(|end| now < end);
        let recent = || {
            let recent = lock(&self.recent);
            let recent = recent.get(presented).filter(|recent| {
                recent.changes == store.access_changes() && asked_at - recent.read_at < REUSED_FOR
            });
            recent.map(|recent| Some(recent.holder.clone()).filter(is_current))
        };
        if let Some(holder) = recent() {
            return Ok(holder);
        }
        // One of the calls that come together reads for them all.
        let _turn = self.reading.take(presented).await;
        if let Some(holder) = recent() {
            return Ok(holder);
        }

        let (changes, read_at) = (store.access_changes(), Instant::now());
        let is_reusable = self.ended_changes.load(Ordering::SeqCst) == changes;
        let holder = store.holder(presented.kind, &presented.digest).await?;
        let Some(holder) = holder.map(Arc::new).filter(is_current) else { return Ok(None) };
        if holder.terms.last_used_at.is_none_or(|last| now.0 - last.0 >= USE_PRECISION_MS) {
            lock(&self.unrecorded_uses).insert(presented.clone(), now);
        }
        if is_reusable {
            let recent = Recent { holder: holder.clone(), read_at, changes };
            lock(&self.recent).insert(presented.clone(), recent);
        }
        Ok(Some(holder))
    }

    pub(super) async fn run(&self, store: &Store) {
        loop {
            tokio::time::sleep(TIDY_INTERVAL).await;
            if let Err(error) = self.tidy(store).await {
                tracing::warn!(%error, "cannot record the use of sessions and tokens");
            }
        }
    }

    async fn tidy(&self, store: &Store) -> Result<(), store::Error> {
        lock(&self.recent).clear();
        let uses = mem::take(&mut *lock(&self.unrecorded_uses));
        let changes = store.access_changes();
        if uses.is_empty() && self.ended_changes.load(Ordering::SeqCst) == changes {
            return Ok(());
        }
        // There is one write lock, so whoever made those changes has let go of it by now.
        let mut transaction = store.begin().await?;
        self.ended_changes.store(changes, Ordering::SeqCst);
        for (Presented { kind, digest }, at) in uses {
            let renewed = (kind == CredentialKind::Session).then_some(at.0 + SESSION_IDLE_MS);
            transaction.record_use(&digest, at, renewed.map(Timestamp)).await?;
        }
        transaction.commit().await
    }
}
