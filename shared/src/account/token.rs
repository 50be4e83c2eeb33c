//! API tokens. An admin manages any account's, and every account its own.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::{Secret, Timestamp};

/// An item of `GET /accounts/{name}/tokens`, which is one [`Page`](crate::Page), newest first.
///
/// `DELETE /accounts/{name}/tokens/{id}` revokes it (204). A token that is revoked or has expired
/// loses its WebSockets, with close code 4401. An expired one stays listed until it is revoked.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Token {
    pub id: Uuid,
    pub label: Option<String>,
    /// It may `GET` and follow `/events`. All else gets 403 `read_only`.
    pub read_only: bool,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    /// Exact to a minute.
    pub last_used_at: Option<Timestamp>,
}

/// The body of `POST /accounts/{name}/tokens`. A caller with a token gets 403 `session_required`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
pub struct NewToken {
    /// Up to 100 characters.
    pub label: Option<String>,
    pub read_only: bool,
    pub expires_at: Option<Timestamp>,
}

/// The answer to `POST /accounts/{name}/tokens` (201).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CreatedToken {
    #[serde(flatten)]
    pub token: Token,
    /// What to send as the Bearer token. It is never shown again.
    pub secret: Secret,
}
