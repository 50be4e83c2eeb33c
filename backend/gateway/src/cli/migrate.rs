//! The command `migrate`, which copies a SQLite file into PostgreSQL.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;

use super::backup::copy_key;
use crate::{
    access::vault::Vault,
    config::{Config, Location},
    store::{ServingLock, Store},
};

#[derive(Args)]
pub(super) struct Options {
    /// The SQLite database, or a backup. Unless the key file is in place, its key is beside it,
    /// with the extension .key
    #[arg(long, value_name = "FILE")]
    from: PathBuf,
}

pub(super) async fn run(Options { from }: Options, config: &Config) -> Result<()> {
    let to = &config.database.url;
    ensure!(
        matches!(to, Location::Postgres(_)),
        "set database.url to the new postgres:// URL first"
    );
    ensure!(from.is_file(), "there is no database at {}", from.display());
    let (key_file, old_key) = (config.key_file(), from.with_extension("key"));
    let from = Location::Sqlite(from);
    let _source_lock = ServingLock::acquire(&from).await.context("stop the gateway first")?;
    let _target_lock = ServingLock::acquire(to).await.context("stop the gateway first")?;

    let (source, target) = (Store::open(&from).await?, Store::open(to).await?);
    let needs_key = !key_file.exists() && old_key.exists();
    Vault::open(if needs_key { &old_key } else { &key_file }, &source).await?;
    if needs_key {
        let cannot_write = || format!("cannot write {}", key_file.display());
        copy_key(&old_key, &key_file).with_context(cannot_write)?;
    }
    let rows = source.copy_to(&target).await.context("nothing was moved")?;
    source.close().await;
    target.close().await;
    super::print(format_args!(
        "Copied {rows} rows to {to}. Every node needs the key file {}.\n\
         {from} is as it was. Do not serve it again: it would register the same desks.",
        key_file.display()
    ))
}
