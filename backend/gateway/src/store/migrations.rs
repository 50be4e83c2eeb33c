//! Brings the schema up to date. A released migration is never edited: its checksum is stored.

use std::time::Duration;

use anyhow::{Result, bail};
use sqlx::{
    SqlSafeStr, SqlitePool,
    migrate::{MigrateError, Migration, MigrationType, Migrator},
};

macro_rules! migrations {
    ($($name:literal),+ $(,)?) => {
        [$(($name, include_str!(concat!("../../../../migrations/sqlite/", $name, ".sql")))),+]
    };
}

/// In order: a migration's version is its place here, from 1.
const MIGRATIONS: &[(&str, &str)] = &migrations![
    "0001_accounts",
    "0002_directory",
    "0003_requests",
    "0004_affiliation",
    "0005_calls",
    "0006_batches",
    "0007_webhooks",
    "0008_history",
    "0009_board"
];

pub(super) async fn run(writer: &SqlitePool) -> Result<()> {
    let migrations = (1..).zip(MIGRATIONS).map(|(version, &(name, sql))| {
        Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), false)
    });
    // Under the write lock, because a command and the gateway may both be the first to start.
    let mut transaction = begin(writer).await?;
    match Migrator::with_migrations(migrations.collect()).run(&mut *transaction).await {
        Err(MigrateError::VersionMissing(_)) => bail!("a newer mcptt-dispatch has upgraded it"),
        result => result?,
    }
    Ok(transaction.commit().await?)
}

/// SQLite does not wait for its lock while another process turns a new file to WAL mode.
async fn begin(writer: &SqlitePool) -> sqlx::Result<sqlx::SqliteTransaction<'static>> {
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
