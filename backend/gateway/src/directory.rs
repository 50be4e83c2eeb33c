//! The users and groups that dispatchers pick from, kept in memory for search.

mod index;

use std::sync::Arc;

use tokio::sync::Mutex;

pub(crate) use self::index::Index;
use crate::store::{self, Store};

pub(crate) struct Directory {
    store: Store,
    /// With the version that it was built from.
    cached: Mutex<Option<(i64, Arc<Index>)>>,
}

impl Directory {
    pub(crate) fn new(store: Store) -> Self {
        Self { store, cached: Mutex::default() }
    }

    /// As the database now has it, whichever process changed it last.
    pub(crate) async fn current(&self) -> Result<Arc<Index>, store::Error> {
        let version = self.store.directory_version().await?;
        let mut cached = self.cached.lock().await;
        if let Some((_, index)) = cached.as_ref().filter(|(built_from, _)| *built_from >= version) {
            return Ok(index.clone());
        }
        let entries = self.store.directory().await?;
        let index = Arc::new(tokio::task::block_in_place(|| Index::new(entries)));
        *cached = Some((version, index.clone()));
        Ok(index)
    }
}
