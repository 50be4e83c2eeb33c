//! The instructor's view of the simulated radios. Outside `demo` these routes answer 404.
//!
//! - `GET /training/radios` gives a [`Page`](crate::Page) of [`TrainingRadio`]s, and
//!   `/training/live` is a WebSocket that sends the list of them on every change.
//! - `POST /training/actions` takes a [`TrainingAction`], and answers 204, or 409 with the reason.

use serde::{Deserialize, Serialize};

use crate::{Commencement, GroupCondition, Kind, McpttId, Named, Urgency, words::vocabulary};

/// A radio as the instructor knows it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TrainingRadio {
    pub id: McpttId,
    pub name: String,
    pub is_on: bool,
    pub habit: Habit,
    pub groups: Vec<Named>,
    /// Those that it is a member of, and not affiliated to.
    pub other_groups: Vec<Named>,
    pub selected_group: Option<Named>,
    /// How many requests have reached it.
    pub requests: usize,
    pub last_request: Option<TrainingRequest>,
    pub call: Option<TrainingCall>,
    pub is_alerting: bool,
    /// The desks that have asked it to call back.
    pub call_backs: Vec<Named>,
    /// The desks that it has asked to call back.
    pub awaited_call_backs: Vec<Named>,
    /// The functional aliases that it holds.
    #[serde(default)]
    pub aliases: Vec<Named>,
    /// The latest text that it has received.
    #[serde(default)]
    pub last_text: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TrainingRequest {
    pub kind: Kind,
    pub requester: Option<Named>,
    pub target: Option<Named>,
    /// Whether the radio told its user.
    pub notified: bool,
    pub priority: Option<String>,
    pub commencement: Option<Commencement>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TrainingCall {
    pub caller: Option<Named>,
    pub target: Option<Named>,
    pub is_ringing: bool,
    pub condition: Option<GroupCondition>,
    pub priority: Option<String>,
    pub commencement: Option<Commencement>,
    pub remotely_initiated: bool,
    /// Whether the radio hides the call from its user, as after a silent request.
    #[serde(default)]
    pub unseen: bool,
    pub talker: Option<Named>,
}

vocabulary! {
    /// What a radio does when it is asked to place a call.
    Habit {
        Prompt = "prompt",
        Slow = "slow",
        Fails = "fails",
        NeverReports = "never-reports",
        ReportsTwice = "reports-twice",
        ReportsEarly = "reports-early",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct TrainingAction {
    pub radio: McpttId,
    pub action: RadioAction,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum RadioAction {
    Switch {
        on: bool,
    },
    SetHabit {
        habit: Habit,
    },
    SetGroups {
        groups: Vec<McpttId>,
    },
    /// Adds or removes one group, and leaves the others as they are by then.
    SetGroup {
        group: McpttId,
        affiliated: bool,
    },
    RaiseAlert,
    CancelAlert,
    AskForCallBack {
        desk: McpttId,
        urgency: Urgency,
    },
    CancelCallBack {
        desk: McpttId,
    },
    ReportPosition,
    /// To a desk or a group.
    Call {
        target: McpttId,
        condition: Option<GroupCondition>,
    },
    /// Has the desk hear the radio (TS 24.379 11.1.6, locally initiated).
    OpenMicrophone {
        desk: McpttId,
    },
    Talk,
    /// To a desk or a group.
    SendText {
        to: McpttId,
        text: String,
    },
    /// To its selected group: 1 is available, 2 en route, 3 on scene and 4 out of service.
    SendStatus {
        status: u16,
    },
    SetAlias {
        alias: McpttId,
        held: bool,
    },
    HangUp,
}
