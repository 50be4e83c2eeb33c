//! Changes the directory, the same from the API, the command line and XCAP.

use shared::{
    AccountName, ChangeAction, ChangeSubject, DirectoryUpdate, EventType, ImportReport, McpttId,
};
use tokio::task::block_in_place;

use super::{
    Import,
    changes::{self, Tally},
    csv::MAX_ENTRIES,
    plan::Plan,
    rights::Mirroring,
};
use crate::store::{self, Contents, NewEvent, Store, Transaction};

/// Changes made on someone's behalf.
pub(crate) struct Editor<'a> {
    pub(crate) store: &'a Store,
    /// `None` for the command line and XCAP.
    pub(crate) by: Option<&'a AccountName>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("the directory would have {0} entries, and it holds at most {MAX_ENTRIES}")]
    Full(usize),
    #[error("the directory has no entry {0}")]
    NotFound(McpttId),
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl Editor<'_> {
    /// Says what [`Self::import`] would do.
    pub(crate) async fn preview(&self, import: &Import) -> Result<ImportReport, Error> {
        let (_, Plan { mut tally, .. }) = self.plan(import).await?;
        for mirroring in Mirroring::all_for(import, self.store).await? {
            tally.record(mirroring.change());
        }
        Ok(ImportReport { dry_run: true, ..report(import, &tally) })
    }

    /// All or nothing.
    pub(crate) async fn import(&self, import: &Import) -> Result<ImportReport, Error> {
        self.import_from(import.files.iter().map(|file| file.name.clone()).collect(), import).await
    }

    pub(crate) async fn remove(&self, id: &McpttId) -> Result<(), Error> {
        let mut transaction = self.store.begin().await?;
        let excerpt = self.store.directory_excerpt(&[id]).await?;
        let entry = &excerpt.entries.first().ok_or_else(|| Error::NotFound(id.clone()))?.to_entry();
        let mut tally = Tally::default();
        let fields = changes::of_entry(Some(entry), None);
        tally.record(changes::to_entry(ChangeAction::Removed, entry, fields));
        transaction.remove_entry(id).await?;
        self.log(&mut transaction, Vec::new(), &tally).await?;
        Ok(transaction.commit().await?)
    }

    pub(super) async fn import_from(
        &self,
        sources: Vec<String>,
        import: &Import,
    ) -> Result<ImportReport, Error> {
        // Requests need the write lock too, so the slow part comes before it, and is done again
        // under it only if someone else has changed the directory meanwhile.
        let (version, mut plan) = self.plan(import).await?;
        let mut transaction = self.store.begin().await?;
        if self.store.directory_version().await? != version {
            drop(plan);
            (_, plan) = self.plan(import).await?;
        }
        if plan.writes != Contents::default() {
            transaction.save_directory(&plan.writes).await?;
        }
        for mirroring in Mirroring::all_for(import, self.store).await? {
            mirroring.save(&mut transaction, self.by).await?;
            plan.tally.record(mirroring.change());
        }
        if plan.tally.counts.total() > 0 {
            self.log(&mut transaction, sources, &plan.tally).await?;
        }
        transaction.commit().await?;
        Ok(report(import, &plan.tally))
    }

    /// With the version that it was made against.
    async fn plan(&self, import: &Import) -> Result<(i64, Plan), Error> {
        let (version, stored) = self.store.directory().await?;
        let plan = block_in_place(move || Plan::new(stored, import));
        if plan.size > MAX_ENTRIES { Err(Error::Full(plan.size)) } else { Ok((version, plan)) }
    }

    async fn log(
        &self,
        transaction: &mut Transaction,
        sources: Vec<String>,
        tally: &Tally,
    ) -> Result<(), store::Error> {
        // Everyone gets this event, and other people's rights are for admins to see.
        let is_public = |it| !matches!(it, ChangeSubject::Profile | ChangeSubject::Account);
        let changes = tally.listed().filter(|change| is_public(change.subject)).cloned().collect();
        let update =
            DirectoryUpdate { by: self.by.cloned(), sources, counts: tally.counts, changes };
        transaction.log(NewEvent::new(EventType::DirectoryUpdated, None, &update)).await
    }
}

fn report(import: &Import, tally: &Tally) -> ImportReport {
    let changes = tally.listed().cloned().collect();
    ImportReport { dry_run: false, files: import.files.clone(), counts: tally.counts, changes }
}
