//! The directory: the users and groups that a dispatcher picks from.

use serde::{Deserialize, Serialize};

use crate::{McpttId, SipUri, text::vocabulary};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    #[serde(rename = "type")]
    pub kind: EntryKind,
    pub id: McpttId,
    pub name: String,
    pub call_sign: Option<String>,
    pub tags: Vec<String>,
    /// The participating function that serves this user, where it is not the dispatcher's own.
    pub psi: Option<SipUri>,
}

vocabulary! {
    EntryKind {
        User = "user",
        Group = "group",
    }
}

/// The parameters of `GET /directory/users` and `GET /directory/groups`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DirectoryQuery {
    /// Words that must all occur in the name, call sign, ID or tags, whatever the case and
    /// accents. The best matches come first.
    pub q: Option<String>,
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}
