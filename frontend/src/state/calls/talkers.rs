//! Who last talked on each group, as far as this tab has seen.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};
use shared::{
    CallKind, McpttId, Timestamp,
    voice::{DeskView, Floor, FloorState},
};

use crate::browser::storage::StorageArea;

const GROUPS_KEPT: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct Talkers(RwSignal<Vec<(McpttId, LastTalker)>>);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct LastTalker {
    pub(crate) name: String,
    pub(crate) at: Timestamp,
}

impl Talkers {
    pub(super) fn load(key: String) -> Self {
        Self(StorageArea::Tab.signal(key))
    }

    pub(crate) fn of(self, group: &McpttId) -> Option<LastTalker> {
        self.0.read().iter().find(|(it, _)| it == group).map(|(_, talker)| talker.clone())
    }

    /// Notes that those who have the floor in this view were talking at that time.
    pub(super) fn note(self, view: &DeskView, at: Timestamp) {
        for live in view.calls.iter().filter(|live| live.call.kind == CallKind::Group) {
            if let Some((group, name)) =
                live.call.target.as_ref().zip(live.floor.as_ref().and_then(talker))
            {
                let mut talkers = self.0.write();
                talkers.retain(|(other, _)| other != group);
                talkers.insert(0, (group.clone(), LastTalker { name: name.to_owned(), at }));
                talkers.truncate(GROUPS_KEPT);
            }
        }
    }
}

/// Names whoever has the floor.
pub(crate) fn talker(floor: &Floor) -> Option<&str> {
    match floor.state {
        FloorState::Granted => Some("You"),
        FloorState::Taken => Some(
            floor
                .talker_name
                .as_deref()
                .or(floor.talker.as_ref().map(McpttId::short))
                .unwrap_or("Someone"),
        ),
        _ => None,
    }
}
