//! Connections to a SQLite file.

use std::{io::ErrorKind, path::Path, time::Duration};

use sqlx::{
    SqlitePool, SqliteTransaction,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};

use super::{
    KEPT_STATEMENTS, LOCK_PATIENCE, LOOKUP_READERS, READERS, Store, migrations,
    sql::{Pool, query},
};
use crate::util::files;

/// At this length the writer finishes the checkpoint itself, so that the WAL can start anew.
const WAL_PAGES: &str = "4000";
const CHECKPOINT_INTERVAL: Duration = Duration::from_millis(150);

impl Store {
    /// Copies the WAL into the database beside the writer, whose commits would otherwise wait for
    /// that. A commit is durable without it.
    pub(crate) async fn keep_checkpointed(self) {
        let Pool::Sqlite(_) = self.readers else { return std::future::pending().await };
        loop {
            tokio::time::sleep(CHECKPOINT_INTERVAL).await;
            if let Err(error) = query("PRAGMA wal_checkpoint(PASSIVE)").execute(&self.readers).await
            {
                tracing::debug!(%error, "cannot make a checkpoint");
            }
        }
    }
}

/// Opens the readers, the lookups and the writer.
pub(super) async fn open(path: &Path) -> anyhow::Result<[Pool; 3]> {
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
    let writing = options
        .clone()
        .journal_mode(SqliteJournalMode::Wal)
        .statement_cache_capacity(KEPT_STATEMENTS)
        .pragma("temp_store", "memory")
        .pragma("wal_autocheckpoint", WAL_PAGES);
    let writer = pool(1).connect_lazy_with(writing);
    // Migration takes the write lock, because a command and the gateway may both start first.
    let mut transaction = first_transaction(&writer).await?;
    migrations::run(migrations::SQLITE, &mut *transaction).await?;
    transaction.commit().await?;
    let reading = |size| pool(size).connect_lazy_with(options.clone().pragma("query_only", "on"));
    Ok([reading(READERS), reading(LOOKUP_READERS), writer].map(Pool::Sqlite))
}

/// Begins the first transaction, with retries: SQLite does not wait for its lock while another
/// process turns a new file to WAL mode.
async fn first_transaction(writer: &SqlitePool) -> sqlx::Result<SqliteTransaction<'static>> {
    const SQLITE_BUSY: &str = "5";
    let mut retries = 0..5;
    loop {
        match writer.begin_with("BEGIN IMMEDIATE").await {
            Err(sqlx::Error::Database(error))
                if error.code().is_some_and(|code| code == SQLITE_BUSY)
                    && retries.next().is_some() =>
            {
                tokio::time::sleep(Duration::from_millis(fastrand::u64(20..200))).await;
            }
            result => return result,
        }
    }
}
