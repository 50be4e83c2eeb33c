//! `GET /live`: the WebSocket that keeps a console's picture of the present current.
//!
//! The client sends the [`Topics`] that it wants, and sends them again whenever they change. For
//! each topic that is new to the connection, the gateway sends a snapshot and then only changes.
//! Everything comes from memory, so the socket works while the database is away.

use serde::{Deserialize, Serialize};

use crate::{
    Affiliation, Alert, AlertId, Board, CallBack, GroupInCondition, Interest, McpttId, Named,
    Position, RecordingState, Sighting, Transmission, training::TrainingRadio,
};

/// A client may answer each heartbeat with this text. A browser keeps a frozen page's socket open, and
/// nothing closes that of a computer without power, so only the answers show that a console still runs.
pub const ALIVE: &str = "alive";
/// A client that has said [`ALIVE`], and then has not for this long, counts as closed.
pub const SILENCE_LIMIT_SECONDS: u64 = 15;

/// What a client follows. Each message replaces the one before it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
pub struct Topics {
    /// The caller's board. An admin has none, and is sent nothing for this topic.
    pub board: bool,
    /// The users whose groups, and the groups whose members, the client follows.
    pub affiliations: Interest,
    /// The users whose positions the client follows. Only the first 100 count.
    pub positions: Vec<McpttId>,
    /// Every radio that has reported a position within a day.
    pub map: bool,
    /// The simulated radios. Only the demo has any.
    pub training: bool,
    /// What the caller's desk has heard and spoken, for as long as it can be replayed.
    pub transmissions: bool,
    /// The functional aliases whose holders the client follows. Only the first 16 count.
    pub holders: Vec<McpttId>,
}

/// A message from the gateway. Later versions may add types, which a client skips.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(tag = "type", content = "data", rename_all = "snake_case")]
pub enum LiveMessage {
    /// The gateway sends a heartbeat at the start and then each second, whatever the topics.
    Heartbeat(Heartbeat),
    /// The snapshot of the topic `board`.
    Board(Board),
    BoardChange(BoardChange),
    /// All that is known of one subject of the topic `affiliations`.
    Affiliation(Affiliation),
    /// The last position of one user of the topic `positions`, if the user has reported any.
    Position(Sighting),
    /// The snapshot of the topic `map`: the latest 10,000 radios.
    Map(Vec<Sighting>),
    /// The radios of the topic `map` that have reported since the last message.
    MapChange(Vec<Sighting>),
    /// Every simulated radio.
    Training(Vec<TrainingRadio>),
    /// The snapshot of the topic `transmissions`, oldest first.
    Transmissions(Vec<Transmission>),
    /// A transmission that has begun or ended.
    Transmission(Transmission),
    /// All that is known of one alias of the topic `holders`.
    Holders(crate::Holders),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Heartbeat {
    /// This is `false` while the database is away or takes no writes. Alerts and calls go on, and
    /// requests are refused.
    pub has_storage: bool,
    #[serde(default)]
    pub recording: RecordingState,
}

/// The difference between the board that a client has and the present one.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
pub struct BoardChange {
    /// The alerts that are new, or that have changed in more than their position.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub alerts: Vec<Alert>,
    /// The alerts whose position alone has changed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub moved: Vec<AlertMove>,
    /// The alerts that have left the board.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ended: Vec<AlertId>,
    /// The whole queue of call-backs, if it has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub call_backs: Option<Vec<CallBack>>,
    /// Every group that is in a condition, if any has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<Vec<GroupInCondition>>,
    /// The desk's selected group, if it has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub selection: Option<SelectedGroup>,
    /// Every desk that has had a message which it could not trust, if any has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distrusted: Option<Vec<crate::Distrusted>>,
    /// The desk's whole layout, if it has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layout: Option<crate::Layout>,
    /// Every missed call that is flagged, if any has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missed_calls: Option<Vec<crate::VoiceCall>>,
    /// Every empty desk that has an alert, if any has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub empty_desks: Option<Vec<crate::AccountName>>,
    /// Every timer, if any has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timers: Option<Vec<crate::Timer>>,
    /// Every follow, if any has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub follows: Option<Vec<crate::Follow>>,
    /// The running roll call or none, if that has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub roll_calls: Option<Vec<crate::batch::Running>>,
    /// Every reminder, if any has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reminders: Option<Vec<crate::batch::Reminder>>,
    /// The handover note or none, if that has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notes: Option<Vec<crate::HandoverNote>>,
    /// Every patch, if any has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub patches: Option<Vec<crate::Patch>>,
    /// Every alias of the desk, if any has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aliases: Option<Vec<Named>>,
    /// The whole of `texting`, if it has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub texting: Option<crate::Texting>,
    /// The statuses that are new.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub statuses: Vec<crate::UnitStatus>,
    /// The units whose status has left the board or been replaced.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub former_statuses: Vec<McpttId>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AlertMove {
    pub id: AlertId,
    pub position: Position,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SelectedGroup {
    pub group: Option<Named>,
}

impl BoardChange {
    /// Brings a client's board up to date, and keeps it in the order that [`Board`] describes.
    pub fn apply_to(self, board: &mut Board) {
        let is_replaced = |id| self.alerts.iter().any(|alert| alert.id == id);
        board.alerts.retain(|alert| !self.ended.contains(&alert.id) && !is_replaced(alert.id));
        board.alerts.extend(self.alerts);
        board.alerts.sort_by_key(Alert::place_on_board);
        for AlertMove { id, position } in self.moved {
            if let Some(alert) = board.alerts.iter_mut().find(|alert| alert.id == id) {
                alert.position = Some(position);
            }
        }
        replace(&mut board.call_backs, self.call_backs);
        replace(&mut board.conditions, self.conditions);
        replace(&mut board.distrusted, self.distrusted);
        replace(&mut board.layout, self.layout);
        replace(&mut board.missed_calls, self.missed_calls);
        replace(&mut board.empty_desks, self.empty_desks);
        replace(&mut board.timers, self.timers);
        replace(&mut board.follows, self.follows);
        replace(&mut board.roll_calls, self.roll_calls);
        replace(&mut board.reminders, self.reminders);
        replace(&mut board.notes, self.notes);
        replace(&mut board.patches, self.patches);
        replace(&mut board.aliases, self.aliases);
        replace(&mut board.texting, self.texting.map(Some));
        board.statuses.retain(|it| !self.former_statuses.contains(&it.user));
        board.statuses.extend(self.statuses);
        replace(&mut board.selected_group, self.selection.map(|it| it.group));
    }
}

fn replace<T>(part: &mut T, news: Option<T>) {
    if let Some(news) = news {
        *part = news;
    }
}
