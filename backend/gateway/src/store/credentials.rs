//! The `credentials` table: sessions and API tokens, each known only by its digest.

use std::{collections::HashMap, sync::Arc};

use shared::{AccountName, Timestamp, Token};
use tokio::sync::watch;
use uuid::Uuid;

use super::{
    Result, Store, StoredAccount, Transaction,
    accounts::stored_account,
    sql::{Row, query},
};

pub(crate) struct Credential {
    pub(crate) digest: Vec<u8>,
    pub(crate) kind: CredentialKind,
    pub(crate) account: AccountName,
    pub(crate) terms: Token,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum CredentialKind {
    Session,
    Token,
}

/// An enabled account, and the terms of the credential that it was found by.
pub(crate) struct Holder {
    pub(crate) account: Arc<StoredAccount>,
    /// The desk that the credential has taken.
    pub(crate) desk: Option<Arc<StoredAccount>>,
    pub(crate) kind: CredentialKind,
    pub(crate) terms: Token,
}

/// The limit on an account's sessions. Beyond it, the least recently used one ends.
const MAX_SESSIONS_PER_ACCOUNT: i64 = 100;

impl Store {
    /// Finds the holders of credentials, by digest. Disabled accounts are left out.
    pub(crate) async fn holders(&self, digests: &[&[u8]]) -> Result<HashMap<Vec<u8>, Holder>> {
        let mut holders = HashMap::new();
        for digests in digests.chunks(super::ROWS_PER_STATEMENT) {
            let find = query(
                "SELECT * FROM credentials JOIN accounts ON name = account WHERE NOT disabled AND ",
            );
            let find = find.push_one_of("digest", digests.iter().copied());
            let rows = find.rows(&self.lookups).all().await?;
            let desks = self.desks_taken_by(&rows).await?;
            for row in rows {
                let is_token = row.get::<&str>("kind")? == CredentialKind::Token.as_str();
                let kind = if is_token { CredentialKind::Token } else { CredentialKind::Session };
                let taken = row.parsed_if_any::<AccountName>("desk")?;
                let desk = desks.iter().find(|desk| Some(&desk.name) == taken.as_ref()).cloned();
                let (account, terms) = (Arc::new(stored_account(&row)?), terms(&row)?);
                holders.insert(row.get("digest")?, Holder { account, desk, kind, terms });
            }
        }
        Ok(holders)
    }

    async fn desks_taken_by(&self, credentials: &[Row]) -> Result<Vec<Arc<StoredAccount>>> {
        let names = credentials.iter().filter_map(|row| row.get::<Option<String>>("desk").ok()?);
        let names = Vec::from_iter(names);
        if names.is_empty() {
            return Ok(Vec::new());
        }
        let find = query("SELECT * FROM accounts WHERE ").push_one_of("name", names.into_iter());
        find.all(&self.lookups, |row| stored_account(row).map(Arc::new)).await
    }

    /// Lists an account's tokens, newest first, including expired ones.
    pub(crate) async fn tokens(&self, account: &AccountName) -> Result<Vec<Token>> {
        query("SELECT * FROM credentials WHERE account = $1 AND kind = $2 ORDER BY id DESC")
            .bind(account.as_str())
            .bind(CredentialKind::Token.as_str())
            .all(&self.readers, terms)
            .await
    }

    /// Counts this process's commits that may have changed what [`Self::holders`] answers.
    pub(crate) fn access_changes(&self) -> watch::Receiver<u64> {
        self.news.access_changes.subscribe()
    }
}

impl Transaction {
    pub(crate) async fn add_credential(&mut self, credential: &Credential) -> Result<()> {
        query(
            "INSERT INTO credentials (id, digest, kind, account, label, read_only, issued_at,
                 expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
        )
        .bind(credential.terms.id.to_string())
        .bind(&credential.digest[..])
        .bind(credential.kind.as_str())
        .bind(credential.account.as_str())
        .bind(&credential.terms.label)
        .bind(credential.terms.read_only)
        .bind(credential.terms.created_at.0)
        .bind(credential.terms.expires_at.map(|time| time.0))
        .execute(&mut self.sql)
        .await?;
        Ok(())
    }

    pub(crate) async fn take_desk(
        &mut self,
        digest: &[u8],
        desk: Option<&AccountName>,
    ) -> Result<()> {
        self.changes_access = true;
        let take = query("UPDATE credentials SET desk = $2 WHERE digest = $1").bind(digest);
        take.bind(desk.map(AccountName::as_str)).execute(&mut self.sql).await.map(drop)
    }

    pub(crate) async fn count_tokens(&mut self, account: &AccountName) -> Result<i64> {
        query("SELECT count(*) FROM credentials WHERE account = $1 AND kind = $2")
            .bind(account.as_str())
            .bind(CredentialKind::Token.as_str())
            .one(&mut self.sql, Row::first)
            .await
    }

    pub(crate) async fn record_use(
        &mut self,
        digest: &[u8],
        at: Timestamp,
        renewed_until: Option<Timestamp>,
    ) -> Result<()> {
        query(
            "UPDATE credentials SET last_used_at = $2, expires_at = coalesce($3, expires_at)
             WHERE digest = $1",
        )
        .bind(digest)
        .bind(at.0)
        .bind(renewed_until.map(|time| time.0))
        .execute(&mut self.sql)
        .await?;
        Ok(())
    }

    pub(crate) async fn remove_credential(&mut self, digest: &[u8]) -> Result<()> {
        self.changes_access = true;
        let remove = query("DELETE FROM credentials WHERE digest = $1");
        remove.bind(digest).execute(&mut self.sql).await?;
        Ok(())
    }

    pub(crate) async fn remove_token(
        &mut self,
        account: &AccountName,
        id: Uuid,
    ) -> Result<Option<Token>> {
        self.changes_access = true;
        query("DELETE FROM credentials WHERE account = $1 AND kind = $2 AND id = $3 RETURNING *")
            .bind(account.as_str())
            .bind(CredentialKind::Token.as_str())
            .bind(id.to_string())
            .optional(&mut self.sql, terms)
            .await
    }

    /// Ends all of an account's sessions but the one whose digest is `spared`.
    pub(crate) async fn end_sessions(
        &mut self,
        account: &AccountName,
        spared: Option<&[u8]>,
    ) -> Result<()> {
        self.changes_access = true;
        query("DELETE FROM credentials WHERE account = $1 AND kind = $2 AND digest <> $3")
            .bind(account.as_str())
            .bind(CredentialKind::Session.as_str())
            .bind(spared.unwrap_or_default())
            .execute(&mut self.sql)
            .await?;
        Ok(())
    }

    /// Ends an account's least recently used sessions, to make room for one more.
    pub(crate) async fn trim_sessions(&mut self, account: &AccountName) -> Result<()> {
        self.changes_access = true;
        query(
            "DELETE FROM credentials WHERE account = $1 AND kind = $2 AND id NOT IN (
                 SELECT id FROM credentials WHERE account = $1 AND kind = $2
                 ORDER BY expires_at DESC LIMIT $3)",
        )
        .bind(account.as_str())
        .bind(CredentialKind::Session.as_str())
        .bind(MAX_SESSIONS_PER_ACCOUNT - 1)
        .execute(&mut self.sql)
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

fn terms(row: &Row) -> Result<Token> {
    let time = |column| row.get::<Option<_>>(column).map(|time| time.map(Timestamp));
    Ok(Token {
        id: row.parsed("id")?,
        label: row.get("label")?,
        read_only: row.get("read_only")?,
        created_at: Timestamp(row.get("issued_at")?),
        expires_at: time("expires_at")?,
        last_used_at: time("last_used_at")?,
    })
}
