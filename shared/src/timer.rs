//! Check-in timers: a radio or a crew has to be heard from in time, or the desk gets an alarm.
//!
//! - `POST /timers` takes a [`NewTimer`], and answers 201 with the [`Timer`].
//! - `POST /timers/{id}/check-in` starts its time anew, and `DELETE /timers/{id}` stops it.
//! - `GET /timers` lists those that are not stopped, as the [`Board`](crate::Board) does.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, InvalidField, McpttId, Named, Timestamp,
    words::{identifier, vocabulary},
};

/// The most users on one timer. Each of them gets an alarm when it runs out.
pub const MAX_CREW: usize = 12;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(examples(json!({
    "users": ["sip:engine7@mcx.example"], "interval_s": 600,
}))))]
#[serde(deny_unknown_fields)]
pub struct NewTimer {
    /// One user, or a crew of up to 12, for which any of them may check in.
    pub users: Vec<McpttId>,
    /// From 1 to 86400.
    pub interval_s: u32,
}

/// The `data` of a `timer.updated` event.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Timer {
    pub id: TimerId,
    /// Rises with every change. Of two copies, the higher one is the truth.
    pub revision: u32,
    pub dispatcher: AccountName,
    pub users: Vec<Named>,
    pub interval_s: u32,
    pub state: TimerState,
    /// When it runs out, or did.
    pub due_at: Timestamp,
    /// Who made the last change. It is `None` for a transmission, and for running out.
    pub by: Option<AccountName>,
    /// The last change, in words.
    pub message: String,
}

identifier!(TimerId);

vocabulary! {
    TimerState {
        Running = "running",
        /// It has run out. Each of its users has an alert until one of them checks in.
        Overdue = "overdue",
        Stopped = "stopped",
    }
}

impl TimerId {
    pub const MIN: Self = Self(uuid::Uuid::nil());
    pub const MAX: Self = Self(uuid::Uuid::max());
}

impl NewTimer {
    pub fn validate(&self) -> Result<(), InvalidField> {
        if !(1..=MAX_CREW).contains(&self.users.len()) {
            return Err(InvalidField::new("users", format!("must name 1 to {MAX_CREW} users")));
        }
        InvalidField::check_range("interval_s", self.interval_s, 1..=86_400)
    }
}

impl Timer {
    /// Names its users.
    pub fn label(&self) -> String {
        Vec::from_iter(self.users.iter().map(Named::label)).join(", ")
    }
}
