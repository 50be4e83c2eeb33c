//! The `credentials` table: sessions and API tokens, each known only by its digest.

use std::sync::atomic::{AtomicU64, Ordering};

use shared::{AccountName, Timestamp, Token};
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
    pub(crate) account: StoredAccount,
    pub(crate) terms: Token,
}

/// Beyond this, an account's least recently used session ends.
const MAX_SESSIONS_PER_ACCOUNT: i64 = 100;

static ACCESS_CHANGES: AtomicU64 = AtomicU64::new(0);

impl Store {
    pub(crate) async fn holder(
        &self,
        kind: CredentialKind,
        digest: &[u8],
    ) -> Result<Option<Holder>> {
        // SQLite plans a statement anew for each value that it compares outside an index, and
        // every open socket asks this once a second. So the kind is compared here.
        let found = query(
            "SELECT * FROM credentials JOIN accounts ON name = account
             WHERE digest = $1 AND NOT disabled",
        )
        .bind(digest)
        .optional(&self.readers, |row| {
            let holder = Holder { account: stored_account(row)?, terms: terms(row)? };
            Ok((row.get::<String>("kind")? == kind.as_str()).then_some(holder))
        });
        Ok(found.await?.flatten())
    }

    /// Newest first, expired ones too.
    pub(crate) async fn tokens(&self, account: &AccountName) -> Result<Vec<Token>> {
        query("SELECT * FROM credentials WHERE account = $1 AND kind = $2 ORDER BY id DESC")
            .bind(account.as_str())
            .bind(CredentialKind::Token.as_str())
            .all(&self.readers, terms)
            .await
    }

    /// How many writes this process has begun that may change what [`Self::holder`] answers.
    pub(crate) fn access_changes(&self) -> u64 {
        ACCESS_CHANGES.load(Ordering::SeqCst)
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
        self.note_access_change();
        let remove = query("DELETE FROM credentials WHERE digest = $1");
        remove.bind(digest).execute(&mut self.sql).await?;
        Ok(())
    }

    pub(crate) async fn remove_token(
        &mut self,
        account: &AccountName,
        id: Uuid,
    ) -> Result<Option<Token>> {
        self.note_access_change();
        query("DELETE FROM credentials WHERE account = $1 AND kind = $2 AND id = $3 RETURNING *")
            .bind(account.as_str())
            .bind(CredentialKind::Token.as_str())
            .bind(id.to_string())
            .optional(&mut self.sql, terms)
            .await
    }

    /// All but the one whose digest is `spared`.
    pub(crate) async fn end_sessions(
        &mut self,
        account: &AccountName,
        spared: Option<&[u8]>,
    ) -> Result<()> {
        self.note_access_change();
        query("DELETE FROM credentials WHERE account = $1 AND kind = $2 AND digest <> $3")
            .bind(account.as_str())
            .bind(CredentialKind::Session.as_str())
            .bind(spared.unwrap_or_default())
            .execute(&mut self.sql)
            .await?;
        Ok(())
    }

    /// Makes room for one more.
    pub(crate) async fn trim_sessions(&mut self, account: &AccountName) -> Result<()> {
        self.note_access_change();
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

    /// Every write to an account, and every removal of a credential, starts with this.
    pub(super) fn note_access_change(&self) {
        ACCESS_CHANGES.fetch_add(1, Ordering::SeqCst);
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
