//! Changes the directory, the same from the API, the command line and XCAP.

use std::collections::HashSet;

use shared::{
    AccountName, Agency, ChangeAction, ChangeSubject, DirectoryUpdate, Entry, EventType,
    ImportReport, InvalidField, Loan, McpttId, Sharing, Timestamp,
};
use tokio::task::block_in_place;

use super::{
    Import,
    changes::{self, Tally},
    csv::MAX_ENTRIES,
    plan::Plan,
    rights::Mirroring,
};
use crate::store::{self, Contents, NewEvent, Store, StoredAccount, StoredEntry, Transaction};

const MAX_LOANS: usize = 20;
const LONGEST_LOAN_MS: i64 = 366 * 86_400_000;

/// Changes made on someone's behalf.
pub(crate) struct Editor<'a> {
    pub(crate) store: &'a Store,
    /// `None` for the command line and XCAP. An account of an agency changes only that agency's entries.
    pub(crate) by: Option<&'a StoredAccount>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("the directory would have {0} entries, and it holds at most {MAX_ENTRIES}")]
    Full(usize),
    #[error("the directory has no entry {0}")]
    NotFound(McpttId),
    #[error("{0} is not this agency's to change")]
    NotOwn(McpttId),
    #[error(transparent)]
    Invalid(#[from] InvalidField),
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
        let stored = self.own(id).await?;
        let (entry, mut tally) = (&stored.to_entry(), Tally::default());
        let fields = changes::of_entry(Some(entry), None);
        tally.record(changes::to_entry(ChangeAction::Removed, entry, fields));
        transaction.remove_entry(&stored).await?;
        self.log(&mut transaction, Vec::new(), &tally).await?;
        Ok(transaction.commit().await?)
    }

    /// Shares an entry with another agency until a time, or ends that.
    pub(crate) async fn share(&self, id: &McpttId, sharing: Sharing) -> Result<(), Error> {
        let (Sharing { agency, until }, now) = (sharing, Timestamp::now());
        if until.is_some_and(|until| !(1..=LONGEST_LOAN_MS).contains(&(until.0 - now.0))) {
            return Err(
                InvalidField::new("until", "must be in the future, and within a year").into()
            );
        }
        self.change_loans(id, |entry| {
            entry.shared_with.retain(|loan| loan.agency != agency);
            let refusal = match &entry.agency {
                None => "needs no sharing: an entry with no agency is everyone's".to_owned(),
                Some(own) if *own == agency => "is the entry's own".to_owned(),
                _ if entry.shared_with.len() >= MAX_LOANS => {
                    format!("is one more than {MAX_LOANS}")
                }
                _ => {
                    entry.shared_with.extend(until.map(|until| Loan { agency, until }));
                    return Ok(());
                }
            };
            Err(InvalidField::new("agency", refusal))
        })
        .await
    }

    /// Records the end of an entry's loans that have run out.
    pub(crate) async fn end_loans(&self, id: &McpttId) -> Result<(), Error> {
        self.change_loans(id, |entry| {
            entry.shared_with.retain(|loan| loan.until > Timestamp::now());
            Ok(())
        })
        .await
    }

    async fn change_loans(
        &self,
        id: &McpttId,
        change: impl FnOnce(&mut Entry) -> Result<(), InvalidField>,
    ) -> Result<(), Error> {
        let mut transaction = self.store.begin().await?;
        let stored = self.own(id).await?;
        let (before, mut after, mut tally) =
            (stored.to_entry(), stored.to_entry(), Tally::default());
        change(&mut after)?;
        let fields = changes::of_entry(Some(&before), Some(&after));
        tally.record(changes::to_entry(ChangeAction::Changed, &after, fields));
        if tally.counts.total() > 0 {
            let entries = vec![StoredEntry::new(after, stored.name_rank)];
            transaction.save_directory(&Contents { entries, ..Contents::default() }).await?;
            self.log(&mut transaction, Vec::new(), &tally).await?;
        }
        Ok(transaction.commit().await?)
    }

    async fn own(&self, id: &McpttId) -> Result<StoredEntry, Error> {
        let entry = self.store.directory_excerpt(&[id]).await?.entries.pop();
        let entry = entry.ok_or_else(|| Error::NotFound(id.clone()))?;
        self.may_change(entry.agency()).then_some(entry).ok_or_else(|| Error::NotOwn(id.clone()))
    }

    fn may_change(&self, owner: Option<&Agency>) -> bool {
        self.by.and_then(|by| by.agency.as_ref()).is_none_or(|own| Some(own) == owner)
    }

    fn author(&self) -> Option<&AccountName> {
        self.by.map(|by| &by.name)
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
            mirroring.save(&mut transaction, self.author()).await?;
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
        if !self.may_change(None) {
            let ids: HashSet<_> = import.rows.iter().map(|row| &row.entry.id).collect();
            let listed = stored.entries.iter().map(|entry| (&entry.id, entry.agency()));
            let removed =
                stored.removed.iter().filter_map(|(id, it)| Some((id, Some(&it.as_ref()?.agency))));
            let mut owners = listed.chain(removed);
            if let Some((id, _)) =
                owners.find(|(id, owner)| ids.contains(id) && !self.may_change(*owner))
            {
                return Err(Error::NotOwn(id.clone()));
            }
        }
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
            DirectoryUpdate { by: self.author().cloned(), sources, counts: tally.counts, changes };
        transaction.log(NewEvent::new(EventType::DirectoryUpdated, None, &update)).await
    }
}

fn report(import: &Import, tally: &Tally) -> ImportReport {
    let changes = tally.listed().cloned().collect();
    ImportReport { dry_run: false, files: import.files.clone(), counts: tally.counts, changes }
}
