//! Errors as the API reports them.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::Request;

/// An RFC 9457 problem.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Problem {
    #[serde(rename = "type")]
    pub kind: String,
    pub title: String,
    pub status: u16,
    /// Stable, for programs. New codes may appear.
    pub code: String,
    /// A sentence for people.
    pub detail: String,
    /// The field or parameter at fault.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    /// The request that was recorded as refused (403), or the one still in flight (409).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<Request>,
}

/// A field whose value cannot be accepted.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {reason}")]
pub struct InvalidField {
    pub field: String,
    pub reason: String,
}

impl InvalidField {
    /// Checks that a field's number lies within a range.
    pub fn check_range(
        field: &str,
        value: u32,
        range: std::ops::RangeInclusive<u32>,
    ) -> Result<(), Self> {
        let refusal =
            || Self::new(field, format!("must be from {} to {}", range.start(), range.end()));
        range.contains(&value).then_some(()).ok_or_else(refusal)
    }

    pub fn new(field: &str, reason: impl Display) -> Self {
        Self { field: field.to_owned(), reason: reason.to_string() }
    }
}
