//! Gives an account the rights of the user profile that has its MCPTT ID.

use mcptt::documents::{Document, mirror_rights};
use shared::{AccountName, Change, ChangeAction, ChangeSubject, EventType, FieldChange, Rights};

use super::{Batch, changes};
use crate::{
    accounts,
    feed::Follower,
    store::{self, Store, StoredAccount, Transaction},
};

/// An account whose rights differ from its profile's.
pub(super) struct Mirroring {
    /// With its new rights.
    account: StoredAccount,
    difference: FieldChange,
}

/// For accounts that were created, or given their ID, after their profile was imported.
pub(crate) async fn catch_up(store: &Store) -> Result<(), store::Error> {
    if store.moved_profiles().await?.is_empty() {
        return Ok(());
    }
    let mut transaction = store.begin().await?;
    // Read again, now that nobody else can write.
    for profile in store.moved_profiles().await? {
        if let Some(name) = &profile.account
            && let Some(account) = transaction.account(name).await?
            && let Some(mirroring) = Mirroring::new(account, &profile.rights)
        {
            mirroring.save(&mut transaction, None).await?;
        }
        transaction.mark_profile_mirrored(&profile.id).await?;
    }
    transaction.commit().await
}

/// Catches up after each change to an account.
pub(crate) async fn follow(store: Store, mut log: Follower) {
    loop {
        if log.next_patiently().await.kind == EventType::AccountUpdated
            && let Err(error) = catch_up(&store).await
        {
            tracing::error!(%error, "cannot give an account the rights of its profile");
        }
    }
}

impl Mirroring {
    pub(super) async fn all_for(batch: &Batch, store: &Store) -> Result<Vec<Self>, store::Error> {
        let mirroring = |account: StoredAccount| {
            let profile = batch.documents.iter().rev().find_map(|document| match &**document {
                Document::Profile(it) if Some(&it.user.id) == account.mcptt_id.as_ref() => Some(it),
                _ => None,
            })?;
            Self::new(account, &profile.rights)
        };
        Ok(store.accounts().await?.into_iter().filter_map(mirroring).collect())
    }

    pub(super) fn change(&self) -> Change {
        Change {
            action: ChangeAction::Changed,
            subject: ChangeSubject::Account,
            id: Some(self.account.name.to_string()),
            name: self.account.display_name.clone(),
            fields: vec![self.difference.clone()],
        }
    }

    pub(super) async fn save(
        &self,
        transaction: &mut Transaction,
        by: Option<&AccountName>,
    ) -> Result<(), store::Error> {
        transaction.save_account(&self.account).await?;
        let rights = self.difference.after.as_deref().unwrap_or("no rights");
        let change = format!("now with {rights}, by its user profile");
        accounts::log_change(transaction, &self.account.name, by, change).await
    }

    fn new(mut account: StoredAccount, of_profile: &Rights) -> Option<Self> {
        let rights = mirror_rights(&account.rights, of_profile);
        let difference = changes::of_rights(&account.rights, &rights)?;
        account.rights = rights;
        Some(Self { account, difference })
    }
}
