//! The history in figures, and as files.
//!
//! - `GET /requests/overview` gives an [`Overview`].
//! - `GET /exports/requests.csv` and `GET /exports/requests.jsonl` give every matching request.
//!
//! Each takes a [`RequestFilter`](crate::RequestFilter), whose `limit` and `cursor` it ignores.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{State, Timestamp};

/// A bar's fields are named for the filter's parameters. Set over the filter that gave the
/// overview, they list exactly the requests that the bar counts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Overview {
    pub total: u64,
    /// Oldest first, with no gaps. The bars start at the filter's `from`, or else on round times
    /// in UTC.
    pub volume: Vec<VolumeBar>,
    /// Without the states that no request is in.
    pub states: BTreeMap<State, u64>,
    /// The most frequent first.
    pub causes: Vec<CauseBar>,
    /// From the request to the radio's outcome, for those that `succeeded` or `failed`.
    pub time_to_outcome: Vec<TimeBar>,
    /// Of the same times. `None` if there are none.
    pub percentiles: Option<Percentiles>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct VolumeBar {
    pub from: Timestamp,
    pub to: Timestamp,
    pub states: BTreeMap<State, u64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CauseBar {
    /// A [`Cause`](crate::Cause)'s code.
    pub cause: String,
    pub count: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TimeBar {
    pub outcome_from_ms: u32,
    /// `None` for the last bar, which has no end.
    pub outcome_to_ms: Option<u32>,
    pub count: u64,
}

/// Exact, by nearest rank.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Percentiles {
    pub p50_ms: u32,
    pub p90_ms: u32,
    pub p99_ms: u32,
    pub max_ms: u32,
}

/// The parameters of `GET /overview`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct WorkloadFilter {
    /// Absent: a day before `to`.
    pub from: Option<Timestamp>,
    /// Absent: now.
    pub to: Option<Timestamp>,
    pub dispatcher: Option<crate::AccountName>,
    pub user: Option<crate::McpttId>,
}

/// What the control room has had to deal with, besides its own requests.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Workload {
    pub alerts: u64,
    pub unacknowledged_alerts: u64,
    /// From an alert to its first acknowledgement. `None` if there was none.
    pub time_to_acknowledge: Option<Percentiles>,
    /// The private calls, and the group calls in an emergency or a peril, that nobody answered.
    pub missed_calls: u64,
    pub transmissions: u64,
    pub talk_ms: u64,
    /// The part of `talk_ms` that desks spoke.
    pub desk_talk_ms: u64,
}
