//! Who is asking, and how much they may ask: passwords and sign-on, the sessions and tokens that
//! stand for them, a brake on guessing, and each account's share of the gateway.

pub(crate) mod credential;
mod holders;
pub(crate) mod password;
pub(crate) mod quota;
mod rate;
pub(crate) mod sign_on;
mod throttle;

use shared::AccountName;

use self::{
    holders::Holders, quota::Quota, rate::RateLimit, sign_on::Provider, throttle::Throttle,
};
use crate::{access::vault::Vault, config::Config, store::Store, util::sync::lock};

const MAX_WEBSOCKETS_PER_ACCOUNT: usize = 256;

pub(crate) struct Auth {
    pub(crate) holders: Holders,
    pub(crate) throttle: Throttle,
    pub(crate) rate: RateLimit,
    pub(crate) websockets: Quota<AccountName>,
    pub(crate) long_polls: Quota<AccountName>,
    pub(crate) password_queue: password::Queue,
    pub(crate) provider: Option<Provider>,
}

impl Auth {
    /// Builds the parts. It does not contact the provider, whose outage must not stop a start.
    pub(crate) fn new(config: &Config, store: Store) -> anyhow::Result<Self> {
        let connections = config.http.max_connections;
        Ok(Self {
            holders: Holders::new(store),
            throttle: Throttle::default(),
            rate: RateLimit::new(config.http.calls_per_second),
            websockets: Quota::new(MAX_WEBSOCKETS_PER_ACCOUNT, connections / 4),
            // Each long poll holds a connection, and half of all stay free for requests that act.
            long_polls: Quota::new(connections / 4, connections / 2),
            password_queue: password::Queue::default(),
            provider: config.oidc.as_ref().map(Provider::new).transpose()?,
        })
    }

    /// Rechecks credentials and refreshes access tokens, for as long as it is polled.
    pub(crate) async fn run(&self, store: &Store, vault: &Vault) {
        let refresh = async {
            if let Some(provider) = &self.provider {
                sign_on::keep_tokens_fresh(store, vault, provider).await;
            }
        };
        tokio::join!(self.holders.run(), refresh);
    }
}

/// Compares a secret by its digest, so that the time taken says nothing about it.
pub(crate) fn is_same_secret(given: &[u8], secret: &shared::Secret) -> bool {
    let hash = |bytes| ring::digest::digest(&ring::digest::SHA256, bytes);
    hash(given).as_ref() == hash(secret.expose().as_bytes()).as_ref()
}
