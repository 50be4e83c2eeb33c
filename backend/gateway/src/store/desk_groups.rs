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
        let statement = if is_kept {
            "INSERT INTO desk_groups (account, group_id) VALUES ($1, $2) ON CONFLICT DO NOTHING"
        } else {
            "DELETE FROM desk_groups WHERE account = $1 AND group_id = $2"
        };
        let query = query(statement).bind(account.as_str()).bind(group.as_str());
        query.execute(&mut self.sql).await?;
        Ok(())
    }
}
