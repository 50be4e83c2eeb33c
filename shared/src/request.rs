//! A request that a radio place a call, as the history records it.

mod order;

use serde::{Deserialize, Serialize};

pub use self::order::*;
use crate::{
    AccountName, CallId, Cause, McpttId, Priority, Timestamp,
    words::{identifier, vocabulary},
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Request {
    pub id: RequestId,
    /// The desk that sent it.
    pub dispatcher: AccountName,
    /// The person or the program that acted. Only events from before it was recorded lack it.
    #[serde(default)]
    pub operator: Option<AccountName>,
    #[serde(default)]
    pub incident: Option<crate::IncidentId>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// Rises with every change. Of two copies of a request, the higher one is the truth.
    pub revision: u32,
    pub kind: Kind,
    pub remote_user: McpttId,
    /// The directory's name for the user when the request was made.
    pub remote_user_name: Option<String>,
    /// The functional alias by which the remote user was chosen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alias: Option<crate::Named>,
    /// `None` for a kind that has no target.
    pub target: Option<McpttId>,
    pub target_name: Option<String>,
    pub notify: bool,
    pub priority: Option<Priority>,
    pub commencement: Option<Commencement>,
    pub urgency: Option<Urgency>,
    pub verify_affiliation: bool,
    pub note: Option<String>,
    pub state: State,
    /// Why it is `failed`, `rejected`, `refused` or `unknown`.
    pub cause: Option<Cause>,
    /// The call that it started, if that reached the desk.
    pub call: Option<CallId>,
    /// The `Idempotency-Key` that it was posted with.
    pub idempotency_key: Option<String>,
}

identifier!(RequestId);

vocabulary! {
    Kind (open) {
        /// Call a group.
        Group = "group",
        /// Call a user.
        Private = "private",
        /// Make the target the radio's selected group.
        SelectedGroup = "selected-group",
        /// Ask the user to call the desk when they can. It has no target.
        CallBack = "call-back",
        CallBackCancel = "call-back-cancel",
        /// End the user's emergency alert on the target group. It goes to the server, not the radio.
        AlertCancel = "alert-cancel",
        /// Ask for the position of the remote user, or of every member if that is a group. It has
        /// no target, and succeeds when a position comes.
        Locate = "locate",
        /// The record of ambient listening, which is reviewed as a silent request is. It is made by
        /// `POST /calls`, and cannot be posted itself.
        Listen = "listen",
    }
}

vocabulary! {
    State {
        /// Verifying the remote user's affiliation. Nothing has been sent.
        Checking = "checking",
        /// Awaiting the SIP response.
        Sending = "sending",
        /// Delivered, and awaiting the radio's outcome.
        Accepted = "accepted",
        /// The radio says that it placed the call, which is not to say that anyone answered.
        Succeeded = "succeeded",
        /// The radio says that it could not place the call.
        Failed = "failed",
        /// The network turned it down.
        Rejected = "rejected",
        /// The gateway stopped it, and it never left.
        Refused = "refused",
        /// It may have reached the radio. A late outcome still settles it.
        Unknown = "unknown",
    }
}

/// One line of a request's timeline.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Step {
    pub at: Timestamp,
    /// The request's state after this step.
    pub state: State,
    /// Stable, for programs. New codes may appear.
    pub code: String,
    pub message: String,
}

/// The parameters of `GET /requests`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct RequestFilter {
    pub state: Option<State>,
    pub kind: Option<Kind>,
    pub remote_user: Option<McpttId>,
    pub target: Option<McpttId>,
    pub dispatcher: Option<AccountName>,
    /// Created at this time or later.
    pub from: Option<Timestamp>,
    /// Created before this time.
    pub to: Option<Timestamp>,
    /// `true` for those sent with `notify: false`, and `false` for the others.
    pub silent: Option<bool>,
    pub review: Option<crate::ReviewState>,
    /// The note contains this, whatever the case and the accents.
    pub note: Option<String>,
    /// A [`Cause`]'s code.
    pub cause: Option<String>,
    /// The radio's outcome took this long or longer.
    pub outcome_from_ms: Option<u32>,
    /// The radio's outcome took less than this.
    pub outcome_to_ms: Option<u32>,
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}

impl Request {
    pub fn operator(&self) -> &AccountName {
        self.operator.as_ref().unwrap_or(&self.dispatcher)
    }

    /// What to call the remote user: their name, or failing that their ID.
    pub fn remote_user_label(&self) -> &str {
        self.remote_user_name.as_deref().unwrap_or(self.remote_user.short())
    }

    pub fn target_label(&self) -> &str {
        let id = self.target.as_ref().map(McpttId::short);
        self.target_name.as_deref().or(id).unwrap_or_default()
    }
}

impl Kind {
    /// Whether it makes a radio place a call.
    pub fn is_call(self) -> bool {
        matches!(self, Self::Group | Self::Private)
    }
}

impl State {
    pub const IN_FLIGHT: [Self; 3] = [Self::Checking, Self::Sending, Self::Accepted];

    pub fn is_in_flight(self) -> bool {
        Self::IN_FLIGHT.contains(&self)
    }
}
