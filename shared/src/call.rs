//! A desk's voice calls (TS 24.379 10.1.1, 11.1.1). The sound travels on [`voice`](crate::voice).
//!
//! - `GET /calls` takes a [`CallFilter`], and `GET /calls/{id}` gives one.
//! - `POST /calls` takes a [`NewCall`], and answers 202 while it rings.
//! - `POST /calls/{id}/answer` and `POST /calls/{id}/end` answer 204. Ending a call that rings
//!   declines or cancels it.
//! - `PUT /calls/{id}/condition` takes a [`ConditionChange`], and answers 204 once the network has
//!   agreed. `GET /calls/{id}/participants` lists who is in a live group call.
//! - `POST /calls/{id}/dismiss` takes a missed call off the board.
//! - `POST /calls/{id}/transfer` takes a [`Transfer`], and answers 204 once the call has moved on.
//! - `PUT /calls/settings` takes [`CallSettings`].
//!
//! Placing and answering need an open console: without one they get 409, `no_console`.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, Cause, Commencement, GroupCondition, McpttId, Named, Priority, RequestId,
    Timestamp,
    words::{identifier, vocabulary},
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct VoiceCall {
    pub id: CallId,
    pub dispatcher: AccountName,
    /// Who placed it, if somebody at the desk did.
    #[serde(default)]
    pub operator: Option<AccountName>,
    /// Rises with every change. Of two copies of a call, the higher one is the truth.
    pub revision: u32,
    pub kind: CallKind,
    pub direction: Direction,
    pub state: CallState,
    /// `None` if the network withholds it.
    pub caller: Option<McpttId>,
    pub caller_name: Option<String>,
    /// The group, or the user who is called. A call to several has none until it is answered.
    pub target: Option<McpttId>,
    pub target_name: Option<String>,
    /// The functional alias that the caller presents.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub caller_alias: Option<Named>,
    /// The functional alias by which the target was called.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub target_alias: Option<Named>,
    /// Several users were called: for the first to answer in a private call, and as an ad hoc group
    /// in a group call.
    #[serde(default)]
    pub to_several: bool,
    /// Those users, if the desk called them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub invited: Vec<Named>,
    /// The groups of the patch that is the target.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub patched: Vec<McpttId>,
    /// It takes the place of a call that was transferred or forwarded.
    #[serde(default)]
    pub transferred: bool,
    pub condition: Option<GroupCondition>,
    /// Only the caller talks, and the call ends when they have finished.
    #[serde(default)]
    pub broadcast: bool,
    /// It is ambient listening (TS 24.379 11.1.6): the desk hears the radio, and cannot talk. An
    /// incoming one was started by the radio's own user.
    #[serde(default)]
    pub listen: bool,
    /// The network does not let the desk hang up, which can be so only while listening.
    #[serde(default)]
    pub must_stay: bool,
    pub priority: Option<Priority>,
    /// How the caller asked for it to be answered.
    pub commencement: Option<Commencement>,
    /// The caller's radio was made to place it.
    pub remotely_initiated: bool,
    /// The gateway placed it by itself, to keep the desk in a chat group.
    #[serde(default)]
    pub automatic: bool,
    /// `None` if the gateway had no `[security]` section.
    #[serde(default)]
    pub protection: Option<crate::Protection>,
    /// This desk's request that started it.
    pub request: Option<RequestId>,
    pub created_at: Timestamp,
    pub answered_at: Option<Timestamp>,
    pub ended_at: Option<Timestamp>,
    /// Why it is `ended` or `missed`.
    pub cause: Option<Cause>,
}

identifier!(CallId);

vocabulary! {
    CallKind {
        Group = "group",
        Private = "private",
    }
}

vocabulary! {
    Direction {
        Incoming = "incoming",
        Outgoing = "outgoing",
    }
}

vocabulary! {
    CallState {
        Ringing = "ringing",
        Active = "active",
        Ended = "ended",
        /// It came in, and nobody answered or declined it.
        Missed = "missed",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct NewCall {
    pub kind: CallKind,
    pub target: McpttId,
    pub priority: Option<Priority>,
    /// For a private call.
    pub commencement: Option<Commencement>,
    /// To join the group call that one of the desk's requests started.
    pub request: Option<RequestId>,
    /// It needs the right `emergency-call`, and sets the priority unless that is given. Only a
    /// group can be in imminent peril.
    pub condition: Option<GroupCondition>,
    /// For a group call in which only the desk talks. It ends after the desk's first transmission.
    #[serde(default)]
    pub broadcast: bool,
    /// Listens to the user's radio without their knowledge. It needs the right `ambient-listening`
    /// and a `note`, takes no other option, and is reviewed as a silent request is.
    #[serde(default)]
    pub listen: bool,
    /// Why the desk listens.
    pub note: Option<String>,
    /// Up to 49 users to call beside the target. A private call goes to the first who answers, and
    /// needs the right `first-to-answer`. A group call joins them all, and needs `ad-hoc-call`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub also: Vec<McpttId>,
    /// The functional alias that the target must hold. If the target is the alias too, or is listed
    /// as one, the network chooses the holder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alias: Option<McpttId>,
}

/// The most users that one call can be placed to.
pub const MAX_INVITED: usize = 50;

/// Passes a private call on: an answered one is transferred, and one that rings is forwarded.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Transfer {
    /// A user, another desk or a functional alias.
    pub target: McpttId,
}

/// Raises a live call to a condition, or with `null` ends the one that it is in.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct ConditionChange {
    #[serde(deserialize_with = "Option::deserialize")]
    #[cfg_attr(feature = "openapi", schema(required = true))]
    pub condition: Option<GroupCondition>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct CallSettings {
    /// Answer at once unless the caller asks for a manual answer. A caller can force an automatic
    /// answer even when this is off. Neither opens the microphone.
    pub auto_answer: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct CallFilter {
    pub state: Option<CallState>,
    pub dispatcher: Option<AccountName>,
    pub request: Option<RequestId>,
    /// The caller, or the user or the group that was called.
    pub user: Option<McpttId>,
    /// It began at this time or later.
    pub from: Option<Timestamp>,
    /// It began before this time.
    pub to: Option<Timestamp>,
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}

impl NewCall {
    /// Describes a call with no option set.
    pub fn to(kind: CallKind, target: McpttId) -> Self {
        let (priority, commencement, request, condition, broadcast, listen, note, also, alias) =
            Default::default();
        Self {
            kind,
            target,
            priority,
            commencement,
            request,
            condition,
            broadcast,
            listen,
            note,
            also,
            alias,
        }
    }

    /// Lists the target and those who are called beside it.
    pub fn targets(&self) -> impl Iterator<Item = &McpttId> {
        [&self.target].into_iter().chain(&self.also)
    }
}

impl VoiceCall {
    pub fn is_emergency(&self) -> bool {
        self.condition == Some(GroupCondition::Emergency)
    }

    /// Whether the desk and this user can talk to each other in it.
    pub fn is_conversation_with(&self, user: &McpttId) -> bool {
        !self.listen && self.peer() == Some(user)
    }

    /// Lists the groups that it is heard on: its own, and those of its patch.
    pub fn groups(&self) -> impl Iterator<Item = &McpttId> {
        self.target.iter().filter(|_| self.kind == CallKind::Group).chain(&self.patched)
    }

    pub fn is_on(&self, group: &McpttId) -> bool {
        self.groups().any(|own| own == group)
    }

    /// The group, or the other person.
    pub fn peer(&self) -> Option<&McpttId> {
        match (self.kind, self.direction) {
            (CallKind::Private, Direction::Incoming) => self.caller.as_ref(),
            _ => self.target.as_ref(),
        }
    }

    /// What to call the [`peer`](Self::peer).
    pub fn label(&self) -> &str {
        match (self.kind, self.direction) {
            (CallKind::Private, Direction::Incoming) => self.caller_label(),
            _ => label(&self.target, &self.target_name),
        }
    }

    pub fn caller_label(&self) -> &str {
        label(&self.caller, &self.caller_name)
    }
}

pub(crate) fn label<'a>(id: &'a Option<McpttId>, name: &'a Option<String>) -> &'a str {
    name.as_deref().or(id.as_ref().map(McpttId::short)).unwrap_or("Unknown")
}
