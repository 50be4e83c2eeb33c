//! The `credentials` table: sessions and API tokens, each known only by its digest.

use shared::{AccountName, Timestamp};
use sqlx::{FromRow, Row};

use super::{Result, Store, StoredAccount, Transaction};

pub(crate) struct Credential {
    pub(crate) id: uuid::Uuid,
    pub(crate) digest: Vec<u8>,
    pub(crate) kind: CredentialKind,
    pub(crate) account: AccountName,
    pub(crate) label: Option<String>,
    pub(crate) created_at: Timestamp,
    pub(crate) expires_at: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum CredentialKind {
    Session,
    Token,
}

/// Beyond this, an account's oldest session ends.
const MAX_SESSIONS_PER_ACCOUNT: i64 = 100;

impl Store {
    /// The enabled account that holds this credential, and when the credential expires.
    pub(crate) async fn holder(
        &self,
        kind: CredentialKind,
        digest: &[u8],
        now: Timestamp,
    ) -> Result<Option<(StoredAccount, Option<Timestamp>)>> {
        let row = sqlx::query(
            "SELECT accounts.*, expires_at FROM credentials JOIN accounts ON name = account
             WHERE digest = $1 AND kind = $2 AND NOT disabled
                 AND (expires_at IS NULL OR expires_at > $3)",
        )
        .bind(digest)
        .bind(kind.as_str())
        .bind(now.0)
        .fetch_optional(&self.readers)
        .await?;
        let Some(row) = row else { return Ok(None) };
        let expires_at = row.try_get::<Option<i64>, _>("expires_at")?.map(Timestamp);
        Ok(Some((StoredAccount::from_row(&row)?, expires_at)))
    }
}

impl Transaction {
    pub(crate) async fn add_credential(&mut self, credential: &Credential) -> Result<()> {
        sqlx::query(
            "INSERT INTO credentials (id, digest, kind, account, label, created_at, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7)",
        )
        .bind(credential.id.to_string())
        .bind(&credential.digest)
        .bind(credential.kind.as_str())
        .bind(credential.account.as_str())
        .bind(&credential.label)
        .bind(credential.created_at.0)
        .bind(credential.expires_at.map(|time| time.0))
        .execute(&mut *self.sql)
        .await?;
        Ok(())
    }

    pub(crate) async fn extend_credential(&mut self, digest: &[u8], to: Timestamp) -> Result<()> {
        let extend = sqlx::query("UPDATE credentials SET expires_at = $1 WHERE digest = $2");
        extend.bind(to.0).bind(digest).execute(&mut *self.sql).await?;
        Ok(())
    }

    pub(crate) async fn remove_credential(&mut self, digest: &[u8]) -> Result<()> {
        let remove = sqlx::query("DELETE FROM credentials WHERE digest = $1");
        remove.bind(digest).execute(&mut *self.sql).await?;
        Ok(())
    }

    pub(crate) async fn end_sessions(&mut self, account: &AccountName) -> Result<()> {
        self.keep_newest_sessions(account, 0).await
    }

    /// Makes room for one more.
    pub(crate) async fn trim_sessions(&mut self, account: &AccountName) -> Result<()> {
        self.keep_newest_sessions(account, MAX_SESSIONS_PER_ACCOUNT - 1).await
    }

    async fn keep_newest_sessions(&mut self, account: &AccountName, count: i64) -> Result<()> {
        sqlx::query(
            "DELETE FROM credentials WHERE account = $1 AND kind = $2 AND id NOT IN (
                 SELECT id FROM credentials WHERE account = $1 AND kind = $2
                 ORDER BY expires_at DESC LIMIT $3)",
        )
        .bind(account.as_str())
        .bind(CredentialKind::Session.as_str())
        .bind(count)
        .execute(&mut *self.sql)
        .await?;
        Ok(())
    }
}

impl CredentialKind {
    fn as_str(self) -> &'static str {
        match self {
            Self::Session => "session",
            Self::Token => "token",
        }
    }
}
