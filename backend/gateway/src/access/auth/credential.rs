//! Sessions and API tokens: 256 random bits, of which only the SHA-256 is stored.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use ring::digest::{SHA256, digest};
use shared::{AccountName, CreatedToken, InvalidField, NewToken, Secret, Timestamp, Token};
use uuid::Uuid;

use crate::{
    access::{
        accounts::{self, Error},
        vault::random_bytes,
    },
    store::{self, Credential, CredentialKind, Store, StoredAccount, Transaction},
};

/// A session ends after this long unused. An open console uses it, so no shift is interrupted.
pub(super) const SESSION_IDLE_MS: i64 = 12 * 3_600_000;
const MAX_TOKENS_PER_ACCOUNT: i64 = 1000;
const MAX_LABEL_LENGTH: usize = 100;
/// This prefix lets secret scanners and people tell what a leaked token is for.
const TOKEN_PREFIX: &str = "mcd_";

/// The session or token that a client has presented.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Presented {
    pub(crate) kind: CredentialKind,
    pub(crate) digest: Vec<u8>,
}

impl Presented {
    pub(crate) fn new(kind: CredentialKind, secret: &str) -> Self {
        Self { kind, digest: digest(&SHA256, secret.as_bytes()).as_ref().to_vec() }
    }

    /// Has this credential act at a desk from now on, or at its account's own.
    pub(crate) async fn take_desk(
        &self,
        store: &Store,
        desk: Option<&AccountName>,
    ) -> Result<(), store::Error> {
        let mut transaction = store.begin().await?;
        transaction.take_desk(&self.digest, desk).await?;
        transaction.commit().await
    }

    pub(crate) async fn revoke(&self, store: &Store) -> Result<(), store::Error> {
        let mut transaction = store.begin().await?;
        transaction.remove_credential(&self.digest).await?;
        transaction.commit().await
    }
}

/// Starts a session, unless the account was disabled or its password changed since it was checked.
pub(crate) async fn start_session(
    store: &Store,
    checked: &StoredAccount,
) -> Result<Option<Secret>, Error> {
    let mut transaction = store.begin().await?;
    let account = transaction.account(&checked.name).await?;
    if !account.is_some_and(|it| !it.disabled && it.password_hash == checked.password_hash) {
        return Ok(None);
    }
    let secret = add_session(&mut transaction, &checked.name).await?;
    transaction.commit().await?;
    Ok(Some(secret))
}

/// Creates a token that may do all that its account may, and never expires.
pub(crate) async fn create_token(
    store: &Store,
    account: &AccountName,
    label: Option<String>,
    by: Option<&AccountName>,
) -> Result<Secret, Error> {
    let new = NewToken { label, ..NewToken::default() };
    Ok(issue_token(store, account, new, by).await?.secret)
}

pub(crate) async fn issue_token(
    store: &Store,
    account: &AccountName,
    mut new: NewToken,
    by: Option<&AccountName>,
) -> Result<CreatedToken, Error> {
    new.label = new.label.map(|label| label.trim().to_owned()).filter(|label| !label.is_empty());
    if let Some(label) = &new.label {
        accounts::check_text("label", label, MAX_LABEL_LENGTH)?;
    }
    if new.expires_at.is_some_and(|time| time <= Timestamp::now()) {
        return Err(InvalidField::new("expires_at", "must be in the future").into());
    }
    let mut transaction = store.begin().await?;
    transaction.account(account).await?.ok_or(Error::NotFound(account.clone()))?;
    if transaction.count_tokens(account).await? >= MAX_TOKENS_PER_ACCOUNT {
        let reason = format!("has {MAX_TOKENS_PER_ACCOUNT} tokens already: revoke one first");
        return Err(InvalidField::new("account", reason).into());
    }
    let created = issue(&mut transaction, CredentialKind::Token, account, new).await?;
    let change = format!("{} created", describe(&created.token));
    accounts::log_change(&mut transaction, account, by, change).await?;
    transaction.commit().await?;
    Ok(created)
}

/// Revokes a token, and returns whether the account had it.
pub(crate) async fn revoke_token(
    store: &Store,
    account: &AccountName,
    id: Uuid,
    by: Option<&AccountName>,
) -> Result<bool, store::Error> {
    let mut transaction = store.begin().await?;
    let Some(token) = transaction.remove_token(account, id).await? else { return Ok(false) };
    let change = format!("{} revoked", describe(&token));
    accounts::log_change(&mut transaction, account, by, change).await?;
    transaction.commit().await?;
    Ok(true)
}

pub(super) async fn add_session(
    transaction: &mut Transaction,
    account: &AccountName,
) -> Result<Secret, Error> {
    transaction.trim_sessions(account).await?;
    let expires_at = Some(Timestamp(Timestamp::now().0 + SESSION_IDLE_MS));
    let terms = NewToken { expires_at, ..NewToken::default() };
    Ok(issue(transaction, CredentialKind::Session, account, terms).await?.secret)
}

async fn issue(
    transaction: &mut Transaction,
    kind: CredentialKind,
    account: &AccountName,
    NewToken { label, read_only, expires_at }: NewToken,
) -> Result<CreatedToken, Error> {
    let prefix = if kind == CredentialKind::Token { TOKEN_PREFIX } else { "" };
    let secret = format!("{prefix}{}", URL_SAFE_NO_PAD.encode(random_bytes::<32>()?));
    let (id, created_at) = (Uuid::now_v7(), Timestamp::now());
    let credential = Credential {
        digest: Presented::new(kind, &secret).digest,
        kind,
        account: account.clone(),
        terms: Token { id, label, read_only, created_at, expires_at, last_used_at: None },
    };
    transaction.add_credential(&credential).await?;
    Ok(CreatedToken { token: credential.terms, secret: Secret::new(secret) })
}

fn describe(token: &Token) -> String {
    let kind = if token.read_only { "read-only API token" } else { "API token" };
    match &token.label {
        Some(label) => format!("{kind} {label:?} ({})", token.id),
        None => format!("{kind} {}", token.id),
    }
}
