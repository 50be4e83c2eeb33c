//! The last position that each user has reported (TS 24.379 13).

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use mcptt::{Coordinates, ReportFilter};
use shared::{AccountName, McpttId, Position, Sighting, Timestamp};
use tokio::sync::watch;

use super::directory::Directory;
use crate::{
    events::writer::Writer,
    store::{self, Store},
    util::sync::lock,
};

/// Memory holds the positions of at most this many users. The database has the others'.
const MAX_IN_MEMORY: usize = 50_000;

pub(crate) type LastPositions = HashMap<McpttId, Sighting>;

pub(crate) struct Locations {
    last: watch::Sender<LastPositions>,
    reports: Mutex<ReportFilter>,
    /// A position that is older than this has left the history, and is not shown either.
    retention: Option<Duration>,
    store: Store,
    directory: Arc<Directory>,
    writer: Writer,
}

impl Locations {
    pub(crate) async fn recover(
        store: Store,
        directory: Arc<Directory>,
        writer: Writer,
        retention: Option<Duration>,
    ) -> Result<Self, store::Error> {
        let stored = store.latest_sightings(MAX_IN_MEMORY as u32).await?;
        // A user whose ID was spelt in two ways has two rows, and the newer must come last.
        let stored = stored.into_iter().rev();
        let last = watch::Sender::new(stored.map(|it| (it.user.clone(), it)).collect());
        Ok(Self { last, reports: Mutex::default(), retention, store, directory, writer })
    }

    /// Takes a report that has reached a desk. Returns `None` if another desk had it first.
    pub(crate) fn report(
        &self,
        desk: &AccountName,
        user: &McpttId,
        coordinates: Coordinates,
    ) -> Option<Position> {
        lock(&self.reports).is_new(Instant::now(), desk, user, coordinates).then_some(())?;
        let Coordinates { latitude, longitude } = coordinates;
        let position = Position { latitude, longitude, at: Timestamp::now() };
        let sighting =
            Sighting { user: user.clone(), user_name: self.directory.name_at_hand(user), position };
        self.last.send_modify(|last| {
            if last.len() >= MAX_IN_MEMORY && !last.contains_key(user) {
                forget_oldest_tenth(last);
            }
            last.insert(user.clone(), sighting.clone());
        });
        self.writer.record_position(sighting);
        Some(position)
    }

    /// Gives a user's last position from memory.
    pub(crate) fn at_hand(&self, user: &McpttId) -> Option<Sighting> {
        let is_kept = |it: &&Sighting| {
            self.retention.is_none_or(|span| it.position.at >= Timestamp::now().before(span))
        };
        self.last.borrow().get(user).filter(is_kept).cloned()
    }

    /// Gives a user's last position, from the database if memory has none and that answers.
    pub(crate) async fn last(&self, user: &McpttId) -> Option<Sighting> {
        match self.at_hand(user) {
            Some(sighting) => Some(sighting),
            None => self.store.promptly(self.store.sighting(user)).await?,
        }
    }

    /// Wakes when any user has reported.
    pub(crate) fn changes(&self) -> watch::Receiver<LastPositions> {
        self.last.subscribe()
    }
}

fn forget_oldest_tenth(last: &mut LastPositions) {
    let mut by_age: Vec<_> = last.values().map(|it| (it.position.at, it.user.clone())).collect();
    let (oldest, ..) = by_age.select_nth_unstable(last.len() / 10);
    for (_, user) in oldest {
        last.remove(user);
    }
}
