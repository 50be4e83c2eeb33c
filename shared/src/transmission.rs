//! The talker log: who spoke, to whom and when, and the recording of it.
//!
//! - `GET /transmissions` takes a [`TransmissionFilter`], and `GET /calls/{id}/transmissions` lists one call's.
//! - `GET /transmissions/{id}/audio.wav` and `audio.amr` give the sound.
//! - `GET /exports/transmissions.wav` gives the sound of all that match a filter, oldest first.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, CallId, CallKind, McpttId, RequestId, Timestamp,
    words::{identifier, vocabulary},
};

/// A desk can replay what it has heard for this long, whether or not that is recorded.
pub const REPLAY_MINUTES: u32 = 30;

/// One press of somebody's talk key. There is one record of it, however many desks took part.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Transmission {
    pub id: TransmissionId,
    pub kind: CallKind,
    /// `None` if the network did not say who had the floor.
    pub talker: Option<McpttId>,
    pub talker_name: Option<String>,
    /// The group, or the user who was spoken to.
    pub target: Option<McpttId>,
    pub target_name: Option<String>,
    /// The desk that spoke it, if one of this gateway's did.
    pub spoken_by: Option<AccountName>,
    pub started_at: Timestamp,
    pub duration_ms: u32,
    /// It is still under way.
    pub live: bool,
    /// It was stopped before the talker let go, or no desk heard it to its end.
    pub cut_off: bool,
    pub emergency: bool,
    /// How much of it was lost on the way to the gateway.
    pub lost_ms: u32,
    /// Whether its sound is kept in the database.
    pub recorded: bool,
    /// How much of its end the recording lacks, because the database was away for too long.
    pub unrecorded_ms: u32,
    /// The calls that carried it. A dispatcher is shown only those of their own desk.
    pub calls: Vec<Hearing>,
}

identifier!(TransmissionId);

/// The part of a transmission that one desk's call carried.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Hearing {
    pub call: CallId,
    pub desk: AccountName,
    pub from_ms: u32,
    /// `None` unless the call ended first.
    pub until_ms: Option<u32>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct TransmissionFilter {
    pub talker: Option<McpttId>,
    /// The group, or the user who was spoken to.
    pub target: Option<McpttId>,
    /// A desk that heard or spoke it.
    pub desk: Option<AccountName>,
    pub call: Option<CallId>,
    /// The request that started the call.
    pub request: Option<RequestId>,
    /// It began at this time or later.
    pub from: Option<Timestamp>,
    /// It began before this time.
    pub to: Option<Timestamp>,
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}

vocabulary! {
    #[derive(Default)]
    RecordingState {
        #[default]
        Off = "off",
        On = "on",
        /// Recording is on, and its sound waits in memory because the database does not take it.
        Behind = "behind",
    }
}

/// The `data` of `recording.stored`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct StoredRecordings {
    pub recordings: Vec<RecordingHash>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RecordingHash {
    pub id: TransmissionId,
    /// The SHA-256 of the transmission's record and its sealed sound, in hexadecimal.
    pub hash: String,
}

/// The `data` of `recording.pruned`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PrunedRecordings {
    /// The newest transmission whose sound was removed.
    pub through: TransmissionId,
    pub older_than: Timestamp,
    pub count: u64,
}

/// The `data` of `recording.played`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Playback {
    pub by: AccountName,
    pub transmission: TransmissionId,
    /// Who spoke to whom and when, in words.
    pub subject: String,
}

impl Transmission {
    pub fn talker_label(&self) -> &str {
        crate::call::label(&self.talker, &self.talker_name)
    }

    pub fn target_label(&self) -> &str {
        crate::call::label(&self.target, &self.target_name)
    }

    /// Says who spoke to whom and when.
    pub fn subject(&self) -> String {
        format!("{} to {} at {}", self.talker_label(), self.target_label(), self.started_at)
    }
}

impl Hearing {
    /// Whether the call carried the moment that is this far into the transmission.
    pub fn covers(&self, ms: u32) -> bool {
        self.from_ms <= ms && self.until_ms.is_none_or(|until| ms < until)
    }
}
