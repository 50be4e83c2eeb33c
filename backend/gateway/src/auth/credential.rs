//! Sessions and API tokens: 256 random bits, of which only the SHA-256 is stored.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use ring::digest::{SHA256, digest};
use shared::{AccountName, Secret, Timestamp};

use crate::{
    accounts,
    store::{self, Credential, CredentialKind, Store, StoredAccount, Transaction},
    vault::random_bytes,
};

const HOUR_MS: i64 = 3_600_000;
/// A session ends after this long unused. An open console uses it, so no shift is interrupted.
const SESSION_IDLE_MS: i64 = 12 * HOUR_MS;
/// Lets secret scanners and people tell what a leaked token is for.
const TOKEN_PREFIX: &str = "mcd_";

/// What a caller showed us.
#[derive(Clone)]
pub(crate) struct Presented {
    pub(crate) kind: CredentialKind,
    digest: Vec<u8>,
}

impl Presented {
    pub(crate) fn new(kind: CredentialKind, secret: &str) -> Self {
        Self { kind, digest: digest(&SHA256, secret.as_bytes()).as_ref().to_vec() }
    }

    /// The account that it stands for, if it is valid now.
    pub(crate) async fn holder(
        &self,
        store: &Store,
    ) -> Result<Option<StoredAccount>, store::Error> {
        let now = Timestamp::now();
        let Some((account, expires_at)) = store.holder(self.kind, &self.digest, now).await? else {
            return Ok(None);
        };
        let renewed = Timestamp(now.0 + SESSION_IDLE_MS);
        let is_ageing = expires_at.is_some_and(|time| time.0 < renewed.0 - HOUR_MS);
        if self.kind == CredentialKind::Session
            && is_ageing
            && let Err(error) = self.extend(store, renewed).await
        {
            tracing::warn!(%error, "cannot extend a session");
        }
        Ok(Some(account))
    }

    pub(crate) async fn revoke(&self, store: &Store) -> Result<(), store::Error> {
        let mut transaction = store.begin().await?;
        transaction.remove_credential(&self.digest).await?;
        transaction.commit().await
    }

    async fn extend(&self, store: &Store, to: Timestamp) -> Result<(), store::Error> {
        let mut transaction = store.begin().await?;
        transaction.extend_credential(&self.digest, to).await?;
        transaction.commit().await
    }
}

pub(crate) async fn start_session(
    store: &Store,
    account: &AccountName,
) -> Result<Secret, accounts::Error> {
    let mut transaction = store.begin().await?;
    transaction.trim_sessions(account).await?;
    let secret = issue(&mut transaction, CredentialKind::Session, account, None).await?;
    transaction.commit().await?;
    Ok(secret)
}

pub(crate) async fn create_token(
    store: &Store,
    account: &AccountName,
    label: Option<String>,
    by: Option<&AccountName>,
) -> Result<Secret, accounts::Error> {
    let mut transaction = store.begin().await?;
    transaction.account(account).await?.ok_or(accounts::Error::NotFound(account.clone()))?;
    let secret = issue(&mut transaction, CredentialKind::Token, account, label).await?;
    accounts::log_change(&mut transaction, account, by, "API token created".into()).await?;
    transaction.commit().await?;
    Ok(secret)
}

async fn issue(
    transaction: &mut Transaction,
    kind: CredentialKind,
    account: &AccountName,
    label: Option<String>,
) -> Result<Secret, accounts::Error> {
    let now = Timestamp::now();
    let (prefix, expires_at) = match kind {
        CredentialKind::Session => ("", Some(Timestamp(now.0 + SESSION_IDLE_MS))),
        CredentialKind::Token => (TOKEN_PREFIX, None),
    };
    let secret = format!("{prefix}{}", URL_SAFE_NO_PAD.encode(random_bytes::<32>()?));
    let credential = Credential {
        id: uuid::Uuid::now_v7(),
        digest: Presented::new(kind, &secret).digest,
        kind,
        account: account.clone(),
        label,
        created_at: now,
        expires_at,
    };
    transaction.add_credential(&credential).await?;
    Ok(Secret::new(secret))
}
