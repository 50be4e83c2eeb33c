//! The command `backup`, which copies the database and its key file.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use clap::Args;

use crate::{
    config::{Config, Location},
    store::Store,
    util::files,
};

#[derive(Args)]
pub(super) struct Options {
    /// The copy, which is a SQLite file whichever the database is. The key's copy goes beside it, with the extension .key
    file: PathBuf,
    /// Leave the key out, where it is kept safe already
    #[arg(long)]
    without_key: bool,
}

pub(super) async fn run(Options { file, without_key }: Options, config: &Config) -> Result<()> {
    let (database, key_file, key_copy) =
        (&config.database.url, config.key_file(), file.with_extension("key"));
    if let Location::Sqlite(path) = database {
        ensure!(path.exists(), "there is no database at {database}");
    }
    ensure!(key_copy != file, "{} is where the key's copy would go", file.display());
    let has_key = !without_key && key_file.exists();
    for path in [Some(&file), has_key.then_some(&key_copy)].into_iter().flatten() {
        ensure!(!path.exists(), "{} exists already: nothing was written", path.display());
    }

    let store = Store::open(database).await?;
    // The copy has another name until it is whole, so half of one is never taken for a backup.
    let draft = file.with_added_extension(format!("{}.partial", std::process::id()));
    let copied = copy_database(&store, &draft).await;
    store.close().await;
    if copied.is_err() {
        drop(fs::remove_file(&draft));
    }
    copied.with_context(|| format!("cannot write {}", file.display()))?;
    if has_key {
        copy_key(&key_file, &key_copy)
            .with_context(|| format!("cannot write {}", key_copy.display()))?;
    }
    fs::rename(&draft, &file)?;

    super::print(format_args!("Copied the database to {}.", file.display()))?;
    if has_key {
        let key = key_copy.display();
        super::print(format_args!(
            "Copied its key to {key}. Whoever has both has the SIP passwords."
        ))?;
    }
    Ok(())
}

async fn copy_database(store: &Store, to: &Path) -> Result<()> {
    let file = files::create_private(to)?;
    store.back_up(to).await?;
    Ok(file.sync_all()?)
}

pub(super) fn copy_key(from: &Path, to: &Path) -> io::Result<()> {
    let mut copy = files::create_private(to)?;
    io::copy(&mut File::open(from)?, &mut copy)?;
    copy.sync_all()
}
