//! The `directory` table.

use shared::{Entry, SipUri};
use sqlx::{Row, sqlite::SqliteRow};

use super::{
    Result, Store, Transaction,
    columns::{Columns, to_json},
};

impl Store {
    pub(crate) async fn directory_version(&self) -> Result<i64> {
        let version = sqlx::query_scalar("SELECT version FROM versions WHERE name = 'directory'");
        version.fetch_one(&self.readers).await
    }

    pub(crate) async fn directory(&self) -> Result<Vec<Entry>> {
        sqlx::query("SELECT * FROM directory").try_map(entry).fetch_all(&self.readers).await
    }
}

impl Transaction {
    pub(crate) async fn save_entries(&mut self, entries: &[Entry]) -> Result<()> {
        for entry in entries {
            sqlx::query(
                "INSERT INTO directory (id, kind, name, call_sign, tags, psi)
                 VALUES ($1, $2, $3, $4, $5, $6)
                 ON CONFLICT (id) DO UPDATE
                 SET kind = $2, name = $3, call_sign = $4, tags = $5, psi = $6",
            )
            .bind(entry.id.as_str())
            .bind(entry.kind.as_str())
            .bind(&entry.name)
            .bind(&entry.call_sign)
            .bind(to_json(&entry.tags)?)
            .bind(entry.psi.as_ref().map(SipUri::as_str))
            .execute(&mut *self.sql)
            .await?;
        }
        sqlx::query("UPDATE versions SET version = version + 1 WHERE name = 'directory'")
            .execute(&mut *self.sql)
            .await?;
        Ok(())
    }
}

fn entry(row: SqliteRow) -> Result<Entry> {
    Ok(Entry {
        kind: row.parsed("kind")?,
        id: row.parsed("id")?,
        name: row.try_get("name")?,
        call_sign: row.try_get("call_sign")?,
        tags: row.json("tags")?,
        psi: row.parsed_if_any("psi")?,
    })
}
