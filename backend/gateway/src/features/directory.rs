//! The users and groups that dispatchers pick from, and the documents that describe them.
//!
//! Files and XCAP answers are read into an [`Import`]. An [`Editor`] compares that with what is
//! stored, and writes the difference in one transaction. Searches use an [`Index`] in memory.

mod changes;
pub(crate) mod csv;
mod editor;
mod import;
mod index;
mod plan;
pub(crate) mod rights;
pub(crate) mod xcap;

use std::{
    sync::{Arc, RwLock},
    time::Instant,
};

use shared::{ALIAS_TAG, EntryKind, EventType, McpttId, Named};
use tokio::sync::{Mutex, MutexGuard};

pub(crate) use self::{
    editor::{Editor, Error},
    import::{FileError, Import},
    index::{Index, View},
};
use crate::{
    events::feed::Follower,
    store::{self, Store},
    util::sync,
};

pub(crate) struct Directory {
    store: Store,
    /// The last index, with the version of the directory that it was built from.
    cached: RwLock<Option<(i64, Arc<Index>)>>,
    building: Mutex<()>,
    importing: Mutex<()>,
    /// The stored version, and when the read that gave it began.
    last_seen: Mutex<Option<(i64, Instant)>>,
}

impl Directory {
    pub(crate) fn new(store: Store) -> Self {
        let (cached, building, importing, last_seen) = Default::default();
        Self { store, cached, building, importing, last_seen }
    }

    /// Returns the index as the database now has it, whichever process changed it last. After a
    /// change this waits for a new index, so whatever is urgent uses [`Self::excerpt`].
    pub(crate) async fn current(&self) -> Result<Arc<Index>, store::Error> {
        let version = self.version().await?;
        let _turn = self.building.lock().await;
        if let Some(index) = self.cached_as_of(version) {
            return Ok(index);
        }
        let (version, contents) = self.store.directory().await?;
        Ok(tokio::task::block_in_place(|| {
            let index = Arc::new(Index::new(contents));
            let mut cached = sync::write(&self.cached);
            let _old = cached.replace((version, index.clone()));
            drop(cached);
            index
        }))
    }

    /// Works like [`Self::current`], but returns the last index if the database is slow or away.
    pub(crate) async fn current_or_last(&self) -> Result<Arc<Index>, store::Error> {
        let version = self.store.promptly(self.version()).await;
        match self.cached_as_of(version.unwrap_or(i64::MIN)) {
            Some(index) => Ok(index),
            None => self.current().await.or_else(|error| self.at_hand().ok_or(error)),
        }
    }

    /// Waits for other imports of files and for the index that they outdated. Each takes as much
    /// memory as the directory itself, so they must not overlap.
    pub(crate) async fn turn_to_import(&self) -> Result<MutexGuard<'_, ()>, store::Error> {
        let turn = self.importing.lock().await;
        self.current().await?;
        Ok(turn)
    }

    /// The last index that was built. This waits for nothing, not even the database.
    pub(crate) fn at_hand(&self) -> Option<Arc<Index>> {
        self.cached().map(|(_, index)| index)
    }

    /// Looks a name up in the last index that was built.
    pub(crate) fn name_at_hand(&self, id: &McpttId) -> Option<String> {
        Some(self.at_hand()?.get(id)?.name().to_owned())
    }

    /// Whether the last index lists an ID as a functional alias.
    pub(crate) fn is_alias(&self, id: &McpttId) -> bool {
        self.at_hand()
            .is_some_and(|it| it.get(id).is_some_and(|it| it.tags().any(|it| it == ALIAS_TAG)))
    }

    pub(crate) fn kind_at_hand(&self, id: &McpttId) -> Option<EntryKind> {
        Some(self.at_hand()?.get(id)?.kind)
    }

    pub(crate) fn named(&self, id: &McpttId) -> Named {
        Named { id: id.clone(), name: self.name_at_hand(id) }
    }

    /// Returns an index that is current for these entries, except for their members and profiles.
    /// It never waits for a full index to be built.
    pub(crate) async fn excerpt(&self, ids: &[&McpttId]) -> Result<Arc<Index>, store::Error> {
        match self.cached_as_of(self.version().await?) {
            Some(index) => Ok(index),
            None => Ok(Arc::new(Index::new(self.store.directory_excerpt(ids).await?))),
        }
    }

    /// Builds each index before a search asks for it.
    pub(crate) async fn follow(&self, mut log: Follower) {
        loop {
            if let Err(error) = self.current().await {
                tracing::error!(%error, "cannot read the directory");
            }
            while !log.next().await.is(EventType::DirectoryUpdated) {}
        }
    }

    /// Reads the version as stored at some moment from now on. Concurrent callers share one read.
    async fn version(&self) -> Result<i64, store::Error> {
        let asked_at = Instant::now();
        let mut last_seen = self.last_seen.lock().await;
        if let Some((version, _)) = last_seen.filter(|(_, read_at)| *read_at > asked_at) {
            return Ok(version);
        }
        let read_at = Instant::now();
        let version = self.store.directory_version().await?;
        *last_seen = Some((version, read_at));
        Ok(version)
    }

    fn cached_as_of(&self, version: i64) -> Option<Arc<Index>> {
        self.cached().filter(|(built_from, _)| *built_from >= version).map(|(_, index)| index)
    }

    fn cached(&self) -> Option<(i64, Arc<Index>)> {
        sync::read(&self.cached).clone()
    }
}
