//! The messages of the `/events` WebSocket.

use serde::{Deserialize, Serialize};

use crate::{AccountName, Role, Step, Timestamp, words::vocabulary};

/// One entry of the event log. `D` is whatever its [`EventType`] says.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Event<D> {
    pub seq: i64,
    /// Text, because the set is open: a reader skips the types that it does not know.
    #[serde(rename = "type")]
    #[cfg_attr(feature = "openapi", schema(value_type = EventType))]
    pub kind: String,
    pub at: Timestamp,
    #[cfg_attr(feature = "openapi", schema(value_type = Object))]
    pub data: D,
    /// For `request.updated`: the line that this event adds to the request's timeline.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<Step>,
}

vocabulary! {
    EventType (open) {
        /// `data` is the [`Request`](crate::Request).
        RequestUpdated = "request.updated",
        /// `data` is the [`VoiceCall`](crate::VoiceCall).
        CallUpdated = "call.updated",
        /// `data` is the roll call, as in [`batch`](crate::batch).
        BatchUpdated = "batch.updated",
        /// `data` says who changed what, as in [`webhook`](crate::webhook).
        WebhookUpdated = "webhook.updated",
        /// `data` is the [`Alert`](crate::Alert).
        AlertUpdated = "alert.updated",
        /// `data` is the [`CallBack`](crate::CallBack).
        CallBackUpdated = "call_back.updated",
        /// `data` is a [`RemoteRequest`](crate::RemoteRequest).
        RemoteRequestUpdated = "remote_request.updated",
        /// `data` is a [`DeskAct`](crate::DeskAct).
        DeskActed = "desk.acted",
        /// `data` is the [`Timer`](crate::Timer).
        TimerUpdated = "timer.updated",
        /// `data` is the [`Patch`](crate::Patch).
        PatchUpdated = "patch.updated",
        /// `data` is the [`Text`](crate::Text).
        TextUpdated = "text.updated",
        /// `data` is the [`Shift`](crate::Shift).
        ShiftUpdated = "shift.updated",
        /// `data` is an [`IncidentUpdate`](crate::IncidentUpdate).
        IncidentUpdated = "incident.updated",
        /// `data` is a [`Sighting`](crate::Sighting). It is outside the audit chain, and leaves the
        /// log after `retention.track_hours`.
        PositionReported = "position.reported",
        /// `data` is an [`UnmatchedMessage`].
        MessageUnmatched = "message.unmatched",
        /// `data` is an [`AccountUpdate`].
        AccountUpdated = "account.updated",
        /// `data` is an [`AffiliationRecord`](crate::AffiliationRecord).
        AffiliationChanged = "affiliation.changed",
        /// `data` says who changed how many entries.
        DirectoryUpdated = "directory.updated",
        /// `data` is the [`Reviewable`](crate::Reviewable), with its review.
        RequestReviewed = "request.reviewed",
        /// Retention spared a request that awaits review. `data` is the
        /// [`Reviewable`](crate::Reviewable).
        RequestKept = "request.kept",
        /// `data` is a [`SessionRecord`](crate::SessionRecord).
        SessionStarted = "session.started",
        /// `data` is a [`FailedSignIns`](crate::FailedSignIns).
        SessionRefused = "session.refused",
        /// `data` is a [`SessionRecord`](crate::SessionRecord).
        SessionEnded = "session.ended",
        /// `data` is an [`ExportRecord`](crate::ExportRecord).
        ExportStarted = "export.started",
        /// `data` is a [`Pruning`](crate::Pruning).
        LogPruned = "log.pruned",
        /// `data` is a [`StoredRecordings`](crate::StoredRecordings).
        RecordingStored = "recording.stored",
        /// `data` is a [`Playback`](crate::Playback).
        RecordingPlayed = "recording.played",
        /// `data` is a [`PrunedRecordings`](crate::PrunedRecordings).
        RecordingPruned = "recording.pruned",
        /// Not in the log, and sent only to those who ask: on connecting, every second, and when
        /// `data`, a [`Me`](crate::Me), changes. `seq` is the point to resume from.
        Heartbeat = "heartbeat",
    }
}

impl EventType {
    /// Whether `GET /audit` lists entries of this type for the role. An admin runs the system, and
    /// sees nothing of the control room's work.
    pub fn is_audited_by(self, role: Role) -> bool {
        use EventType::*;
        match self {
            Heartbeat | PositionReported => false,
            AccountUpdated | DirectoryUpdated | WebhookUpdated | MessageUnmatched
            | SessionStarted | SessionRefused | SessionEnded | ExportStarted | LogPruned
            | RecordingPruned => role != Role::Dispatcher,
            _ => role == Role::Supervisor,
        }
    }
}

/// The parameters of `GET /events`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
pub struct EventQuery {
    /// Start with the event after this one. Absent: start with the next to happen.
    pub after: Option<i64>,
    pub heartbeat: bool,
}

/// A MESSAGE from the network that settled nothing, kept for the record.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct UnmatchedMessage {
    pub received_at: Timestamp,
    /// The account that it was addressed to.
    pub dispatcher: AccountName,
    /// Stable, for programs. New codes may appear.
    pub code: String,
    pub message: String,
    /// The SIP status that it was answered with.
    pub sip_status: u16,
    /// The start of its body.
    pub body: String,
}

/// Who changed what about an account.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AccountUpdate {
    pub account: AccountName,
    /// `None` for the command line.
    pub by: Option<AccountName>,
    pub change: String,
}
