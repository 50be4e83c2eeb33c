//! A dispatcher's live calls: what the gateway says of them, which one is talked to, and the key.

mod last_seen;
mod selection;

use leptos::prelude::*;
use shared::{
    CallId, CallKind, CallState, McpttId, NewCall, RequestId, Role, VoiceCall,
    voice::{DeskView, LiveCall, VoiceCommand},
};

use self::last_seen::LastSeen;
use super::set_if_changed;
use crate::{
    browser::audio,
    client::{api, socket},
    state::session::Session,
    ui::sound,
};

#[derive(Clone, Copy)]
pub(crate) struct Calls {
    session: Session,
    /// The gateway's last view of the desk. It is `None` without a socket, since an old view would
    /// show calls that may be over.
    pub(crate) view: RwSignal<Option<DeskView>>,
    pub(crate) is_lost: RwSignal<bool>,
    last_seen: LastSeen,
    /// The active call that the talk key is for.
    pub(crate) selected: RwSignal<Option<CallId>>,
    /// The call that the talk key is down for.
    pub(crate) keyed: RwSignal<Option<CallId>>,
    /// The call that was last answered by hand, until it is active and so can be selected.
    answered: StoredValue<Option<CallId>>,
}

impl Calls {
    /// Connects only for a dispatcher, and only where sound can be played: the gateway would
    /// otherwise answer calls that nobody hears.
    pub(super) fn start(session: Session) -> Self {
        let calls = Self {
            session,
            view: RwSignal::new(None),
            is_lost: RwSignal::new(false),
            last_seen: LastSeen::load(session),
            selected: RwSignal::new(None),
            keyed: RwSignal::new(None),
            answered: StoredValue::new(None),
        };
        if session.role() == Role::Dispatcher && audio::can_carry_voice() {
            socket::open_voice(move |text| {
                calls.handle(text.and_then(|text| serde_json::from_str(&text).ok()));
            });
        }
        calls
    }

    /// Returns the first live call that passes the test.
    pub(crate) fn find(self, test: &dyn Fn(&VoiceCall) -> bool) -> Option<CallId> {
        let view = self.view.read();
        view.as_ref()?.calls.iter().map(|live| &live.call).find(|it| test(it)).map(|it| it.id)
    }

    pub(crate) fn call_with(self, peer: &McpttId) -> Option<CallId> {
        self.find(&|call| call.peer() == Some(peer))
    }

    /// Returns why this desk can be in no call just now.
    pub(crate) fn obstacle(self) -> Option<String> {
        self.view.read().is_none().then(|| "This console has no voice connection.".into())
    }

    /// Calls a user or a group. If the desk is in that call already, selects it instead.
    pub(crate) fn place(self, kind: CallKind, target: McpttId, request: Option<RequestId>) {
        if let Some(call) = self.call_with(&target) {
            return self.select(call);
        }
        let call = NewCall { kind, target, priority: None, commencement: None, request };
        let place = Box::pin(async move { api::place_call(&call).await });
        self.session.attempt("The call was not placed.", place);
    }

    pub(crate) fn answer(self, id: CallId) {
        self.answered.set_value(Some(id));
        self.session.attempt("The call was not answered.", Box::pin(api::answer_call(id)));
    }

    /// Leaves, declines or cancels a call.
    pub(crate) fn end(self, id: CallId) {
        self.last_seen.expect_end(id);
        self.session.attempt("The call was not ended.", Box::pin(api::end_call(id)));
    }

    /// Returns the names of those whom the desk was in calls with when it last knew.
    pub(crate) fn last_peers(self) -> Vec<String> {
        self.last_seen.names()
    }

    /// Selects a call for the talk key. It does nothing while the key is down, so that no sentence
    /// is split between two calls.
    pub(crate) fn select(self, id: CallId) {
        let is_active = self.live(id).is_some_and(|live| live.call.state == CallState::Active);
        if is_active && self.keyed.get_untracked().is_none() {
            self.selected.set(Some(id));
        }
    }

    pub(crate) fn live(self, id: CallId) -> Option<LiveCall> {
        self.view.read().as_ref()?.calls.iter().find(|live| live.call.id == id).cloned()
    }

    pub(crate) fn has_audio(self) -> bool {
        self.view.read().as_ref().is_some_and(|view| view.has_audio)
    }

    pub(crate) fn press(self) {
        let is_free = self.has_audio() && self.keyed.get_untracked().is_none();
        if let Some(call) = self.selected.get_untracked().filter(|_| is_free) {
            send(VoiceCommand::KeyDown { call });
            self.keyed.set(Some(call));
        }
    }

    pub(crate) fn release(self) {
        if self.keyed.try_get_untracked().flatten().is_some() {
            send(VoiceCommand::KeyUp);
            self.keyed.set(None);
        }
    }

    fn handle(self, view: Option<DeskView>) {
        if view.is_some() {
            send(VoiceCommand::Alive);
        }
        set_if_changed(self.is_lost, view.is_none());
        if *self.view.read_untracked() == view {
            return;
        }
        if let Some(view) = &view {
            self.last_seen.update(view, self.view.read_untracked().is_none());
        }
        let before = active_calls(self.view.read_untracked().as_ref());
        let now = active_calls(view.as_ref());
        let has_audio = view.as_ref().is_some_and(|view| view.has_audio);
        let is_cut_off = view.is_none();
        let keyed = self.keyed.get_untracked();
        if !has_audio || now.iter().all(|call| Some(call.id) != keyed) {
            self.release();
        }
        let selected = self.selected.get_untracked();
        self.selected.set(selection::next(selected, keyed.is_some(), &before, &now));
        self.view.set(view);
        let is_active = |id: &mut CallId| now.iter().any(|call| call.id == *id);
        let answered = self.answered.write_value().take_if(is_active);
        if let Some(call) = answered {
            self.select(call);
        }
        audio::set_in_call(has_audio && !now.is_empty());
        if is_cut_off && !before.is_empty() {
            sound::cue(sound::Cue::Refused);
        }
        if has_audio && now.iter().any(|call| selection::is_new(call, &before)) {
            sound::cue(sound::Cue::CallBegan);
        }
    }
}

fn active_calls(view: Option<&DeskView>) -> Vec<VoiceCall> {
    let in_view = view.iter().flat_map(|view| &view.calls).map(|live| &live.call);
    in_view.filter(|call| call.state == CallState::Active).cloned().collect()
}

pub(crate) fn send(command: VoiceCommand) {
    audio::send_command(&serde_json::to_string(&command).unwrap_or_default());
}
