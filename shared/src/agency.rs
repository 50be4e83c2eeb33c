//! Agencies, which share a gateway and see nothing of each other's work.

use std::{str::FromStr, sync::Arc};

use serde::{Deserialize, Serialize};

use crate::{Timestamp, tidy, words::serde_as_text};

const MAX_LENGTH: usize = 64;

/// An agency's name. It exists by being used, and the case of its ASCII letters does not matter.
#[derive(Debug, Clone, Eq)]
pub struct Agency(Arc<str>);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("must be one line of 1 to {MAX_LENGTH} characters")]
pub struct InvalidAgency;

/// Mutual aid: another agency has a user or a group too, for a time.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Loan {
    pub agency: Agency,
    pub until: Timestamp,
}

/// The body of `PUT /directory/entries/{id}/sharing`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Sharing {
    pub agency: Agency,
    /// `None` ends the sharing.
    pub until: Option<Timestamp>,
}

impl Agency {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl PartialEq for Agency {
    fn eq(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(&other.0)
    }
}

impl FromStr for Agency {
    type Err = InvalidAgency;

    fn from_str(text: &str) -> Result<Self, InvalidAgency> {
        let name = tidy(text);
        let is_valid =
            (1..=MAX_LENGTH).contains(&name.chars().count()) && !name.contains(char::is_control);
        is_valid.then(|| Self(name.into())).ok_or(InvalidAgency)
    }
}

impl std::fmt::Display for Agency {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

serde_as_text!(Agency);
