//! The directory: the users and groups that a dispatcher picks from.
//!
//! An ID in a path is percent-encoded. Anyone who is signed in may read; only admins change.

mod documents;
mod fields;
mod import;

use serde::{Deserialize, Serialize};

pub use self::{documents::*, fields::*, import::*};
use crate::{Agency, Loan, McpttId, SipUri, words::vocabulary};

pub const MAX_FAVOURITES: usize = 100;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Entry {
    #[serde(rename = "type")]
    pub kind: EntryKind,
    pub id: McpttId,
    pub name: String,
    pub call_sign: Option<String>,
    pub tags: Vec<String>,
    /// The participating function that serves this user, where it is not the dispatcher's own.
    pub psi: Option<SipUri>,
    /// An entry with no agency is everyone's.
    #[serde(default)]
    pub agency: Option<Agency>,
    #[serde(default)]
    pub shared_with: Vec<Loan>,
}

impl Entry {
    /// Makes an entry of which nothing more is known.
    pub fn new(kind: EntryKind, id: McpttId, name: String) -> Self {
        let (call_sign, tags, psi, agency, shared_with) = Default::default();
        Self { kind, id, name, call_sign, tags, psi, agency, shared_with }
    }

    /// Whether it is a functional alias, and not a user of its own.
    pub fn is_alias(&self) -> bool {
        self.tags.iter().any(|tag| tag == crate::ALIAS_TAG)
    }
}

vocabulary! {
    EntryKind {
        User = "user",
        Group = "group",
    }
}

/// An entry as the API gives it, which can also be read as a plain [`Entry`].
///
/// - `GET /directory/users`, `GET /directory/groups`: a [`Page`](crate::Page) of these.
/// - `GET /directory/contacts`: the same for the users and groups of the caller's own profile.
/// - `GET /directory/groups/{id}/members`: the same for a group's members. 404 with the code
///   `members_unknown` if no group document has told them.
/// - `GET /directory/entries/{id}`: one. `DELETE` removes it, and answers 204.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Listing {
    #[serde(flatten)]
    pub entry: Entry,
    /// The caller's user profile lists it, so only an exact match comes before it.
    pub in_profile: bool,
    /// The group is for preconfigured use only (TS 24.481), so a request for it is refused.
    pub preconfigured_only: bool,
    /// How many members the group's document lists. `None` for a user, or without a document.
    pub member_count: Option<usize>,
}

/// The body of `PUT /directory/entries/{id}`, which adds an entry (201) or replaces it (200), and
/// answers with its [`Listing`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct NewEntry {
    #[serde(rename = "type")]
    pub kind: EntryKind,
    pub name: String,
    pub call_sign: Option<String>,
    #[serde(default)]
    pub tags: Vec<String>,
    pub psi: Option<SipUri>,
    /// Absent: it stays as it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(deserialize_with = "crate::account::present")]
    pub agency: Option<Option<Agency>>,
}

/// `GET /directory/favourites` gives the caller's own as one [`Page`](crate::Page), oldest first.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Favourite {
    #[serde(rename = "type")]
    pub kind: EntryKind,
    pub id: McpttId,
    /// As the directory now has it. `None` for an ID that is not listed there.
    pub name: Option<String>,
    pub call_sign: Option<String>,
    pub preconfigured_only: bool,
}

/// The body of `PUT /directory/favourites/{id}`. It answers 204, as `DELETE` does, whether or not
/// that changed anything; or 409 with the code `too_many_favourites`, beyond [`MAX_FAVOURITES`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct NewFavourite {
    #[serde(rename = "type")]
    pub kind: EntryKind,
}

/// The parameters of every list of [`Listing`]s.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct DirectoryQuery {
    /// Words that must all occur in the name, call sign, ID or tags, whatever the case and
    /// accents. The best matches come first.
    pub q: Option<String>,
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}
