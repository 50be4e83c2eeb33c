//! What each desk keeps on its board: its tiles, its sets of groups, the calls that it has missed,
//! whom it follows and its reminders.
//!
//! Memory is the truth, and the database follows when it can, so a group can be unmuted without it.

use std::{cmp::Reverse, collections::HashMap, sync::Arc, time::Duration};

use shared::{
    AccountName, CallId, CallKind, CallState, InvalidField, Layout, Level, McpttId, VoiceCall,
};
use tokio::sync::{Mutex, watch};

use super::affiliation::Affiliations;
use crate::store::{self, DeskBoard, Store};

/// Changes within this time are stored together, and a failed write is tried again after it.
const STORING_INTERVAL: Duration = Duration::from_millis(250);
const MAX_MISSED_CALLS: usize = 50;

/// The desks' boards. Each is shared, so a reader sees by the pointer whether it has changed.
pub(crate) type ByDesk = HashMap<AccountName, Arc<DeskBoard>>;

pub(crate) struct DeskBoards {
    boards: watch::Sender<ByDesk>,
    /// The boards as the database has them.
    stored: Mutex<ByDesk>,
    store: Store,
}

impl DeskBoards {
    pub(crate) async fn recover(store: Store) -> Result<Self, store::Error> {
        let stored = store.desk_boards().await?.into_iter();
        let stored: ByDesk = stored.map(|(desk, board)| (desk, Arc::new(board))).collect();
        Ok(Self { boards: watch::Sender::new(stored.clone()), stored: Mutex::new(stored), store })
    }

    /// Keeps a tile for each group that a desk stays on, and the database current.
    pub(crate) async fn run(&self, affiliations: &Affiliations) {
        tokio::join!(self.follow_groups(affiliations), self.keep_stored());
    }

    pub(crate) fn of(&self, desk: &AccountName) -> Arc<DeskBoard> {
        self.boards.borrow().get(desk).cloned().unwrap_or_default()
    }

    pub(crate) fn changes(&self) -> watch::Receiver<ByDesk> {
        self.boards.subscribe()
    }

    pub(crate) fn arrange(
        &self,
        desk: &AccountName,
        change: impl FnOnce(&mut Layout) -> Result<(), InvalidField>,
    ) -> Result<(), InvalidField> {
        self.change(desk, |board| change(&mut board.layout))
    }

    pub(crate) fn make_audible(&self, desk: &AccountName, group: &McpttId) {
        self.change(desk, |board| {
            let tiles = board.layout.tiles.iter_mut().filter(|tile| tile.group.id == *group);
            tiles.map(|tile| &mut tile.level).for_each(Level::make_audible);
        });
    }

    /// Flags a call that was missed, and drops the flag of one that has been returned. An ordinary
    /// group call is nobody's to return, and a desk misses all of them while it is closed.
    pub(crate) fn follow_call(&self, call: &VoiceCall) {
        let is_alike = |other: &VoiceCall| (other.kind, other.peer()) == (call.kind, call.peer());
        let is_owed = call.kind == CallKind::Private || call.condition.is_some();
        match call.state {
            CallState::Active if call.listen => {}
            CallState::Missed if is_owed => self.change(&call.dispatcher, |board| {
                let missed = &mut board.missed_calls;
                missed.push(call.clone());
                missed.sort_by_key(|it| (it.condition.is_none(), it.condition, Reverse(it.id)));
                let superseded = missed.iter().filter(|it| is_alike(it)).nth(1).map(|it| it.id);
                missed.retain(|it| Some(it.id) != superseded);
                missed.truncate(MAX_MISSED_CALLS);
            }),
            CallState::Active if call.kind == CallKind::Private || is_placed_by_hand(call) => {
                call.peer().inspect(|peer| self.note_returned(&call.dispatcher, peer));
            }
            _ => {}
        }
    }

    pub(crate) fn note_returned(&self, desk: &AccountName, peer: &McpttId) {
        self.change(desk, |board| board.missed_calls.retain(|it| it.peer() != Some(peer)));
    }

    /// Drops the flag of a missed call, and returns the call if it had one.
    pub(crate) fn dismiss(&self, desk: &AccountName, id: CallId) -> Option<VoiceCall> {
        self.change(desk, |board| board.missed_calls.extract_if(.., |it| it.id == id).next())
    }

    /// Stores the boards that have changed.
    pub(crate) async fn store(&self) -> Result<(), store::Error> {
        let mut stored = self.stored.lock().await;
        let boards = self.boards.borrow().clone();
        let is_stored = |desk, board| stored.get(desk).is_some_and(|it| Arc::ptr_eq(it, board));
        let changed = boards.iter().filter(|(desk, board)| !is_stored(*desk, board));
        let changed: Vec<_> = changed.map(|(desk, board)| (desk, &**board)).collect();
        if !changed.is_empty() {
            self.store.save_desk_boards(&changed).await?;
        }
        *stored = boards;
        Ok(())
    }

    pub(crate) fn change<T>(
        &self,
        desk: &AccountName,
        change: impl FnOnce(&mut DeskBoard) -> T,
    ) -> T {
        let mut result = None;
        self.boards.send_if_modified(|boards| {
            let before = boards.get(desk).cloned().unwrap_or_default();
            let mut board = DeskBoard::clone(&before);
            result = Some(change(&mut board));
            let is_changed = board != *before;
            boards.extend(is_changed.then(|| (desk.clone(), Arc::new(board))));
            is_changed
        });
        result.expect("a watch channel runs the closure that it is given")
    }

    async fn follow_groups(&self, affiliations: &Affiliations) {
        let mut own_groups = affiliations.own_groups();
        own_groups.mark_changed();
        while own_groups.changed().await.is_ok() {
            let mut groups: HashMap<_, Vec<_>> =
                self.boards.borrow().keys().map(|desk| (desk.clone(), Vec::new())).collect();
            for (desk, group) in own_groups.borrow_and_update().iter().cloned() {
                groups.entry(desk).or_default().push(group);
            }
            for (desk, groups) in groups {
                self.change(&desk, |board| board.layout.follow_groups(&groups));
            }
        }
    }

    async fn keep_stored(&self) {
        let mut changes = self.changes();
        loop {
            if self.store().await.is_ok() {
                let _ = changes.changed().await;
            }
            tokio::time::sleep(STORING_INTERVAL).await;
        }
    }
}

/// Whether a dispatcher chose to be in this group call. One that merely arrives returns no call.
fn is_placed_by_hand(call: &VoiceCall) -> bool {
    call.direction == shared::Direction::Outgoing && !call.automatic && !call.remotely_initiated
}
