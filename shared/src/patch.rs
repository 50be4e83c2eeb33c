//! Patches: groups that the network has joined into one for a time (TS 24.379 16, regrouping).
//!
//! - `POST /patches` takes a [`NewPatch`], and answers 201 once the network has made it.
//! - `GET /patches` lists those that stand, as the [`Board`](crate::Board) does.
//! - `DELETE /patches/{id}` takes a [`PatchRemoval`], and answers 204 once the network has agreed.
//! - `POST /patches/{id}/keep` ends the reminder of an idle patch.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, McpttId, Named, Timestamp,
    words::{identifier, vocabulary},
};

pub const MAX_PATCHED_GROUPS: usize = 16;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(examples(json!({
    "groups": ["sip:fire-ops@mcx.example", "sip:police-north@mcx.example"],
}))))]
#[serde(deny_unknown_fields)]
pub struct NewPatch {
    /// From 2 to 16 groups.
    pub groups: Vec<McpttId>,
}

/// The `data` of a `patch.updated` event.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Patch {
    pub id: PatchId,
    /// Rises with every change. Of two copies, the higher one is the truth.
    pub revision: u32,
    pub state: PatchState,
    /// The group that the network has made of the others. A call on the patch has it as its `target`.
    pub uri: McpttId,
    pub groups: Vec<McpttId>,
    /// The names of its groups, as in "Fire Ops + Police North".
    pub name: String,
    /// The group that lends the patch its settings and its keys.
    pub preconfigured_group: Option<McpttId>,
    /// The desk that made it, or `None` if it was made elsewhere on the network.
    pub dispatcher: Option<AccountName>,
    /// The user who made it, unless the network withholds that.
    pub made_by: Option<Named>,
    pub created_at: Timestamp,
    /// Nobody has talked on it for so long that its desk is reminded of it.
    pub idle: bool,
    /// The person or the program that made the last change. It is `None` for the network.
    pub operator: Option<AccountName>,
    /// The last change, in words.
    pub message: String,
}

identifier!(PatchId);

vocabulary! {
    PatchState {
        /// The network has been asked, and has not answered. The patch may exist, and can be removed.
        Unconfirmed = "unconfirmed",
        Active = "active",
        Refused = "refused",
        Removed = "removed",
    }
}

/// The parameters of `DELETE /patches/{id}`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
pub struct PatchRemoval {
    /// Takes the patch off the boards even if the network does not agree to remove it.
    pub force: bool,
}

impl Patch {
    /// Whether the network has the patch, or may have it.
    pub fn stands(&self) -> bool {
        matches!(self.state, PatchState::Unconfirmed | PatchState::Active)
    }
}
