//! OpenID Connect's code flow with PKCE. It signs a person in, and gives their desk the access
//! token for service authorisation (TS 24.379 7.2).

mod attempt;
mod mapping;
mod provider;
mod refresh;
mod transport;

use std::time::Duration;

use anyhow::anyhow;
use shared::{AccountName, McpttId, Secret, SignOnError, Timestamp};

pub(super) use self::refresh::keep_tokens_fresh;
pub(crate) use self::{attempt::Attempt, provider::Provider};
use super::credential;
use crate::{
    access::{
        accounts::{self, Accounts},
        vault::Vault,
    },
    store::{self, Grant, Store, StoredAccount},
};

/// The lifetime assumed for a token that can be refreshed, if the provider states none.
const ASSUMED_LIFETIME: Duration = Duration::from_secs(300);
const SHORTEST_LIFETIME: Duration = Duration::from_secs(3);
const LONGEST_LIFETIME: Duration = Duration::from_secs(365 * 86_400);

/// A failed sign-on. Its code is for the browser, and its cause for the log.
pub(crate) struct Failure {
    pub(crate) code: SignOnError,
    pub(crate) cause: anyhow::Error,
}

/// Who the provider says has signed on.
struct Identity {
    mcptt_id: McpttId,
    name: Option<String>,
    /// The values of the claim that the rules are matched against.
    values: Vec<String>,
}

/// What the provider's token endpoint gave.
struct Tokens {
    access_token: Secret,
    refresh_token: Option<Secret>,
    asked_at: Timestamp,
    lifetime: Option<Duration>,
}

/// Redeems the provider's code. Gives the account that it names, and a session for it.
pub(crate) async fn complete(
    store: &Store,
    vault: &Vault,
    provider: &Provider,
    attempt: Attempt,
    code: Secret,
) -> Result<(AccountName, Secret), Failure> {
    let (identity, tokens) = provider.redeem(attempt, code).await?;
    let mut transaction = store.begin().await?;
    let known = transaction.account_with_mcptt_id(&identity.mcptt_id).await?;
    if let Some(account) = known.as_ref().filter(|account| account.disabled) {
        let cause = anyhow!("the account {} is disabled", account.name);
        return Err(Failure::new(SignOnError::AccountDisabled, cause));
    }
    let accounts = Accounts { store, vault, by: None };
    let mut account =
        mapping::admit(&accounts, &mut transaction, &provider.settings, identity, known).await?;
    // A person with no desk of their own has no use for the token.
    if account.sip_uri.is_some() {
        tokens.give_to(&mut account, vault).map_err(Failure::ours)?;
        transaction.save_account(&account).await?;
    }
    let name = account.name;
    accounts::log_change(&mut transaction, &name, Some(&name), "signed on".into()).await?;
    let session = credential::add_session(&mut transaction, &name).await.map_err(Failure::ours)?;
    transaction.commit().await?;
    Ok((name, session))
}

impl Tokens {
    fn give_to(&self, account: &mut StoredAccount, vault: &Vault) -> anyhow::Result<()> {
        let seal = |token| vault.seal(&account.name, token);
        let refresh_token = self.refresh_token.as_ref().map(seal).transpose()?;
        let lifetime = self.lifetime.or(refresh_token.is_some().then_some(ASSUMED_LIFETIME));
        account.access_token = Some(seal(&self.access_token)?);
        account.grant = lifetime.map(|lifetime| {
            let lifetime = lifetime.clamp(SHORTEST_LIFETIME, LONGEST_LIFETIME);
            let after = |time: Duration| Timestamp(self.asked_at.0 + time.as_millis() as i64);
            // The last third of the lifetime is left for a provider that does not answer at once.
            Grant { refresh_token, refresh_at: after(lifetime * 2 / 3), ends_at: after(lifetime) }
        });
        Ok(())
    }
}

impl Failure {
    pub(crate) fn new(code: SignOnError, cause: impl Into<anyhow::Error>) -> Self {
        Self { code, cause: cause.into() }
    }

    pub(crate) fn ours(cause: impl Into<anyhow::Error>) -> Self {
        Self::new(SignOnError::GatewayUnavailable, cause)
    }

    fn unreachable(cause: impl Into<anyhow::Error>) -> Self {
        Self::new(SignOnError::ProviderUnavailable, cause)
    }

    fn invalid(cause: impl Into<anyhow::Error>) -> Self {
        Self::new(SignOnError::InvalidAnswer, cause)
    }

    /// Words the cause for the log. The text may quote the provider, so it is logged with `?`.
    pub(crate) fn reason(&self) -> String {
        format!("{:#}", self.cause).chars().take(500).collect()
    }
}

impl From<store::Error> for Failure {
    fn from(error: store::Error) -> Self {
        Self::ours(error)
    }
}
