//! The database, and the only place with SQL.
//!
//! Reads are methods of [`Store`] and see what is committed. Writes are methods of
//! [`Transaction`], which holds the database's one write lock from its start, so what it reads
//! cannot change under it, even from another process.

mod accounts;
mod audit;
pub(crate) mod batches;
mod board;
mod calls;
mod chain;
mod columns;
mod credentials;
mod desk_groups;
mod directory;
mod events;
mod favourites;
mod history;
mod migrations;
mod requests;
mod retention;
mod reviews;
mod traces;
mod verification;
pub(crate) mod webhooks;

use std::{
    fs::{File, TryLockError},
    io::ErrorKind,
    path::Path,
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, bail};
use sqlx::{
    Sqlite, SqlitePool,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};
use tokio::sync::Notify;

pub(crate) use self::{accounts::*, credentials::*, directory::*, events::*, history::*};
use crate::files;

pub(crate) type Error = sqlx::Error;
type Result<T> = std::result::Result<T, Error>;

/// How long a write waits for another process's to finish.
const LOCK_PATIENCE: Duration = Duration::from_secs(10);
const READERS: u32 = 4;

#[derive(Clone)]
pub(crate) struct Store {
    readers: SqlitePool,
    writer: SqlitePool,
    commits: Arc<Notify>,
}

/// Dropping it without [`Transaction::commit`] undoes it.
pub(crate) struct Transaction {
    sql: sqlx::Transaction<'static, Sqlite>,
    commits: Arc<Notify>,
    /// The end of the event log, once this transaction has read it.
    head: Option<shared::Head>,
}

/// Held by the one gateway that serves a database. The system releases it if the process dies.
pub(crate) struct ServingLock(#[expect(dead_code, reason = "closing the file unlocks it")] File);

impl Store {
    /// Creates and migrates the database if need be.
    pub(crate) async fn open(path: &Path) -> anyhow::Result<Self> {
        let opened = Self::connect(path).await;
        opened.with_context(|| format!("cannot open the database {}", path.display()))
    }

    pub(crate) async fn begin(&self) -> Result<Transaction> {
        let sql = self.writer.begin_with("BEGIN IMMEDIATE").await?;
        Ok(Transaction { sql, commits: self.commits.clone(), head: None })
    }

    /// Returns when this process has committed something since the last call. For one caller.
    pub(crate) async fn committed(&self) {
        self.commits.notified().await;
    }

    /// Writes the database as it is at one moment into an empty file. Writers go on meanwhile.
    pub(crate) async fn copy_into(&self, file: &Path) -> Result<()> {
        let copy = sqlx::query("VACUUM INTO $1").bind(file.to_string_lossy());
        copy.execute(&self.writer).await.map(drop)
    }

    pub(crate) async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }

    async fn connect(path: &Path) -> anyhow::Result<Self> {
        match files::create_private(path) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error.into()),
            _ => {}
        }
        let options = SqliteConnectOptions::new()
            .filename(path)
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(LOCK_PATIENCE);
        let pool = |size| {
            SqlitePoolOptions::new()
                .max_connections(size)
                .acquire_timeout(LOCK_PATIENCE)
                .test_before_acquire(false)
                .idle_timeout(None)
                .max_lifetime(None)
        };
        let writer =
            pool(1).connect_lazy_with(options.clone().journal_mode(SqliteJournalMode::Wal));
        migrations::run(&writer).await?;
        let readers = pool(READERS).connect_lazy_with(options.pragma("query_only", "on"));
        Ok(Self { readers, writer, commits: Arc::default() })
    }
}

impl Transaction {
    /// Returns once it is on the disk.
    pub(crate) async fn commit(self) -> Result<()> {
        self.sql.commit().await?;
        self.commits.notify_one();
        Ok(())
    }
}

impl ServingLock {
    /// A second gateway would take the first one's requests for leftovers of a crash.
    pub(crate) fn acquire(database: &Path) -> anyhow::Result<Self> {
        let path = database.with_added_extension("lock");
        let cannot_lock = || format!("cannot lock {}", path.display());
        let file = File::create(&path).with_context(cannot_lock)?;
        match file.try_lock() {
            Ok(()) => Ok(Self(file)),
            Err(TryLockError::WouldBlock) => {
                bail!("another gateway is serving the database {}", database.display())
            }
            Err(TryLockError::Error(error)) => Err(error).with_context(cannot_lock),
        }
    }
}
