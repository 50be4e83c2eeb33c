//! Gives an account the rights of the user profile that has its MCPTT ID.

use mcptt::documents::Document;
use shared::{AccountName, Change, ChangeAction, ChangeSubject, FieldChange, Rights};

use super::{Import, changes};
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

impl Mirroring {
    pub(super) async fn all_for(import: &Import, store: &Store) -> Result<Vec<Self>, store::Error> {
        let mirroring = |account: StoredAccount| {
            let profile = import.documents.iter().rev().find_map(|document| match &**document {
                Document::Profile(it) if Some(&it.user.id) == account.mcptt_id.as_ref() => Some(it),
                _ => None,
            })?;
            Self::new(account, profile.rights.as_ref()?)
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
        accounts::save_rights_of_profile(transaction, &self.account, by).await
    }

    fn new(mut account: StoredAccount, of_profile: &Rights) -> Option<Self> {
        let rights = accounts::rights_by_profile(&account, of_profile);
        let difference = changes::of_rights(&account.rights, &rights)?;
        account.rights = rights;
        Some(Self { account, difference })
    }
}
