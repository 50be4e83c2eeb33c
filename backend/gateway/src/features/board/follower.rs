//! Keeps one client's board current with as few bytes as will do.

use std::{collections::HashMap, mem, sync::Arc};

use shared::{
    AccountName, Alert, AlertId, Board, CallBack, Distrusted, McpttId,
    live::{AlertMove, BoardChange, LiveMessage, SelectedGroup},
};
use tokio::sync::watch;

use super::Boards;
use crate::store::StoredAccount;

/// A watcher that wakes when any board may have changed.
pub(crate) struct BoardChanges {
    alerts: watch::Receiver<mcptt::alerts::Alerts>,
    call_backs: watch::Receiver<Vec<CallBack>>,
    conditions: watch::Receiver<()>,
    distrusted: watch::Receiver<Vec<Distrusted>>,
    selections: watch::Receiver<HashMap<AccountName, McpttId>>,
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
            distrusted: boards.distrust.changes(),
            selections: boards.selections.by_desk.subscribe(),
        }
    }

    /// Waits until any board may have changed. Cancelling it loses nothing.
    pub(crate) async fn changed(&mut self) {
        tokio::select! {
            Ok(()) = self.alerts.changed() => {}
            Ok(()) = self.call_backs.changed() => {}
            Ok(()) = self.conditions.changed() => {}
            Ok(()) = self.distrusted.changed() => {}
            Ok(()) = self.selections.changed() => {}
            else => std::future::pending().await,
        }
    }
}

impl BoardFollower {
    /// Gives the snapshot at first, and after that what has changed, if anything has.
    pub(crate) fn update(
        &mut self,
        boards: &Boards,
        account: &StoredAccount,
    ) -> Option<LiveMessage> {
        let (mut change, mut shown) = (BoardChange::default(), mem::take(&mut self.alerts));
        for alert in boards.alerts_of(account) {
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

        let mut board = boards.view_without_alerts(account);
        let Some(before) = self.rest.replace(board.clone()) else {
            change.apply_to(&mut board);
            return Some(LiveMessage::Board(board));
        };
        change.call_backs = (board.call_backs != before.call_backs).then_some(board.call_backs);
        change.conditions = (board.conditions != before.conditions).then_some(board.conditions);
        change.distrusted = (board.distrusted != before.distrusted).then_some(board.distrusted);
        change.selection = (board.selected_group != before.selected_group)
            .then_some(SelectedGroup { group: board.selected_group });
        (change != BoardChange::default()).then_some(LiveMessage::BoardChange(change))
    }
}
