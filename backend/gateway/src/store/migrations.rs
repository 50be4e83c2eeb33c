//! Brings the schema up to date. A released migration is never edited: its checksum is stored.

use std::ops::Deref;

use anyhow::{Result, bail};
use sqlx::{
    Acquire, SqlSafeStr,
    migrate::{Migrate, MigrateError, Migration, MigrationType, Migrator},
};

/// The migrations' names and SQL, in order. A migration's version is its place here, from 1.
type Migrations = &'static [(&'static str, &'static str)];

macro_rules! migrations {
    ($folder:literal: $($name:literal),+ $(,)?) => {
        &[$((
            $name,
            include_str!(concat!("../../../../migrations/", $folder, "/", $name, ".sql")),
        )),+]
    };
}

pub(super) const SQLITE: Migrations = migrations!["sqlite":
    "0001_accounts",
    "0002_directory",
    "0003_requests",
    "0004_affiliation",
    "0005_calls",
    "0006_batches",
    "0007_webhooks",
    "0008_history",
    "0009_board",
    "0010_profiles",
    "0011_recent_requests",
    "0012_chat_groups",
    "0013_protection",
    "0014_desk_boards",
    "0015_transmissions",
    "0016_accountability",
    "0017_control_room",
    "0018_patches_and_texts",
];

pub(super) const POSTGRES: Migrations = migrations!["postgres":
    "0001_schema",
    "0002_chat_groups",
    "0003_protection",
    "0004_desk_boards",
    "0005_transmissions",
    "0006_accountability",
    "0007_control_room",
    "0008_patches_and_texts",
];

pub(super) async fn run<'c>(
    migrations: Migrations,
    connection: impl Acquire<'c, Connection: Deref<Target: Migrate>>,
) -> Result<()> {
    let migrations = (1..).zip(migrations).map(|(version, &(name, sql))| {
        Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), false)
    });
    match Migrator::with_migrations(migrations.collect()).run(connection).await {
        Err(MigrateError::VersionMissing(_)) => bail!("a newer mcptt-dispatch has upgraded it"),
        result => Ok(result?),
    }
}
