//! How a desk's signalling and calls are protected (TS 33.180). No key is ever among these types.
//!
//! `GET /keys` lists each desk's [`DeskKeys`], for admins.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::{AccountName, Cause, McpttId, Timestamp, words::vocabulary};

vocabulary! {
    /// A protection that is on unless the network's documents or the settings waive it.
    Safeguard {
        /// Identities and tokens in XML are encrypted.
        Confidentiality = "confidentiality",
        /// XML is signed.
        Integrity = "integrity",
        /// Voice is encrypted.
        Media = "media",
        FloorControl = "floor_control",
    }
}

pub type Safeguards = BTreeSet<Safeguard>;

vocabulary! {
    Protection {
        Protected = "protected",
        /// Signalling is either encrypted or signed. In a call, only the voice is encrypted.
        Partial = "partial",
        /// Signalling is neither encrypted nor signed. In a call, the voice is not encrypted.
        Clear = "clear",
    }
}

/// What has lately come to one desk and could not be trusted or read. It may have been a mayday.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Distrusted {
    pub desk: AccountName,
    /// How many messages there have been, with less than an hour between any two.
    pub count: u32,
    /// When the latest came.
    pub at: Timestamp,
    /// What was wrong with the latest.
    pub cause: Cause,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DeskKeys {
    pub account: AccountName,
    pub keys: Vec<KeyListing>,
    /// When the desk's key sets run out, unless the KMS gives more. `None` if it has none for now.
    pub covered_until: Option<Timestamp>,
    /// Why the KMS has not given what was last asked of it.
    pub error: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct KeyListing {
    pub kind: KeyKind,
    /// A key's ID in hexadecimal, or a key set's KMS and key period.
    pub id: String,
    /// The group of a GMK.
    pub group: Option<McpttId>,
    /// Whether the desk sends with it now.
    pub in_use: bool,
    pub expires_at: Option<Timestamp>,
}

vocabulary! {
    KeyKind {
        KeySet = "key_set",
        Csk = "csk",
        Gmk = "gmk",
    }
}
