//! What radios and other dispatchers send to a desk: emergency alerts (TS 24.379 12.1), call-back
//! requests (11.1.5), and requests that the desk itself act (10.1.4, 10.1.5, 11.1.7).
//!
//! - `GET /board` gives the [`Board`], and `/board/live` is a WebSocket that sends it each second
//!   and on a change, at most four times a second. `PUT /board/selected-group` takes a [`Selection`].
//! - `GET /alerts`, `/call-backs` and `/remote-requests` are paged histories, newest first.
//! - `POST /alerts/{id}/acknowledge` and `POST /call-backs/{id}/dismiss` answer 204. An alert is
//!   cancelled with a request of the kind `alert-cancel`.
//! - `POST /board/conditions/clear` takes a [`Clearing`], and answers 204 once the network has agreed.
//!
//! A dispatcher sees what came to their desk, a supervisor everything, and an admin none of it.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, Cause, Commencement, GroupCondition, Kind, McpttId, Position, Priority, Timestamp,
    Urgency,
    words::{identifier, vocabulary},
};

/// All that needs attention now. It comes from memory, so storage trouble cannot hide it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Board {
    /// The active ones: unacknowledged first, then oldest first.
    pub alerts: Vec<Alert>,
    /// The waiting ones: most urgent first, then oldest first.
    pub call_backs: Vec<CallBack>,
    /// Groups that an alert, a live call or the server has put in emergency or imminent peril.
    pub conditions: Vec<GroupInCondition>,
    /// The desk's own, which another dispatcher may be allowed to change.
    pub selected_group: Option<Named>,
    /// A link to a map, in which `{lat}` and `{lon}` stand for a position's degrees.
    pub map_url: Option<String>,
    /// The desks at which a message could not be trusted or read within the last hour.
    #[serde(default)]
    pub distrusted: Vec<crate::Distrusted>,
    /// The desk's groups, as it has arranged them.
    #[serde(default)]
    pub layout: crate::Layout,
    /// The private calls and the urgent group calls that the desk has missed, and has neither
    /// returned nor dismissed: the latest from each caller or group, emergencies first.
    #[serde(default)]
    pub missed_calls: Vec<crate::VoiceCall>,
    /// For a supervisor: those of the alerts' desks at which no console is open.
    #[serde(default)]
    pub empty_desks: Vec<AccountName>,
    /// The check-in timers that are running or overdue, oldest first.
    #[serde(default)]
    pub timers: Vec<crate::Timer>,
    /// The users and groups whose positions are being asked for again and again.
    #[serde(default)]
    pub follows: Vec<crate::Follow>,
    /// The desk's roll call, while one is running.
    #[serde(default)]
    pub roll_calls: Vec<crate::batch::Running>,
    /// The desk's roll calls that are to be taken again.
    #[serde(default)]
    pub reminders: Vec<crate::batch::Reminder>,
    /// The note that has been left at the desk, if there is one.
    #[serde(default)]
    pub notes: Vec<crate::HandoverNote>,
    /// The patches that stand and have a group of the caller's agency, oldest first.
    #[serde(default)]
    pub patches: Vec<crate::Patch>,
    /// The functional aliases that the desk holds. It presents the first in its calls.
    #[serde(default)]
    pub aliases: Vec<Named>,
    /// `None` on a network without text messages.
    #[serde(default)]
    pub texting: Option<crate::Texting>,
    /// The latest status of each unit that has reported one within a day.
    #[serde(default)]
    pub statuses: Vec<crate::UnitStatus>,
}

/// Asks the network to end a group's emergency or imminent peril.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Clearing {
    pub group: McpttId,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Named {
    pub id: McpttId,
    pub name: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct GroupInCondition {
    pub group: McpttId,
    pub condition: GroupCondition,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Selection {
    pub group: Option<McpttId>,
}

/// A user has at most one emergency that is active, however often it is repeated and to however many desks.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Alert {
    pub id: AlertId,
    /// Rises with every change. Of two copies, the higher one is the truth.
    pub revision: u32,
    pub active: bool,
    /// `None` if the alert named nobody that we can read.
    pub user: Option<McpttId>,
    pub user_name: Option<String>,
    pub group: Option<McpttId>,
    pub group_name: Option<String>,
    pub organisation: Option<String>,
    pub position: Option<Position>,
    /// The desks that it came to, and then those that the gateway has passed it to.
    pub desks: Vec<AccountName>,
    /// Why the gateway has passed it to further desks, if it has.
    #[serde(default)]
    pub escalation: Option<Escalation>,
    /// The gateway raised it for an emergency call that came without an alert. The network has none
    /// to cancel, and it ends once it is acknowledged and the call's emergency is over.
    #[serde(default)]
    pub from_call: bool,
    /// The gateway raised it because this check-in timer ran out, and the radio sent no alert. It
    /// ends with a check-in, or when the timer is stopped.
    #[serde(default)]
    pub timer: Option<crate::TimerId>,
    pub raised_at: Timestamp,
    pub acknowledged_by: Option<AccountName>,
    pub acknowledged_at: Option<Timestamp>,
    /// An alert that is passed on or moves to another group is acknowledged anew, and keeps this.
    #[serde(default)]
    pub first_acknowledged_at: Option<Timestamp>,
    /// The desk that is dealing with it: the one that acknowledged it, or that it was passed to.
    #[serde(default)]
    pub owner: Option<AccountName>,
    /// Who made this revision. It is `None` if the network or the gateway did.
    #[serde(default)]
    pub operator: Option<AccountName>,
    /// That of its user, or else of its group or its first desk. It escalates there first.
    #[serde(default)]
    pub agency: Option<crate::Agency>,
    pub ended_at: Option<Timestamp>,
    /// Why it is no longer active.
    pub cause: Option<Cause>,
    /// `false` while the database cannot store it.
    pub recorded: bool,
}

identifier!(AlertId);

/// The body of `POST /alerts/{id}/pass`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Passing {
    pub desk: AccountName,
}

vocabulary! {
    Escalation (open) {
        /// No console was open at any of its desks.
        Unattended = "unattended",
        /// Nobody acknowledged it in time.
        Unacknowledged = "unacknowledged",
    }
}

/// A user's request that the desk call them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CallBack {
    pub id: CallBackId,
    pub revision: u32,
    pub dispatcher: AccountName,
    pub user: McpttId,
    pub user_name: Option<String>,
    pub urgency: Urgency,
    pub state: CallBackState,
    pub requested_at: Timestamp,
    pub ended_at: Option<Timestamp>,
}

identifier!(CallBackId);

vocabulary! {
    CallBackState {
        Waiting = "waiting",
        /// The desk and the user have since been in a private call.
        Called = "called",
        /// By the user.
        Cancelled = "cancelled",
        /// By the dispatcher.
        Dismissed = "dismissed",
    }
}

/// The `data` of a `remote_request.updated` event: another dispatcher asked this desk to place a
/// call or to change its selected group. It is logged on arrival, and again with its result.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RemoteRequest {
    pub at: Timestamp,
    pub dispatcher: AccountName,
    pub requester: Named,
    pub kind: Kind,
    pub target: Named,
    /// If `false`, the console gives no notice. It still shows the call.
    pub notify: bool,
    pub priority: Option<Priority>,
    pub commencement: Option<Commencement>,
    pub result: RemoteResult,
    pub message: String,
}

vocabulary! {
    RemoteResult {
        Received = "received",
        Succeeded = "succeeded",
        Failed = "failed",
    }
}

/// The parameters of `GET /alerts`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct AlertFilter {
    pub active: Option<bool>,
    pub user: Option<McpttId>,
    /// It began at this time or later.
    pub from: Option<Timestamp>,
    /// It began before this time.
    pub to: Option<Timestamp>,
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}

impl Named {
    pub fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(self.id.short())
    }
}

impl Alert {
    /// The key by which a board sorts its alerts. IDs rise in the order in which they were made.
    pub fn place_on_board(&self) -> (bool, AlertId) {
        (self.acknowledged_by.is_some(), self.id)
    }

    pub fn user_label(&self) -> &str {
        let id = self.user.as_ref().map(McpttId::short);
        self.user_name.as_deref().or(id).unwrap_or("An unknown user")
    }
}
