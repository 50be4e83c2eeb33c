//! Signing on with OpenID Connect.

use serde::{Deserialize, Serialize};

use crate::words::vocabulary;

/// The answer to `GET /sign-on`, which needs no session.
///
/// The button is a link that takes the whole page to `/api/v1/sign-on/start`. The browser comes
/// back to `/` with a session, or to `/?sign_on_error=CODE` with a [`SignOnError`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SignOnOffer {
    pub enabled: bool,
    /// The button's text. `None` unless it is enabled.
    pub label: Option<String>,
}

vocabulary! {
    /// How the access token that a sign-on gave an account is doing.
    #[derive(Default)]
    SignOnState {
        /// The account has no token from a sign-on.
        #[default]
        None = "none",
        Active = "active",
        /// It has expired, and the gateway keeps trying to refresh it.
        Overdue = "overdue",
        /// It cannot be refreshed: the dispatcher has to sign on again.
        Needed = "needed",
    }
}

vocabulary! {
    /// The `CODE` of `/?sign_on_error=CODE`. The gateway's log has the details.
    SignOnError {
        NotConfigured = "not_configured",
        ProviderUnavailable = "provider_unavailable",
        Expired = "expired",
        Denied = "denied",
        InvalidAnswer = "invalid_answer",
        NoMcpttId = "no_mcptt_id",
        UnknownAccount = "unknown_account",
        AccountDisabled = "account_disabled",
        GatewayUnavailable = "gateway_unavailable",
    }
}

impl SignOnError {
    /// What it means, for the person who tried.
    pub fn message(self) -> &'static str {
        match self {
            Self::NotConfigured => "Single sign-on is not set up here.",
            Self::ProviderUnavailable => {
                "The identity provider does not answer. Try again, or sign in with a password."
            }
            Self::Expired => "The sign-on took too long, or began in another browser. Try again.",
            Self::Denied => "The sign-on was cancelled, or the identity provider refused it.",
            Self::InvalidAnswer => {
                "The identity provider's answer could not be accepted. Tell an admin."
            }
            Self::NoMcpttId => "The identity provider gave no MCPTT ID for you. Tell an admin.",
            Self::UnknownAccount => "No account here has your MCPTT ID. Ask an admin for one.",
            Self::AccountDisabled => "Your account is disabled. Ask an admin.",
            Self::GatewayUnavailable => "The gateway cannot sign you on just now. Try again.",
        }
    }
}
