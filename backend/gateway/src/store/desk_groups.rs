//! The `desk_groups` table: the groups that each desk stays affiliated to.

use shared::{AccountName, McpttId};

use super::{Result, Store, Transaction, sql::query};

impl Store {
    pub(crate) async fn desk_groups(&self) -> Result<Vec<(AccountName, McpttId)>> {
        query("SELECT account, group_id FROM desk_groups")
            .all(&self.readers, |row| Ok((row.parsed("account")?, row.parsed("group_id")?)))
            .await
    }
}

impl Transaction {
    pub(crate) async fn set_desk_group(
        &mut self,
        account: &AccountName,
        group: &McpttId,
        is_kept: bool,
    ) -> Result<()> {
        let known = query("DELETE FROM desk_groups WHERE account = ").push_value(account.as_str());
        known.push(" AND ").push_same_id("group_id", group).execute(&mut self.sql).await?;
        if is_kept {
            let add = query("INSERT INTO desk_groups (account, group_id) VALUES ($1, $2)");
            add.bind(account.as_str()).bind(group.as_str()).execute(&mut self.sql).await?;
        }
        Ok(())
    }
}
