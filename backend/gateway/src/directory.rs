//! The users and groups that dispatchers pick from, and the documents that describe them.
//!
//! Files and XCAP answers are read into a [`Batch`]. An [`Editor`] compares that with what is
//! stored, and writes the difference in one transaction. Searches use an [`Index`] in memory.

mod batch;
mod changes;
pub(crate) mod csv;
mod editor;
mod index;
mod plan;
pub(crate) mod rights;
pub(crate) mod xcap;

use std::sync::{Arc, RwLock};

use shared::{EventType, McpttId, Named};
use tokio::sync::Mutex;

pub(crate) use self::{
    batch::{Batch, FileError},
    editor::{Editor, Error},
    index::{Index, View},
};
use crate::{
    feed::Follower,
    store::{self, Store},
    sync,
};

pub(crate) struct Directory {
    store: Store,
    /// With the version that it was built from.
    cached: RwLock<Option<(i64, Arc<Index>)>>,
    building: Mutex<()>,
}

impl Directory {
    pub(crate) fn new(store: Store) -> Self {
        Self { store, cached: RwLock::default(), building: Mutex::default() }
    }

    /// As the database now has it, whichever process changed it last. After a change this waits
    /// for a new index, so whatever is urgent uses [`Self::excerpt`].
    pub(crate) async fn current(&self) -> Result<Arc<Index>, store::Error> {
        let version = self.store.directory_version().await?;
        let _turn = self.building.lock().await;
        if let Some((_, index)) = self.cached().filter(|(built_from, _)| *built_from >= version) {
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

    /// From the last index that was built. It waits for nothing, not even the database.
    pub(crate) fn name_at_hand(&self, id: &McpttId) -> Option<String> {
        Some(self.cached()?.1.get(id)?.name.clone())
    }

    pub(crate) fn named(&self, id: &McpttId) -> Named {
        Named { id: id.clone(), name: self.name_at_hand(id) }
    }

    /// An index of these entries alone, without members or profiles. It waits for no other.
    pub(crate) async fn excerpt(&self, ids: &[&McpttId]) -> Result<Index, store::Error> {
        self.store.directory_excerpt(ids).await.map(Index::new)
    }

    /// Builds each index before a search asks for it.
    pub(crate) async fn follow(&self, mut log: Follower) {
        loop {
            if let Err(error) = self.current().await {
                tracing::error!(%error, "cannot read the directory");
            }
            while log.next_patiently().await.kind != EventType::DirectoryUpdated {}
        }
    }

    fn cached(&self) -> Option<(i64, Arc<Index>)> {
        sync::read(&self.cached).clone()
    }
}
