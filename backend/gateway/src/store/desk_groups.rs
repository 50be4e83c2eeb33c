//! The `desk_groups` table: the groups that each desk stays affiliated to.

use shared::{AccountName, McpttId};
use sqlx::sqlite::SqliteRow;

use super::{Result, Store, Transaction, columns::Columns};

impl Store {
    pub(crate) async fn desk_groups(&self, account: &AccountName) -> Result<Vec<McpttId>> {
        sqlx::query("SELECT group_id FROM desk_groups WHERE account = $1 ORDER BY group_id")
            .bind(account.as_str())
            .try_map(|row: SqliteRow| row.parsed("group_id"))
            .fetch_all(&self.readers)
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
        let query = sqlx::query(statement).bind(account.as_str()).bind(group.as_str());
        query.execute(&mut *self.sql).await?;
        Ok(())
    }
}
