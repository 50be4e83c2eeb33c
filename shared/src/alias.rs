//! Functional aliases (TS 24.379 9A): roles, such as "Incident commander", that users hold for a time.
//!
//! The directory lists an alias as a user with the tag [`ALIAS_TAG`].
//!
//! - `GET /aliases` lists those that the desk holds, as the [`Board`](crate::Board) does.
//! - `POST /aliases` takes an [`AliasChange`], and answers 204 once the network has agreed.
//! - `GET /aliases/{id}/holders` gives the [`Holders`], as the topic `holders` of `/live` does.

use serde::{Deserialize, Serialize};

use crate::{Cause, McpttId, Named};

pub const ALIAS_TAG: &str = "functional-alias";
/// The most aliases that a desk can hold, and that one client can follow.
pub const MAX_ALIASES: usize = 16;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(examples(json!({
    "alias": "sip:duty-officer@mcx.example", "active": true,
}))))]
#[serde(deny_unknown_fields)]
pub struct AliasChange {
    pub alias: McpttId,
    pub active: bool,
    /// Takes the alias from its holder, where the network offers that.
    #[serde(default)]
    pub take_over: bool,
}

/// Who holds an alias now.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Holders {
    pub alias: McpttId,
    /// The holders within the caller's agency.
    pub users: Vec<Named>,
    /// Why the holders are not known. `users` is then empty.
    pub cause: Option<Cause>,
}
