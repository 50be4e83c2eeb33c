//! Affiliation: which groups a user's radios listen to (TS 24.379 9.2).
//!
//! - `GET /affiliations?user=URI` or `?group=URI` gives an [`Affiliation`].
//! - `GET /affiliations/live` is a WebSocket. The client sends an [`Interest`] whenever it changes,
//!   and gets an [`Affiliation`] for each subject in it, at once and on every change.
//! - `POST /affiliations` takes an [`AffiliationChange`], and returns an [`AffiliationRecord`] once
//!   the network has confirmed it. If it does not, the answer is 409 with the cause as its `code`.
//!
//! Reading needs `view-affiliation` and changing `change-affiliation`, except of the desk itself.

use serde::{Deserialize, Serialize};

use crate::{AccountName, EntryKind, McpttId, words::vocabulary};

/// A user's groups, or a group's affiliated members.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Affiliation {
    pub subject: McpttId,
    #[serde(rename = "type")]
    pub kind: EntryKind,
    pub knowledge: Knowledge,
    /// Why it is `not-known`.
    pub reason: Option<String>,
    /// Empty unless it is `known`. A user's devices are taken together, except that a desk sees
    /// only its own.
    pub items: Vec<Affiliated>,
    /// How many devices a user has on the network. With none, their groups cannot be changed.
    pub devices: Option<u32>,
    /// Of a group.
    pub condition: Option<GroupCondition>,
    pub call_ongoing: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Affiliated {
    pub id: McpttId,
    /// From the directory.
    pub name: Option<String>,
    pub status: AffiliationStatus,
}

vocabulary! {
    Knowledge {
        /// The network has been asked.
        Pending = "pending",
        Known = "known",
        NotKnown = "not-known",
    }
}

vocabulary! {
    /// Only `affiliated` counts. Strongest first.
    AffiliationStatus {
        Affiliated = "affiliated",
        Affiliating = "affiliating",
        Deaffiliating = "deaffiliating",
    }
}

vocabulary! {
    GroupCondition {
        Emergency = "emergency",
        ImminentPeril = "imminent-peril",
    }
}

/// All that a client wants to follow. It replaces the one before.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
pub struct Interest {
    pub users: Vec<McpttId>,
    pub groups: Vec<McpttId>,
}

/// Subjects beyond this many in an [`Interest`] are `not-known`.
pub const MAX_INTERESTS: usize = 100;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct AffiliationChange {
    /// The desk's own MCPTT ID for the desk, which then rejoins the group after every registration.
    pub user: McpttId,
    pub group: McpttId,
    pub affiliated: bool,
}

/// The `data` of an `affiliation.changed` event. A change is logged when it is `asked`, before
/// anything is sent, and again with its result.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AffiliationRecord {
    pub dispatcher: AccountName,
    /// Who asked for it. It is `None` if the gateway did.
    #[serde(default)]
    pub operator: Option<AccountName>,
    pub user: McpttId,
    pub group: McpttId,
    pub affiliated: bool,
    pub result: AffiliationResult,
    pub message: String,
}

vocabulary! {
    AffiliationResult {
        Asked = "asked",
        Changed = "changed",
        /// It was so already.
        Unchanged = "unchanged",
        Failed = "failed",
    }
}
