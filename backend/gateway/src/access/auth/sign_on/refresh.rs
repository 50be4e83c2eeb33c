//! Refreshes access tokens before they expire, whether or not anyone is signed in.
//!
//! The database says which are due, so a restart needs nothing special.

use std::{collections::HashMap, time::Duration};

use anyhow::Result;
use futures_util::{StreamExt, stream};
use shared::{AccountName, SignOnError, Timestamp};
use tokio::time::{self, Instant};

use super::{Provider, Tokens};
use crate::{
    access::{accounts, vault::Vault},
    store::{Store, StoredAccount},
};

const POLL_INTERVAL: Duration = Duration::from_millis(500);
const AT_ONCE: usize = 8;
const LONGEST_BACK_OFF: Duration = Duration::from_secs(60);

struct BackOff {
    failures: u32,
    until: Instant,
}

pub(crate) async fn keep_tokens_fresh(store: &Store, vault: &Vault, provider: &Provider) {
    let mut back_offs: HashMap<AccountName, BackOff> = HashMap::new();
    loop {
        match store.accounts_to_refresh(Timestamp::now()).await {
            Ok(mut due) => {
                back_offs.retain(|name, _| due.iter().any(|account| account.name == *name));
                let now = Instant::now();
                due.retain(|account| back_offs.get(&account.name).is_none_or(|it| it.until <= now));
                let attempts =
                    due.into_iter().map(|account| refresh(store, vault, provider, account));
                let attempts = stream::iter(attempts.collect::<Vec<_>>()).buffer_unordered(AT_ONCE);
                for (name, is_settled) in attempts.collect::<Vec<_>>().await {
                    let failures = back_offs.remove(&name).map_or(0, |it| it.failures) + 1;
                    if !is_settled {
                        let until = Instant::now() + back_off(failures);
                        back_offs.insert(name, BackOff { failures, until });
                    }
                }
            }
            Err(error) => tracing::error!(%error, "cannot read which access tokens are due"),
        }
        time::sleep(POLL_INTERVAL).await;
    }
}

/// Refreshes an account's access token. The flag is `false` if that has to be tried again.
async fn refresh(
    store: &Store,
    vault: &Vault,
    provider: &Provider,
    account: StoredAccount,
) -> (AccountName, bool) {
    let name = &account.name;
    let unsealed = account.refresh_token().and_then(|sealed| vault.unseal(name, sealed).ok());
    let tokens = match unsealed {
        Some(refresh_token) => match provider.refresh(refresh_token).await {
            Ok(tokens) => Some(tokens),
            Err(failure) => {
                let reason = failure.reason();
                tracing::warn!(account = %name, ?reason, "cannot refresh the access token");
                if failure.code != SignOnError::Denied {
                    return (account.name, false);
                }
                None
            }
        },
        None => None,
    };
    // A provider that rotates has spent the old refresh token, so the new one must not be lost.
    while let Err(error) = record(store, vault, &account, tokens.as_ref()).await {
        tracing::error!(account = %name, "cannot store the result of a refresh: {error:#}");
        time::sleep(POLL_INTERVAL).await;
    }
    (account.name, true)
}

/// Stores the result of a refresh. Without new tokens the old access token stays, since the network
/// may accept it for a while yet.
async fn record(
    store: &Store,
    vault: &Vault,
    before: &StoredAccount,
    tokens: Option<&Tokens>,
) -> Result<()> {
    let mut transaction = store.begin().await?;
    let account = transaction.account(&before.name).await?;
    // A sign-on or an admin's change in the meantime has the last word.
    let Some(mut account) = account.filter(|now| now.grant == before.grant) else { return Ok(()) };
    if let Some(tokens) = tokens {
        tokens.give_to(&mut account, vault)?;
        accounts::log_routine_change(&mut transaction, &account.name, "access token refreshed")
            .await?;
    } else if let Some(grant) = &mut account.grant {
        grant.refresh_token = None;
        let change = "access token not refreshed: a new sign-on is needed".to_owned();
        accounts::log_change(&mut transaction, &account.name, None, change).await?;
    }
    transaction.save_account(&account).await?;
    Ok(transaction.commit().await?)
}

/// Gives the wait before a retry. It doubles from a second, less up to half at random so that desks
/// do not all retry together.
fn back_off(failures: u32) -> Duration {
    let longest = Duration::from_millis(500 << failures.min(16)).min(LONGEST_BACK_OFF);
    longest.mul_f64(1.0 - fastrand::f64() / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_back_off_doubles_up_to_a_minute() {
        for (failures, seconds) in [(1, 1), (2, 2), (5, 16), (7, 60), (u32::MAX, 60)] {
            let longest = Duration::from_secs(seconds);
            assert!((longest / 2..=longest).contains(&back_off(failures)), "{failures}");
        }
    }
}
