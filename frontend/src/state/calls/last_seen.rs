//! The calls that the bar last showed, so that none of them just vanishes.
//!
//! A `call.updated` event normally says why a call is over. That event does not come in time if the
//! call ends while this tab is cut off or reloading, or while the database is away.

use leptos::{prelude::*, task::spawn_local};
use shared::{CallId, VoiceCall, voice::DeskView};

use crate::{
    browser::storage::StorageArea,
    client::api,
    state::session::{Notice, Session},
};

#[derive(Clone, Copy)]
pub(super) struct LastSeen {
    session: Session,
    calls: RwSignal<Vec<VoiceCall>>,
    /// The live calls that the dispatcher has asked to end.
    ended_here: StoredValue<Vec<CallId>>,
}

impl LastSeen {
    pub(super) fn load(session: Session) -> Self {
        let key = format!("calls:{}", session.workplace());
        Self { session, calls: StorageArea::Tab.signal(key), ended_here: StoredValue::default() }
    }

    /// Returns the names of those whom the calls were with.
    pub(super) fn names(self) -> Vec<String> {
        self.calls.read().iter().map(|call| call.label().to_owned()).collect()
    }

    /// Notes that the dispatcher is ending this call, and so needs no notice of it.
    pub(super) fn expect_end(self, id: CallId) {
        self.ended_here.write_value().push(id);
    }

    /// Takes in a new view. `follows_gap` says that the socket was not open just before it.
    pub(super) fn update(self, view: &DeskView, follows_gap: bool) {
        let now: Vec<_> = view.calls.iter().map(|live| live.call.clone()).collect();
        let before = std::mem::replace(&mut *self.calls.write(), now);
        let is_live = |id: &CallId| view.calls.iter().any(|live| live.call.id == *id);
        let has_storage = self.session.has_storage.get_untracked();
        for call in before.into_iter().filter(|call| !is_live(&call.id)) {
            let is_unexpected = !self.ended_here.read_value().contains(&call.id);
            if follows_gap || (is_unexpected && !has_storage) {
                self.notify_of_end(call, has_storage);
            }
        }
        self.ended_here.write_value().retain(is_live);
    }

    /// If the event comes after all, its notice replaces this one.
    fn notify_of_end(self, last_copy: VoiceCall, has_storage: bool) {
        spawn_local(async move {
            let stored = if has_storage { api::call(last_copy.id).await.ok() } else { None };
            self.session.notify(Notice::of_ending(&stored.unwrap_or(last_copy)));
        });
    }
}
