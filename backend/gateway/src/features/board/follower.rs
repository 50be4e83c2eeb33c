//! Keeps one client's board current with as few bytes as will do.

use std::{collections::HashMap, mem, sync::Arc};

use shared::{
    AccountName, Alert, AlertId, Board, CallBack, Distrusted, McpttId, UnitStatus,
    live::{AlertMove, BoardChange, LiveMessage, SelectedGroup},
};
use tokio::sync::watch;

use super::Boards;
use crate::{
    access::policy::Actor,
    features::{desk_boards::ByDesk, roll_calls::Underway},
};

/// A watcher that wakes when any board may have changed.
pub(crate) struct BoardChanges {
    alerts: watch::Receiver<mcptt::alerts::Alerts>,
    call_backs: watch::Receiver<Vec<CallBack>>,
    conditions: watch::Receiver<()>,
    desk_boards: watch::Receiver<ByDesk>,
    distrusted: watch::Receiver<Vec<Distrusted>>,
    selections: watch::Receiver<HashMap<AccountName, McpttId>>,
    roll_calls: watch::Receiver<HashMap<AccountName, Underway>>,
    timers: watch::Receiver<mcptt::timers::Timers>,
    patches: watch::Receiver<mcptt::patches::Patches>,
    texts: watch::Receiver<mcptt::texts::Texts>,
}

/// What one client has been sent of its board.
#[derive(Default)]
pub(crate) struct BoardFollower {
    alerts: HashMap<AlertId, Arc<Alert>>,
    /// The rest of the board. It is `None` until the snapshot has been sent.
    rest: Option<Board>,
}

impl BoardChanges {
    pub(crate) fn new(boards: &Boards) -> Self {
        Self {
            alerts: boards.alerts.watch(),
            call_backs: boards.call_backs.watch(),
            conditions: boards.calls.condition_changes(),
            desk_boards: boards.desk_boards.changes(),
            distrusted: boards.distrust.changes(),
            selections: boards.selections.by_desk.subscribe(),
            roll_calls: boards.roll_calls.underway.subscribe(),
            timers: boards.timers.watch(),
            patches: boards.patches.watch(),
            texts: boards.texts.watch(),
        }
    }

    /// Waits until any board may have changed. Cancelling it loses nothing.
    pub(crate) async fn changed(&mut self) {
        tokio::select! {
            Ok(()) = self.alerts.changed() => {}
            Ok(()) = self.call_backs.changed() => {}
            Ok(()) = self.conditions.changed() => {}
            Ok(()) = self.desk_boards.changed() => {}
            Ok(()) = self.distrusted.changed() => {}
            Ok(()) = self.selections.changed() => {}
            Ok(()) = self.roll_calls.changed() => {}
            Ok(()) = self.timers.changed() => {}
            Ok(()) = self.patches.changed() => {}
            Ok(()) = self.texts.changed() => {}
            else => std::future::pending().await,
        }
    }
}

impl BoardFollower {
    /// Gives the snapshot at first, and after that what has changed, if anything has.
    pub(crate) fn update(&mut self, boards: &Boards, actor: &Actor) -> Option<LiveMessage> {
        let (mut change, mut shown) = (BoardChange::default(), mem::take(&mut self.alerts));
        for alert in boards.alerts_of(actor) {
            match (shown.remove(&alert.id), alert.position) {
                (Some(before), _) if Arc::ptr_eq(&before, &alert) || before == alert => {}
                (Some(before), Some(position))
                    if (before.revision, before.recorded) == (alert.revision, alert.recorded) =>
                {
                    change.moved.push(AlertMove { id: alert.id, position });
                }
                _ => change.alerts.push(Alert::clone(&alert)),
            }
            self.alerts.insert(alert.id, alert);
        }
        change.ended.extend(shown.into_keys());

        let mut board = boards.view_without_alerts(actor);
        let Some(before) = self.rest.replace(board.clone()) else {
            change.apply_to(&mut board);
            return Some(LiveMessage::Board(board));
        };
        change.call_backs = news(board.call_backs, &before.call_backs);
        change.conditions = news(board.conditions, &before.conditions);
        change.distrusted = news(board.distrusted, &before.distrusted);
        change.layout = news(board.layout, &before.layout);
        change.missed_calls = news(board.missed_calls, &before.missed_calls);
        change.empty_desks = news(board.empty_desks, &before.empty_desks);
        change.timers = news(board.timers, &before.timers);
        change.follows = news(board.follows, &before.follows);
        change.roll_calls = news(board.roll_calls, &before.roll_calls);
        change.reminders = news(board.reminders, &before.reminders);
        change.notes = news(board.notes, &before.notes);
        change.patches = news(board.patches, &before.patches);
        change.aliases = news(board.aliases, &before.aliases);
        change.texting = news(board.texting, &before.texting).flatten();
        change.former_statuses =
            absent(&before.statuses, &board.statuses).map(|it| it.user.clone()).collect();
        change.statuses = absent(&board.statuses, &before.statuses).cloned().collect();
        change.selection =
            news(board.selected_group, &before.selected_group).map(|group| SelectedGroup { group });
        (change != BoardChange::default()).then_some(LiveMessage::BoardChange(change))
    }
}

fn news<T: PartialEq>(now: T, before: &T) -> Option<T> {
    (now != *before).then_some(now)
}

/// Lists the statuses of one list that another lacks. Both are in the order of their users.
fn absent<'a>(
    these: &'a [UnitStatus],
    from: &'a [UnitStatus],
) -> impl Iterator<Item = &'a UnitStatus> {
    these.iter().filter(|it| {
        !from.binary_search_by_key(&&it.user, |other| &other.user).is_ok_and(|at| from[at] == **it)
    })
}
