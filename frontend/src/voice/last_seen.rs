//! The calls that the bar last showed. One that ends while this tab is cut off, or is being
//! reloaded, is accounted for when the gateway is next heard: it never just vanishes.

use leptos::{prelude::*, task::spawn_local};
use shared::{VoiceCall, voice::DeskView};

use crate::{
    api,
    browser::storage::Shelf,
    session::{Notice, Session},
};

#[derive(Clone, Copy)]
pub(super) struct LastSeen {
    session: Session,
    calls: RwSignal<Vec<VoiceCall>>,
}

impl LastSeen {
    pub(super) fn load(session: Session) -> Self {
        let key = format!("calls:{}", session.me.read_untracked().account);
        Self { session, calls: Shelf::Tab.signal(key) }
    }

    /// Whom the calls were with.
    pub(super) fn names(self) -> Vec<String> {
        self.calls.read().iter().map(|call| call.label().to_owned()).collect()
    }

    /// `follows_gap`: no view came just before this one.
    pub(super) fn update(self, view: &DeskView, follows_gap: bool) {
        let now: Vec<_> = view.calls.iter().map(|live| live.call.clone()).collect();
        let before = std::mem::replace(&mut *self.calls.write(), now);
        let is_gone = |call: &VoiceCall| view.calls.iter().all(|live| live.call.id != call.id);
        for call in before.into_iter().filter(|call| follows_gap && is_gone(call)) {
            // The event that gives the cause may be missed too. If it is not, the notices merge.
            spawn_local(async move {
                let ended = api::call(call.id).await.unwrap_or(call);
                self.session.notify(Notice::of_ending(&ended));
            });
        }
    }
}
