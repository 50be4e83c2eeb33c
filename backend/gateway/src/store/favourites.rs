//! The `favourites` table.

use shared::{AccountName, EntryKind, Favourite, MAX_FAVOURITES, McpttId};

use super::{
    Result, Store, Transaction,
    sql::{Row, query},
};

impl Store {
    /// Lists an account's favourites, oldest first, each as the directory now has it.
    pub(crate) async fn favourites(&self, account: &AccountName) -> Result<Vec<Favourite>> {
        query(
            "SELECT id, coalesce(directory.kind, favourites.kind) AS kind, name, call_sign,
                 preconfigured_only
             FROM favourites LEFT JOIN directory USING (id) LEFT JOIN group_documents USING (id)
             WHERE account = $1 ORDER BY place",
        )
        .bind(account.as_str())
        .all(&self.readers, favourite)
        .await
    }
}

impl Transaction {
    /// Adds a favourite, and returns whether there was room. An existing one keeps its place.
    pub(crate) async fn add_favourite(
        &mut self,
        account: &AccountName,
        id: &McpttId,
        kind: EntryKind,
    ) -> Result<bool> {
        let (others, last_place): (i64, i64) = query(
            "SELECT count(*), coalesce(max(place), 0) FROM favourites
             WHERE account = $1 AND id <> $2",
        )
        .bind(account.as_str())
        .bind(id.as_str())
        .one(&mut self.sql, |row| Ok((row.get(0)?, row.get(1)?)))
        .await?;
        if others >= MAX_FAVOURITES as i64 {
            return Ok(false);
        }
        query(
            "INSERT INTO favourites (account, id, kind, place) VALUES ($1, $2, $3, $4)
             ON CONFLICT (account, id) DO UPDATE SET kind = $3",
        )
        .bind(account.as_str())
        .bind(id.as_str())
        .bind(kind.as_str())
        .bind(last_place + 1)
        .execute(&mut self.sql)
        .await?;
        Ok(true)
    }

    pub(crate) async fn remove_favourite(
        &mut self,
        account: &AccountName,
        id: &McpttId,
    ) -> Result<()> {
        let delete = query("DELETE FROM favourites WHERE account = ").push_value(account.as_str());
        delete.push(" AND ").push_same_id("id", id).execute(&mut self.sql).await.map(drop)
    }
}

fn favourite(row: &Row) -> Result<Favourite> {
    Ok(Favourite {
        kind: row.parsed("kind")?,
        id: row.parsed("id")?,
        name: row.get("name")?,
        call_sign: row.get("call_sign")?,
        preconfigured_only: row.get::<Option<bool>>("preconfigured_only")? == Some(true),
    })
}
