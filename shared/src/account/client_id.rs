//! The MCPTT client ID, by which the network knows a desk (TS 24.379 4.10).

use std::{fmt, str::FromStr};

use crate::words::serde_as_text;

/// A client ID. Its text is a UUID's URN.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ClientId(pub uuid::Uuid);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("must be a UUID, such as urn:uuid:6f1c2a90-3b7e-4d55-9a10-0c2e5b8d7f41")]
pub struct InvalidClientId;

impl FromStr for ClientId {
    type Err = InvalidClientId;

    fn from_str(text: &str) -> Result<Self, InvalidClientId> {
        text.to_ascii_lowercase().parse().map(Self).map_err(|_| InvalidClientId)
    }
}

impl fmt::Display for ClientId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.urn().fmt(f)
    }
}

serde_as_text!(ClientId);
