//! The desk's board: its emergency alerts, call-backs, missed calls, tiles and groups in a condition.
//!
//! Each alert has a signal of its own, so that a change costs the same however many there are.

use leptos::prelude::*;
use shared::{
    AccountName, Alert, AlertId, Board, CallBack, Distrusted, Follow, GroupCondition,
    GroupInCondition, HandoverNote, Layout, McpttId, Named, Patch, PatchState, Texting, Timer,
    UnitStatus, VoiceCall,
    batch::{Reminder, Running},
    live::{AlertMove, BoardChange, SelectedGroup},
};

use super::set_if_changed;

#[derive(Clone, Copy, Default)]
pub(crate) struct LiveBoard {
    /// The active alerts, oldest first. A move of one does not notify the readers of this list.
    pub(crate) alerts: RwSignal<Vec<LiveAlert>>,
    pub(crate) call_backs: RwSignal<Vec<CallBack>>,
    pub(crate) selected_group: RwSignal<Option<Named>>,
    pub(crate) map_url: RwSignal<Option<String>>,
    pub(crate) distrusted: RwSignal<Vec<Distrusted>>,
    pub(crate) layout: RwSignal<Layout>,
    pub(crate) missed_calls: RwSignal<Vec<VoiceCall>>,
    pub(crate) empty_desks: RwSignal<Vec<AccountName>>,
    pub(crate) timers: RwSignal<Vec<Timer>>,
    pub(crate) follows: RwSignal<Vec<Follow>>,
    pub(crate) roll_calls: RwSignal<Vec<Running>>,
    pub(crate) reminders: RwSignal<Vec<Reminder>>,
    pub(crate) notes: RwSignal<Vec<HandoverNote>>,
    pub(crate) patches: RwSignal<Vec<Patch>>,
    /// The functional aliases that the desk holds.
    pub(crate) aliases: RwSignal<Vec<Named>>,
    /// This is `None` on a network without text messages.
    pub(crate) texting: RwSignal<Option<Texting>>,
    pub(crate) statuses: RwSignal<Vec<UnitStatus>>,
    /// Whether the gateway has told the board yet.
    pub(crate) is_known: RwSignal<bool>,
    conditions: RwSignal<Vec<GroupInCondition>>,
}

#[derive(Clone)]
pub(crate) struct LiveAlert {
    pub(crate) id: AlertId,
    /// Whether the alert is still to be acknowledged.
    pub(crate) is_waiting: bool,
    pub(crate) group: Option<McpttId>,
    pub(crate) alert: ArcRwSignal<Alert>,
}

impl LiveBoard {
    pub(crate) fn condition_of(self, group: &McpttId) -> Option<GroupCondition> {
        self.conditions.read().iter().find(|it| it.group == *group).map(|it| it.condition)
    }

    pub(crate) fn patch_of(self, group: &McpttId) -> Option<Patch> {
        self.patches.read().iter().find(|it| it.groups.contains(group)).cloned()
    }

    /// Returns the patch that carries a group's calls. One that is unconfirmed carries none.
    pub(crate) fn carrier_of(self, group: &McpttId) -> Option<Patch> {
        self.patch_of(group).filter(|it| it.state == PatchState::Active)
    }

    /// Lists the targets of the transmissions that a group's tile stands for.
    pub(crate) fn targets_of(self, group: McpttId) -> Vec<McpttId> {
        self.patch_of(&group).map(|it| it.uri).into_iter().chain([group]).collect()
    }

    /// Returns an active alert, without subscribing to the list.
    pub(crate) fn alert(self, id: AlertId) -> Option<ArcRwSignal<Alert>> {
        let alerts = self.alerts.read_untracked();
        index_of(&alerts, id).ok().map(|index| alerts[index].alert.clone())
    }

    /// Takes a snapshot as a change, so that the alerts that are still active keep their rows.
    pub(super) fn replace(self, snapshot: Board) {
        let Board {
            alerts,
            call_backs,
            conditions,
            selected_group,
            map_url,
            distrusted,
            layout,
            missed_calls,
            empty_desks,
            timers,
            follows,
            roll_calls,
            reminders,
            notes,
            patches,
            aliases,
            texting,
            statuses,
        } = snapshot;
        let known = self.alerts.get_untracked().into_iter().map(|it| it.id);
        let ended = known.filter(|id| alerts.iter().all(|alert| alert.id != *id)).collect();
        set_if_changed(self.map_url, map_url);
        set_if_changed(self.texting, texting);
        set_if_changed(self.statuses, statuses);
        set_if_changed(self.is_known, true);
        self.apply(BoardChange {
            alerts,
            ended,
            moved: Vec::new(),
            call_backs: Some(call_backs),
            conditions: Some(conditions),
            distrusted: Some(distrusted),
            layout: Some(layout),
            missed_calls: Some(missed_calls),
            empty_desks: Some(empty_desks),
            timers: Some(timers),
            follows: Some(follows),
            roll_calls: Some(roll_calls),
            reminders: Some(reminders),
            notes: Some(notes),
            patches: Some(patches),
            aliases: Some(aliases),
            texting: None,
            statuses: Vec::new(),
            former_statuses: Vec::new(),
            selection: Some(SelectedGroup { group: selected_group }),
        });
    }

    pub(super) fn apply(self, change: BoardChange) {
        if !change.alerts.is_empty() || !change.ended.is_empty() {
            let mut alerts = self.alerts.write();
            alerts.retain(|it| !change.ended.contains(&it.id));
            change.alerts.into_iter().for_each(|alert| insert(&mut alerts, alert));
        }
        for AlertMove { id, position } in change.moved {
            if let Some(alert) = self.alert(id) {
                alert.write().position = Some(position);
            }
        }
        if !change.statuses.is_empty() || !change.former_statuses.is_empty() {
            let mut statuses = self.statuses.write();
            statuses.retain(|it| !change.former_statuses.contains(&it.user));
            statuses.extend(change.statuses);
        }
        follow(self.call_backs, change.call_backs);
        follow(self.distrusted, change.distrusted);
        follow(self.conditions, change.conditions);
        follow(self.layout, change.layout);
        follow(self.missed_calls, change.missed_calls);
        follow(self.empty_desks, change.empty_desks);
        follow(self.timers, change.timers);
        follow(self.follows, change.follows);
        follow(self.roll_calls, change.roll_calls);
        follow(self.reminders, change.reminders);
        follow(self.notes, change.notes);
        follow(self.patches, change.patches);
        follow(self.aliases, change.aliases);
        follow(self.texting, change.texting.map(Some));
        follow(self.selected_group, change.selection.map(|it| it.group));
    }
}

fn follow<T: PartialEq + Send + Sync + 'static>(part: RwSignal<T>, news: Option<T>) {
    if let Some(news) = news {
        set_if_changed(part, news);
    }
}

impl From<Alert> for LiveAlert {
    fn from(alert: Alert) -> Self {
        let (id, is_waiting) = (alert.id, alert.acknowledged_at.is_none());
        Self { id, is_waiting, group: alert.group.clone(), alert: ArcRwSignal::new(alert) }
    }
}

/// Adds an alert in its place, or updates the one with its ID.
fn insert(alerts: &mut Vec<LiveAlert>, alert: Alert) {
    match index_of(alerts, alert.id) {
        Ok(index) => {
            alerts[index].is_waiting = alert.acknowledged_at.is_none();
            alerts[index].group.clone_from(&alert.group);
            alerts[index].alert.set(alert);
        }
        Err(index) => alerts.insert(index, alert.into()),
    }
}

/// The list is in the order of its IDs, which rise in the order in which they were made.
fn index_of(alerts: &[LiveAlert], id: AlertId) -> Result<usize, usize> {
    alerts.binary_search_by_key(&id, |it| it.id)
}

#[cfg(test)]
mod tests {
    use std::sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    };

    use super::*;
    use crate::{
        browser::memo,
        ui::samples::{acknowledged_alert, alert, position},
    };

    fn board_with(alerts: Vec<Alert>) -> LiveBoard {
        let board = LiveBoard::default();
        board.replace(Board { alerts, ..Board::default() });
        board
    }

    fn listed(board: LiveBoard) -> Vec<(Alert, bool)> {
        let alerts = board.alerts.get_untracked();
        alerts.iter().map(|it| (it.alert.get_untracked(), it.is_waiting)).collect()
    }

    #[test]
    fn alerts_stay_oldest_first_as_they_come_change_and_end() {
        let board = board_with(vec![alert(4), alert(3), acknowledged_alert(1)]);
        board.apply(BoardChange {
            alerts: vec![acknowledged_alert(3), alert(2)],
            ended: vec![alert(1).id],
            ..BoardChange::default()
        });
        let expected = [(alert(2), true), (acknowledged_alert(3), false), (alert(4), true)];
        assert_eq!(listed(board), expected);
    }

    #[test]
    fn a_snapshot_ends_the_alerts_that_it_lacks_and_updates_the_others_in_place() {
        let board = board_with(vec![alert(1), alert(2)]);
        let row = board.alert(alert(2).id).unwrap();
        board.replace(Board { alerts: vec![acknowledged_alert(2)], ..Board::default() });
        assert_eq!(listed(board), [(acknowledged_alert(2), false)]);
        assert_eq!(row.get_untracked(), acknowledged_alert(2));
    }

    #[test]
    fn a_move_wakes_only_the_readers_of_its_own_alert() {
        let board = board_with(vec![alert(1), alert(2)]);
        let [moving, still] = [1, 2].map(|number| board.alert(alert(number).id).unwrap());
        let runs = Arc::new(AtomicUsize::new(0));
        let counter = runs.clone();
        let bystander = memo(move || {
            board.alerts.track();
            still.track();
            counter.fetch_add(1, Ordering::Relaxed)
        });
        bystander.get_untracked();

        let moved = vec![AlertMove { id: alert(1).id, position: position(7) }];
        board.apply(BoardChange { moved, ..BoardChange::default() });
        bystander.get_untracked();
        assert_eq!(moving.get_untracked().position, Some(position(7)));
        assert_eq!(runs.load(Ordering::Relaxed), 1);
    }
}
