//! Copies the entries in memory to the database.

use std::time::{Duration, Instant};

use anyhow::Result;
use shared::{RecordingState, Transmission, TransmissionId};
use tokio::time::{MissedTickBehavior, interval, timeout};

use super::{
    Transmissions,
    entry::{Entry, Progress},
    recent::Shared,
};
use crate::{
    store::{Piece, TransmissionUpdate},
    util::{errors::one_line, sync::lock},
};

const INTERVAL: Duration = Duration::from_secs(1);
/// Alerts and calls that are waiting for the database get this long to go first.
const GIVING_WAY: Duration = Duration::from_millis(250);
/// Recording is said to be behind when nothing could be stored for this long.
const BEHIND: Duration = Duration::from_secs(3);
/// How long a reader waits for what is on its way to the database.
const READER_PATIENCE: Duration = Duration::from_secs(2);
/// A commit takes no more entries and sound than this, so that no request waits long for the write lock.
const MOST_ENTRIES: usize = 256;
const MOST_BYTES: usize = 512 * 1024;

impl Transmissions {
    /// Stores what is new each second, and forgets what is old even while the database hangs.
    pub(crate) async fn run(&self) {
        let seconds = || {
            let mut seconds = interval(INTERVAL);
            seconds.set_missed_tick_behavior(MissedTickBehavior::Delay);
            seconds
        };
        let storing = async {
            let (mut seconds, mut is_failing) = (seconds(), false);
            loop {
                seconds.tick().await;
                let result = self.store().await;
                if let (Err(error), false) = (&result, is_failing) {
                    tracing::error!(
                        error = one_line(error),
                        "cannot store transmissions, which wait in memory"
                    );
                }
                is_failing = result.is_err();
            }
        };
        let trimming = async {
            let mut seconds = seconds();
            loop {
                seconds.tick().await;
                lock(&self.recent).trim(Instant::now());
            }
        };
        tokio::join!(storing, trimming);
    }

    /// Lets a reader of the database see what has been said so far, unless the database is in trouble.
    pub(crate) async fn catch_up(&self) {
        let _ = timeout(READER_PATIENCE, self.store()).await;
    }

    pub(crate) fn recording_state(&self) -> RecordingState {
        match *lock(&self.waiting_since) {
            _ if !self.parts.is_recording => RecordingState::Off,
            Some(since) if since.elapsed() >= BEHIND => RecordingState::Behind,
            _ => RecordingState::On,
        }
    }

    /// Stores what the database lacks. Cancelling it loses nothing.
    async fn store(&self) -> Result<()> {
        let _turn = self.storing.lock().await;
        let entries = Vec::from_iter(lock(&self.recent).unstored.values().cloned());
        let mut entries = entries.into_iter().peekable();
        while entries.peek().is_some() {
            lock(&self.waiting_since).get_or_insert_with(Instant::now);
            let _ = timeout(GIVING_WAY, self.parts.writer.stored()).await;
            let (mut updates, mut reached, mut bytes) = (Vec::new(), Vec::new(), 0);
            while updates.len() < MOST_ENTRIES
                && bytes < MOST_BYTES
                && let Some(entry) = entries.next()
            {
                let (update, progress) = self.update_of(&lock(&entry))?;
                bytes += update.sound.as_ref().map_or(0, |piece| piece.sealed.0.len());
                updates.push(update);
                reached.push((entry, progress));
            }
            let mut transaction = self.parts.store.begin().await?;
            transaction.save_transmissions(&updates).await?;
            transaction.commit().await?;
            self.note_stored(reached);
        }
        *lock(&self.waiting_since) = None;
        Ok(())
    }

    fn update_of(&self, entry: &Entry) -> Result<(TransmissionUpdate, Progress)> {
        let (Entry { stored, sound, .. }, progress) = (entry, entry.progress());
        let mut record = entry.record.clone();
        let mut hearings = std::mem::take(&mut record.calls);
        hearings.retain(|_| progress.roster != stored.roster);
        let sound = match sound.as_ref().and_then(|sound| sound.get(stored.bytes..)) {
            _ if !record.recorded || progress.ms == stored.ms => None,
            Some(frames) => {
                let sealed =
                    self.parts.vault.seal_bytes(&purpose(record.id, stored.ms), frames.to_vec())?;
                Some(Piece { from_ms: stored.ms, sealed })
            }
            None => {
                record = Transmission { unrecorded_ms: progress.ms - stored.ms, ..record };
                None
            }
        };
        Ok((TransmissionUpdate { record, hearings, sound }, progress))
    }

    fn note_stored(&self, reached: Vec<(Shared, Progress)>) {
        let mut recent = lock(&self.recent);
        for (entry, progress) in reached {
            let mut entry = lock(&entry);
            entry.stored = progress;
            if progress.is_complete && progress.roster == entry.progress().roster {
                recent.unstored.remove(&entry.record.id);
            }
        }
    }
}

/// Names what a piece is sealed for, so that it opens in no other place.
pub(super) fn purpose(id: TransmissionId, from_ms: u32) -> String {
    format!("recording {id} {from_ms}")
}
