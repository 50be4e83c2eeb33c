//! A roll call: one request to each of several users, and a board of who has been heard from.
//!
//! - `POST /batches` takes a [`NewBatch`], and answers 201 with the [`Board`]. A dispatcher runs
//!   one at a time: a second gets 409 `batch_running`.
//! - `GET /batches` takes a [`BatchFilter`], and gives a [`Page`](crate::Page) of [`Batch`]es,
//!   newest first. `GET /batches/{id}` gives the [`Board`].
//! - `PUT /batches/{id}/members/{position}/heard` marks a member as heard from, and `DELETE` takes
//!   the mark back. Both work after the batch has ended too.
//! - `POST /batches/{id}/next` takes a [`Next`].
//! - `POST /batches/{id}/stop` sends nothing more. It ends no call.
//! - `POST /batches/{id}/repeat` starts a new batch for those not heard from, and answers 201 with
//!   its [`Board`], or 409 `batch_running` or `all_heard`. A batch and its repeats share their marks.
//! - `POST /batches/{id}/again` starts a new roll call of all its members, with no marks.
//! - `POST /batches/{id}/go-on` has a batch that waits for another call go on beside it.
//! - `DELETE /batches/{id}/reminder` drops the reminder to take it again.
//!
//! Marking, `next` and `stop` answer 200 with the [`Board`], and doing one twice changes nothing.
//! Starting and repeating honour `Idempotency-Key`. Supervisors read every batch, and only its own
//! dispatcher changes it. Each change is a `batch.updated` event with a [`BatchUpdate`]. A member's
//! request goes on changing in `request.updated` events.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, Area, Cause, Commencement, Kind, McpttId, Priority, Request, Timestamp,
    words::{identifier, vocabulary},
};

pub const MAX_MEMBERS: usize = 500;
pub const DEFAULT_INTERVAL_MS: u32 = 1000;
pub const INTERVALS_MS: std::ops::RangeInclusive<u32> = 50..=600_000;

/// Exactly one of `users`, `group`, `affiliated`, `tag` and `area` says whom to call. The dispatcher
/// and the request's target are left out, and so is every desk that `users` does not name.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(examples(json!({
    "users": ["sip:engine7@mcx.example"], "mode": "paced", "request": {"kind": "private"},
}))))]
#[serde(deny_unknown_fields)]
pub struct NewBatch {
    /// In this order. One who is named twice is called once.
    pub users: Option<Vec<McpttId>>,
    /// The members that the group's document lists, by name.
    pub group: Option<McpttId>,
    /// Those who are affiliated to this group now, by name. It needs the right `view-affiliation`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub affiliated: Option<McpttId>,
    /// The directory's users with this tag, by name.
    pub tag: Option<String>,
    /// The radios whose last position, within a day, lies in this area, by name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<Area>,
    /// A checklist sends nothing, and takes no `mode` or `request`. It runs until all are marked.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub checklist: bool,
    /// Required, except of a checklist.
    pub mode: Option<Mode>,
    /// From one request to the next, when `paced`.
    pub interval_ms: Option<u32>,
    /// Required, except of a checklist.
    pub request: Option<Template>,
    /// The desk is reminded to take the roll call again this long after its start: 1 to 86400.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remind_after_s: Option<u32>,
}

/// What each member is sent: a [`NewRequest`](crate::NewRequest) without its `remote_user`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = BatchTemplate))]
#[serde(deny_unknown_fields)]
pub struct Template {
    pub kind: Kind,
    /// For a private call it defaults to the dispatcher.
    pub target: Option<McpttId>,
    #[serde(default = "notify_by_default")]
    #[cfg_attr(feature = "openapi", schema(default = true))]
    pub notify: bool,
    pub priority: Option<Priority>,
    pub commencement: Option<Commencement>,
    #[serde(default)]
    pub verify_affiliation: bool,
    pub note: Option<String>,
}

vocabulary! {
    Mode {
        /// A request every `interval_ms`, whatever became of the last.
        Paced = "paced",
        /// One member at a time. A turn is over when the request has ended without a call, when
        /// its call at the desk has ended, or when the dispatcher marks the member or says `next`.
        /// Those two hang up the member's private call, and wait for a request that is in flight.
        InTurn = "in-turn",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Batch {
    pub id: BatchId,
    pub dispatcher: AccountName,
    /// Who started it, and whose rights its requests need.
    #[serde(default)]
    pub operator: Option<AccountName>,
    pub created_at: Timestamp,
    pub ended_at: Option<Timestamp>,
    /// Rises by one with every [`BatchUpdate`].
    pub revision: u32,
    /// The group's name or the tag. `None` if the users were chosen one by one.
    pub name: Option<String>,
    pub mode: Mode,
    pub interval_ms: Option<u32>,
    pub request: Template,
    /// Nothing is sent, so `mode` and `request` mean nothing.
    #[serde(default)]
    pub checklist: bool,
    #[serde(default)]
    pub remind_after_s: Option<u32>,
    /// The batch that this one repeats.
    pub repeats: Option<BatchId>,
    pub state: BatchState,
    /// Why it is `stopped`: the code is `stopped` if the dispatcher did it.
    pub cause: Option<Cause>,
    /// The position of the member whose turn it is, in a batch that runs `in-turn`.
    pub current: Option<u32>,
    /// The dispatcher has ended that turn, and the next waits for its request or call to end.
    pub moving_on: bool,
    pub member_count: u32,
    pub heard_count: u32,
}

identifier!(BatchId);

vocabulary! {
    BatchState {
        Running = "running",
        /// Everyone has had their turn, which is not to say that they were heard from.
        Finished = "finished",
        /// It never resumes.
        Stopped = "stopped",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = BatchBoard))]
pub struct Board {
    #[serde(flatten)]
    pub batch: Batch,
    pub members: Vec<Member>,
    /// What a running batch waits for: `no_console` or `other_call`.
    #[serde(default)]
    pub waiting: Option<Cause>,
}

/// A roll call that is under way, as the desk's board shows it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = RunningBatch))]
pub struct Running {
    pub batch: Batch,
    /// The member whose turn it is.
    pub member: Option<Member>,
    /// What it waits for: `no_console` or `other_call`.
    pub waiting: Option<Cause>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = BatchReminder))]
pub struct Reminder {
    pub batch: BatchId,
    pub name: Option<String>,
    pub due_at: Timestamp,
}

/// With neither `request` nor `not_sent`, the member's turn has not come, or never came.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = BatchMember))]
pub struct Member {
    /// The index in [`Board::members`].
    pub position: u32,
    pub user: McpttId,
    pub name: Option<String>,
    /// What the radio did. An unconscious responder's radio places the call too.
    pub request: Option<Request>,
    /// Why nothing was sent in the member's turn, as `POST /requests` would have said it, or
    /// `already_heard`. It is not tried again.
    pub not_sent: Option<Cause>,
    /// When the dispatcher marked the member as heard from. Nothing else sets it.
    pub heard_at: Option<Timestamp>,
    /// When the member first pressed their own talk key after the roll call began. A transmission
    /// that the radio was made to send does not count.
    #[serde(default)]
    pub transmitted_at: Option<Timestamp>,
}

/// Ends a member's turn. If it is no longer that member's turn, nothing happens.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = BatchNext))]
#[serde(deny_unknown_fields)]
pub struct Next {
    /// [`Batch::current`], as the dispatcher saw it.
    pub after: u32,
}

/// The `data` of `batch.updated`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct BatchUpdate {
    pub change: Change,
    /// `None` for what the gateway did.
    pub by: Option<AccountName>,
    pub batch: Batch,
    /// The one member that it concerns, if any.
    pub member: Option<Member>,
}

vocabulary! {
    Change {
        Started = "started",
        Sent = "sent",
        NotSent = "not_sent",
        Heard = "heard",
        Unmarked = "unmarked",
        Next = "next",
        Stopped = "stopped",
        Finished = "finished",
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct BatchFilter {
    pub state: Option<BatchState>,
    pub dispatcher: Option<AccountName>,
    /// One of its members.
    pub user: Option<McpttId>,
    /// It began at this time or later.
    pub from: Option<Timestamp>,
    /// It began before this time.
    pub to: Option<Timestamp>,
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}

impl Member {
    pub fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(self.user.short())
    }
}

impl Template {
    /// Makes a template with no target and no option set.
    pub fn plain(kind: Kind) -> Self {
        let (target, priority, commencement, verify_affiliation, note) = Default::default();
        Self { kind, target, notify: true, priority, commencement, verify_affiliation, note }
    }
}

fn notify_by_default() -> bool {
    true
}
