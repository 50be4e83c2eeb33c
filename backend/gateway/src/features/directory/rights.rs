//! Gives an account the rights of the user profile that has its MCPTT ID.

use mcptt::documents::{Document, mirror_rights};
use shared::{AccountName, Change, ChangeAction, ChangeSubject, FieldChange, Rights};

use super::{Batch, changes};
use crate::{
    access::accounts,
    store::{self, Store, StoredAccount, Transaction},
};

/// An account whose rights differ from its profile's.
pub(super) struct Mirroring {
    /// With its new rights.
    account: StoredAccount,
    difference: FieldChange,
}

/// For a saved account that has just been given its ID, which a stored profile may have too.
pub(crate) async fn adopt_profile(
    transaction: &mut Transaction,
    account: StoredAccount,
) -> Result<StoredAccount, store::Error> {
    let Some(id) = &account.mcptt_id else { return Ok(account) };
    let rights = transaction.rights_of_profile(id).await?;
    let Some(mirroring) = rights.and_then(|rights| Mirroring::new(account.clone(), &rights)) else {
        return Ok(account);
    };
    mirroring.save(transaction, None).await?;
    Ok(mirroring.account)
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
