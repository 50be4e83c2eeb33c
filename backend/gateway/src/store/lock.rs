//! The lock that keeps a second gateway off a database. It would take the first one's requests for
//! leftovers of a crash.

use std::{
    fs::{File, TryLockError},
    path::Path,
};

use anyhow::{Context, Result};
use sqlx::PgConnection;

use super::{lease, postgres};
use crate::config::Location;

/// The lock of the process that serves. The system or the server releases it if the process dies.
#[expect(dead_code, reason = "closing either unlocks it")]
pub(crate) enum ServingLock {
    Sqlite(File),
    Postgres(PgConnection),
}

impl ServingLock {
    pub(crate) async fn acquire(database: &Location) -> Result<Self> {
        let lock = match database {
            Location::Sqlite(path) => {
                lock_file(&path.with_added_extension("lock"))?.map(Self::Sqlite)
            }
            Location::Postgres(options) => {
                let mut connection = postgres::connect(options).await?;
                lease::try_lock(&mut connection).await?.then_some(Self::Postgres(connection))
            }
        };
        lock.with_context(|| format!("another gateway is serving the database {database}"))
    }
}

fn lock_file(path: &Path) -> Result<Option<File>> {
    let cannot_lock = || format!("cannot lock {}", path.display());
    let file = File::create(path).with_context(cannot_lock)?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(error).with_context(cannot_lock),
    }
}
