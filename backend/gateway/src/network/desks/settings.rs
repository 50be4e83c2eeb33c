//! From an account to the identities of its desk.

use anyhow::Result;
use mcptt::Sender;
use shared::{AccountName, McpttId, Secret};

use crate::{access::vault::Vault, store::StoredAccount};

/// What an account says about its desk, with the secrets in the clear.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) account: AccountName,
    pub(crate) mcptt_id: McpttId,
    pub(crate) sender: Sender,
    pub(crate) identity: sip::Identity,
    pub(crate) service: ServiceSettings,
}

/// The settings of a desk that can change without a new registration.
#[derive(Clone, PartialEq)]
pub(crate) struct ServiceSettings {
    pub(crate) access_token: Option<Secret>,
    pub(crate) auto_answer: bool,
}

impl Settings {
    /// Reads a desk's settings from its account, or returns `None` if it should have no desk.
    pub(crate) fn of(account: &StoredAccount, vault: &Vault) -> Result<Option<Self>> {
        let (Some(mcptt_id), Some(sip_uri), false) =
            (&account.mcptt_id, &account.sip_uri, account.disabled)
        else {
            return Ok(None);
        };
        let unseal =
            |sealed: Option<_>| sealed.map(|it| vault.unseal(&account.name, it)).transpose();
        let client_id = account.client_id.to_string();
        Ok(Some(Self {
            account: account.name.clone(),
            mcptt_id: mcptt_id.clone(),
            identity: sip::Identity {
                uri: sip_uri.to_string(),
                username: account.sip_user.clone(),
                password: unseal(account.sip_password.as_ref())?.map(|it| it.expose().to_owned()),
                contact_params: mcptt::CONTACT_FEATURE_TAGS.to_owned(),
                instance: client_id.clone(),
                // Two desks may share a user name in different domains, but never a client ID.
                contact_user: account.client_id.0.simple().to_string(),
                register_body: None,
            },
            sender: Sender { sip_uri: sip_uri.clone(), client_id },
            service: ServiceSettings {
                access_token: unseal(account.access_token.as_ref())?,
                auto_answer: account.auto_answer,
            },
        }))
    }
}
