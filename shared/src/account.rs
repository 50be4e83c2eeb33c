//! Accounts: who may do what, and whether their desk is on the network.

mod client_id;
mod sign_on;
mod template;
mod token;

use std::{collections::BTreeSet, fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize};

pub use self::{client_id::*, sign_on::*, template::*, token::*};
use crate::{
    Agency, McpttId, SipUri, Timestamp,
    words::{checked_text, vocabulary},
};

/// The answer to `GET /me`. At a desk that the caller has taken, the role is `dispatcher`, the rights
/// are those that both have, and the MCPTT ID and the network are the desk's.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Me {
    pub account: AccountName,
    pub display_name: String,
    pub role: Role,
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<Right>))]
    pub rights: Rights,
    pub mcptt_id: Option<McpttId>,
    /// The desk that the caller works: the one that it has taken, or else its own.
    #[serde(default)]
    pub desk: Option<AccountName>,
    #[serde(default)]
    pub desk_name: Option<String>,
    /// The desks that it may take or act for.
    #[serde(default)]
    pub desks: Vec<AccountName>,
    #[serde(default)]
    pub agency: Option<Agency>,
    /// `false` for an account that only signs on, and so has no password to change.
    pub has_password: bool,
    pub sign_on: SignOnState,
    #[serde(flatten)]
    pub network: NetworkStatus,
}

/// An account as an admin sees it. Its secrets can be set, and never read.
///
/// `GET /accounts` lists them, and `GET /accounts/{name}` gives one. `POST
/// /accounts/{name}/reconnect`, with no body, makes a `failed` desk try again (202, or 409
/// `no_desk`), and leaves any other as it is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Account {
    pub name: AccountName,
    pub display_name: String,
    pub role: Role,
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<Right>))]
    pub rights: Rights,
    /// The rights that its user profile cannot give it.
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<Right>))]
    pub withheld: Rights,
    /// The rights that its user profile on the network has. `None` without such a profile.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Vec<Right>>))]
    pub network_rights: Option<Rights>,
    pub desks: Vec<AccountName>,
    pub agency: Option<Agency>,
    pub disabled: bool,
    pub mcptt_id: Option<McpttId>,
    pub sip_uri: Option<SipUri>,
    pub sip_user: Option<String>,
    pub client_id: ClientId,
    pub has_password: bool,
    pub has_sip_password: bool,
    pub has_access_token: bool,
    pub sign_on: SignOnState,
    pub created_at: Timestamp,
    #[serde(flatten)]
    pub network: NetworkStatus,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NetworkStatus {
    pub registration: Registration,
    /// Why the desk is `retrying` or `failed`.
    pub registration_error: Option<String>,
    /// The network that answered is the built-in simulator: no real radio is affected.
    pub simulated: bool,
    /// How signalling is protected. `None` if the gateway has no `[security]` section.
    #[serde(default)]
    pub protection: Option<crate::Protection>,
}

/// The body of `POST /session`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct SignIn {
    pub name: String,
    pub password: Secret,
}

/// The body of `POST /me/password` (204). The account's other sessions end, and this one stays.
///
/// A wrong `current_password` is a 422 that names that field, and several are a 429.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct PasswordChange {
    pub current_password: Secret,
    pub new_password: Secret,
}

/// The body of `POST /accounts`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct NewAccount {
    pub name: AccountName,
    pub role: Role,
    /// Absent or empty for an account that only signs on, which needs an `mcptt_id`, or for one
    /// that only acts for `desks` with tokens.
    #[serde(default)]
    pub password: Secret,
    pub display_name: Option<String>,
    #[serde(default)]
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<Right>))]
    pub rights: Rights,
    /// The rights that its user profile cannot give it. Absent: all but `rights`, unless that is empty.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Vec<Right>>))]
    pub withheld: Option<Rights>,
    /// The desks that it may take or act for.
    #[serde(default)]
    pub desks: Vec<AccountName>,
    /// Absent: that of the admin who adds it.
    pub agency: Option<Agency>,
    pub mcptt_id: Option<McpttId>,
    pub sip_uri: Option<SipUri>,
    pub sip_user: Option<String>,
    /// Absent: the gateway makes one.
    pub client_id: Option<ClientId>,
    pub sip_password: Option<Secret>,
    pub access_token: Option<Secret>,
}

/// The body of `PATCH /accounts/{name}`: an absent field stays as it is, and `null` clears one.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
pub struct AccountChange {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub display_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<Role>,
    /// A right that this takes away is withheld, so that no user profile gives it back.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Vec<Right>>))]
    pub rights: Option<Rights>,
    /// Adds these rights, and leaves the others as they are.
    #[serde(skip_serializing_if = "Rights::is_empty")]
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<Right>))]
    pub grant: Rights,
    /// Withholds these rights, and leaves the others as they are.
    #[serde(skip_serializing_if = "Rights::is_empty")]
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<Right>))]
    pub withhold: Rights,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub desks: Option<Vec<AccountName>>,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "present")]
    pub agency: Option<Option<Agency>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disabled: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password: Option<Secret>,
    /// Leaves sign-on as the account's only way in.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub remove_password: bool,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "present")]
    pub mcptt_id: Option<Option<McpttId>>,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "present")]
    pub sip_uri: Option<Option<SipUri>>,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "present")]
    pub sip_user: Option<Option<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_id: Option<ClientId>,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "present")]
    pub sip_password: Option<Option<Secret>>,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "present")]
    pub access_token: Option<Option<Secret>>,
}

/// The parameters of `GET /accounts`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct AccountQuery {
    /// Words that must all occur in its names, role, agency, desks or MCPTT ID.
    pub q: Option<String>,
}

/// The name that an account signs in with, in lower case.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AccountName(String);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("must be 1 to 64 letters, digits or . _ - @, and start with a letter or digit")]
pub struct InvalidAccountName;

/// A password or a token. `Debug` hides it.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Secret(String);

pub type Rights = BTreeSet<Right>;

vocabulary! {
    Role {
        /// Sends requests, and sees their own.
        Dispatcher = "dispatcher",
        /// Sees everyone's requests, and sends none.
        Supervisor = "supervisor",
        /// Manages accounts and the directory, and sees no requests.
        Admin = "admin",
    }
}

vocabulary! {
    /// What a dispatcher may do. All but the last five mirror a right of the user profile (TS 24.484).
    Right (open) {
        RemoteGroupCall = "remote-group-call",
        RemotePrivateCall = "remote-private-call",
        ViewAffiliation = "view-affiliation",
        ChangeAffiliation = "change-affiliation",
        ChangeSelectedGroup = "change-selected-group",
        CallBack = "call-back",
        CancelCallBack = "cancel-call-back",
        CancelAlert = "cancel-alert",
        /// May place an emergency or imminent-peril call, or raise a live call to one.
        EmergencyCall = "emergency-call",
        /// May end the emergency or the imminent peril of a call or a group.
        EndEmergency = "end-emergency",
        /// May listen to a radio without its user's knowledge.
        AmbientListening = "ambient-listening",
        /// May patch groups together, and remove patches.
        Patch = "patch",
        /// May hold a functional alias.
        Alias = "alias",
        /// May take a functional alias from its holder.
        TakeOverAlias = "take-over-alias",
        /// May call several users, and talk to the first who answers.
        FirstToAnswer = "first-to-answer",
        /// May call several users together, as an ad hoc group.
        AdHocCall = "ad-hoc-call",
        /// May pass an answered private call on.
        Transfer = "transfer",
        /// May pass a ringing private call on.
        Forward = "forward",
        /// May send text messages.
        Text = "text",
        /// May ask for a radio's position.
        Locate = "locate",
        /// May take the floor from a talker.
        Override = "override",
        /// Other dispatchers may make this desk place a call or change its selected group.
        AcceptRemoteRequests = "accept-remote-requests",
        /// May send `notify: false`.
        Silent = "silent",
    }
}

vocabulary! {
    #[derive(Default)]
    Registration {
        /// The account has no SIP identity, or is disabled.
        #[default]
        None = "none",
        Registering = "registering",
        /// Registered, and waiting for service authorisation.
        Authorising = "authorising",
        /// Ready to send.
        Registered = "registered",
        /// Off the network, and trying again by itself.
        Retrying = "retrying",
        /// Off the network until someone mends the account's settings.
        Failed = "failed",
    }
}

impl Me {
    /// Names the account whose calls and requests the caller has: its desk, or else itself.
    pub fn workplace(&self) -> &AccountName {
        self.desk.as_ref().unwrap_or(&self.account)
    }
}

impl NewAccount {
    /// Describes an account with no password, no rights and no desk.
    pub fn new(name: AccountName, role: Role) -> Self {
        Self {
            name,
            role,
            password: Secret::default(),
            display_name: None,
            rights: Rights::new(),
            withheld: None,
            desks: Vec::new(),
            agency: None,
            mcptt_id: None,
            sip_uri: None,
            sip_user: None,
            client_id: None,
            sip_password: None,
            access_token: None,
        }
    }
}

impl FromStr for AccountName {
    type Err = InvalidAccountName;

    fn from_str(text: &str) -> Result<Self, InvalidAccountName> {
        let is_valid = text.len() <= 64
            && text.starts_with(|c: char| c.is_ascii_alphanumeric())
            && text.bytes().all(|b| b.is_ascii_alphanumeric() || b"._-@".contains(&b));
        is_valid.then(|| Self(text.to_ascii_lowercase())).ok_or(InvalidAccountName)
    }
}

checked_text!(AccountName);

impl Secret {
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// Tells `null` from absent: serde calls this only for a field that is there.
pub(crate) fn present<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    field: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(field).map(Some)
}
