//! How the fetching of documents over XCAP went, for admins.

use serde::{Deserialize, Serialize};

use crate::{AccountName, FileKind, McpttId, Timestamp, words::vocabulary};

/// The answer to `GET /directory/documents`.
///
/// `POST /directory/documents/refresh` fetches every document now, and answers with this when it
/// is done, or after 30 s with `refreshing` still true. Without an XCAP server in the settings it
/// answers 409 with the code `xcap_not_configured`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DocumentsStatus {
    /// `None` if the settings name no XCAP server.
    pub root: Option<String>,
    pub refreshing: bool,
    /// Since the gateway started, by account.
    pub items: Vec<DocumentStatus>,
}

/// The last attempt at one document, with one desk's access token.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DocumentStatus {
    pub account: AccountName,
    pub kind: FileKind,
    /// The user or the group. `None` for the service configuration.
    pub id: Option<McpttId>,
    pub url: String,
    pub result: FetchResult,
    /// Why it `failed`.
    pub error: Option<String>,
    pub checked_at: Timestamp,
    /// When it was last `fetched` or `unchanged`.
    pub succeeded_at: Option<Timestamp>,
}

vocabulary! {
    FetchResult {
        Fetched = "fetched",
        /// The server said that our copy is current.
        Unchanged = "unchanged",
        /// The desk may not read this group's document, so the server decides about its requests.
        Forbidden = "forbidden",
        /// What was known before still holds.
        Failed = "failed",
    }
}
