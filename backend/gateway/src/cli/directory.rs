//! `import` and `export`.

use std::{
    fs::File,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use clap::Args;
use shared::{Change, ChangeAction, FieldChange, ImportReport, MAX_IMPORT_BYTES};

use crate::{
    config::Config,
    features::directory::{Directory, Editor, Import, csv},
    store::{Store, StoredEntry},
};

#[derive(Args)]
pub(super) struct ImportOptions {
    /// CSV files, user profiles, group documents or a service configuration
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
}

pub(super) async fn import(options: ImportOptions, config: &Config) -> Result<()> {
    let mut import = Import::default();
    for path in &options.files {
        let name = path.display().to_string();
        let bytes = read(path).with_context(|| format!("cannot read {name}"))?;
        import = import.with_file(&name, &bytes)?;
    }
    let store = Store::open(&config.database.url).await?;
    let editor = Editor { store: &store, by: None };
    let report = match options.dry_run {
        true => editor.preview(&import).await?,
        false => editor.import(&import).await?,
    };
    store.close().await;
    super::print(describe(&report))
}

pub(super) async fn export(config: &Config) -> Result<()> {
    let store = Store::open(&config.database.url).await?;
    let index = Directory::new(store.clone()).current().await?;
    crate::events::audit::exporting(&store, None, "directory.csv", "").await?;
    store.close().await;
    let file = csv::export(index.entries().map(StoredEntry::to_entry))?;
    io::stdout().write_all(&file).context("cannot write to standard output")
}

/// One byte more than is allowed shows that there are too many.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_IMPORT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn describe(ImportReport { dry_run, files, counts, changes }: &ImportReport) -> String {
    let notes = files
        .iter()
        .flat_map(|file| file.notes.iter().map(move |note| format!("note: {}: {note}", file.name)));
    let mut lines: Vec<_> = changes.iter().map(describe_change).collect();
    if counts.total() > changes.len() {
        lines.push(format!("… and {} more", counts.total() - changes.len()));
    }
    lines.extend(notes);
    let (added, changed, unchanged) = (counts.added, counts.changed, counts.unchanged);
    lines.push(match dry_run {
        true => format!("Dry run: {added} to add, {changed} to change, {unchanged} unchanged."),
        false => format!("Imported: {added} added, {changed} changed, {unchanged} unchanged."),
    });
    lines.join("\n")
}

fn describe_change(change: &Change) -> String {
    let value = |it: &Option<String>| it.as_ref().map_or("none".into(), |it| format!("\"{it}\""));
    let fields =
        change.fields.iter().map(|FieldChange { field, before, after }| match change.action {
            ChangeAction::Added => format!("{field} {}", value(after)),
            _ => format!("{field} {} → {}", value(before), value(after)),
        });
    let sign = if change.action == ChangeAction::Added { '+' } else { '~' };
    let id = change.id.as_ref().map(|id| format!(" {id}")).unwrap_or_default();
    format!("{sign} {}{id}: {}", change.subject, fields.collect::<Vec<_>>().join(", "))
}
