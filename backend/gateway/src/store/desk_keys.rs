//! The `desk_keys` table: each desk's keys, sealed.

use shared::AccountName;

use super::{Result, Sealed, Store, sql::query};

impl Store {
    pub(crate) async fn desk_keys(&self, account: &AccountName) -> Result<Option<Sealed>> {
        let find = query("SELECT sealed FROM desk_keys WHERE account = $1").bind(account.as_str());
        find.optional(&self.lookups, |row| row.get("sealed").map(Sealed)).await
    }

    pub(crate) async fn save_desk_keys(
        &self,
        account: &AccountName,
        Sealed(sealed): Sealed,
    ) -> Result<()> {
        let mut transaction = self.begin().await?;
        let save = query(
            "INSERT INTO desk_keys (account, sealed) VALUES ($1, $2) ON CONFLICT (account) DO UPDATE SET sealed = $2",
        );
        save.bind(account.as_str()).bind(sealed).execute(&mut transaction.sql).await?;
        transaction.commit().await
    }
}
