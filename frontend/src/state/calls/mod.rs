//! A dispatcher's live calls: what the gateway says of them, whom the key is for, and how they sound.

mod key;
mod last_seen;
mod mix;
mod selection;

use leptos::prelude::*;
use shared::{
    CallId, CallKind, CallState, Direction, Kind, McpttId, Named, NewCall, Request, Role, State,
    VoiceCall,
    batch::Board,
    voice::{DeskView, LiveCall, VoiceCommand},
};

use self::last_seen::LastSeen;
pub(crate) use self::{
    key::{Holder, Pressed, Readied},
    mix::Channel,
    selection::{Selection, reaches},
};
use super::{board::LiveBoard, set_if_changed};
use crate::{
    browser::{audio, effect, memo, storage::StorageArea},
    client::{api, socket},
    state::session::{Notice, Session},
    ui::{
        sound::{self, Cue},
        wording::Tone,
    },
};

#[derive(Clone, Copy)]
pub(crate) struct Calls {
    session: Session,
    board: LiveBoard,
    /// The gateway's last view of the desk. It is `None` without a socket, since an old view would
    /// show calls that may be over.
    pub(crate) view: RwSignal<Option<DeskView>>,
    pub(crate) is_lost: RwSignal<bool>,
    last_seen: LastSeen,
    /// Whom the talk key is for. It outlasts a reload, and changes through [`Calls::choose`].
    pub(crate) selection: RwSignal<Selection>,
    pub(crate) pressed: RwSignal<Option<Pressed>>,
    pub(crate) readied: RwSignal<Readied>,
    /// The calls that are being transferred or forwarded, each with the name of its new party.
    passing: RwSignal<Vec<(CallId, String)>>,
}

impl Calls {
    /// Connects only for a dispatcher, and only where sound can be played: the gateway would
    /// otherwise answer calls that nobody hears.
    pub(super) fn open(session: Session, board: LiveBoard) -> Self {
        let desk = session.workplace();
        let calls = Self {
            session,
            board,
            view: RwSignal::new(None),
            is_lost: RwSignal::new(false),
            last_seen: LastSeen::load(session),
            selection: StorageArea::Tab.signal(format!("selection:{desk}")),
            pressed: RwSignal::new(None),
            readied: RwSignal::default(),
            passing: RwSignal::default(),
        };
        if session.role() == Role::Dispatcher && audio::can_carry_voice() {
            socket::open_voice(move |text| {
                calls.handle(text.and_then(|text| serde_json::from_str(&text).ok()));
            });
            calls.keep_mixed();
            let may_talk = memo(move || {
                calls.target().is_some()
                    || calls.has_audio() && calls.find(&|it| !it.listen).is_some()
            });
            effect(move || audio::keep_microphone(may_talk.get()));
        }
        calls
    }

    /// Returns the first live call that passes the test.
    pub(crate) fn find(self, test: &dyn Fn(&VoiceCall) -> bool) -> Option<CallId> {
        let view = self.view.read();
        view.as_ref()?.calls.iter().map(|live| &live.call).find(|it| test(it)).map(|it| it.id)
    }

    pub(crate) fn call_with(self, peer: &McpttId) -> Option<CallId> {
        self.find(&|call| call.is_conversation_with(peer) || call.is_on(peer))
    }

    pub(crate) fn live(self, id: CallId) -> Option<LiveCall> {
        self.view.read().as_ref()?.calls.iter().find(|live| live.call.id == id).cloned()
    }

    pub(crate) fn has_audio(self) -> bool {
        self.view.read().as_ref().is_some_and(|view| view.has_audio)
    }

    /// Returns why this desk can be in no call just now.
    pub(crate) fn obstacle(self) -> Option<String> {
        self.view.read().is_none().then(|| "This console has no voice connection.".into())
    }

    /// Returns the names of those whom the desk was in calls with when it last knew.
    pub(crate) fn last_peers(self) -> Vec<String> {
        self.last_seen.names()
    }

    /// Gives the talk key another target. It is for an act of the dispatcher's, and for nothing else.
    pub(crate) fn choose(self, selection: Selection) {
        let bound =
            self.view.read_untracked().as_ref().and_then(|view| selection.following(&view.calls));
        set_if_changed(self.selection, bound.unwrap_or(selection));
    }

    /// Gives the key to a live call, by way of its tile if it has one.
    pub(crate) fn choose_call(self, call: &VoiceCall) {
        let tile = untrack(|| self.tile_of(call));
        self.choose(
            tile.map_or_else(|| Selection::of_call(call), |it| Selection::Groups(vec![it])),
        );
    }

    /// Gives the key to the call with a user, which may be yet to come.
    pub(crate) fn await_call(self, user: &McpttId) {
        self.choose(Selection::Awaited(Named { id: user.clone(), name: None }));
    }

    /// Calls a user or a group, unless the desk is in that call already, and gives it the key.
    pub(crate) fn place(self, call: NewCall, name: &str) {
        let peer = Named { id: call.target.clone(), name: Some(name.to_owned()) };
        self.choose(match call.kind {
            CallKind::Group => Selection::Groups(vec![peer]),
            CallKind::Private => Selection::Awaited(peer),
        });
        self.unmute(&call.target);
        self.start(call);
    }

    /// Calls several users at once, unless the desk is in that call already, and gives it the key.
    pub(crate) fn place_to_several(self, kind: CallKind, users: Vec<McpttId>) {
        let [first, also @ ..] = users.as_slice() else { return };
        let call = NewCall { also: also.to_vec(), ..NewCall::to(kind, first.clone()) };
        let is_live = untrack(|| self.find(&|it| selection::invites(it, &users))).is_some();
        self.choose(Selection::Invited(users));
        if !is_live {
            self.start(call);
        }
    }

    /// Transfers an answered private call, or forwards one that rings.
    pub(crate) fn pass_on(self, call: &VoiceCall, to: Named) {
        let (id, subject) = (call.id, format!("The call with {}", call.label()));
        if untrack(|| self.passing_to(id)).is_some() {
            return;
        }
        let done = if call.state == CallState::Active { "transferred" } else { "forwarded" };
        let text = format!("{subject} was {done} to {}.", to.label());
        self.passing.write().push((id, to.label().to_owned()));
        let pass = async move {
            let passed = api::transfer_call(id, to.id).await;
            self.passing.try_update(|passing| passing.retain(|it| it.0 != id));
            passed.map(|()| self.session.notify(Notice { tone: Tone::Good, text }))
        };
        self.session.attempt(&subject, done, Box::pin(pass));
    }

    /// Returns the name of the one whom a call is being passed to.
    pub(crate) fn passing_to(self, id: CallId) -> Option<String> {
        self.passing.read().iter().find(|it| it.0 == id).map(|it| it.1.clone())
    }

    /// Gives the key to where a roll call's radios will call. A checklist has none call.
    pub(crate) fn follow_roll_call(self, Board { batch, members, .. }: &Board) {
        let name = members.iter().find_map(|member| member.request.as_ref()?.target_name.clone());
        match (batch.request.kind, batch.request.target.clone()) {
            _ if batch.checklist => {}
            (Kind::Group, Some(id)) => self.choose(Selection::Groups(vec![Named { id, name }])),
            _ => {
                self.choose(Selection::RollCall(members.iter().map(|it| it.user.clone()).collect()))
            }
        }
    }

    pub(crate) fn answer(self, call: &VoiceCall) {
        self.choose_call(call);
        self.accept(call.id);
    }

    /// Leaves, declines or cancels a call.
    pub(crate) fn end(self, id: CallId) {
        self.last_seen.expect_end(id);
        self.session.attempt("The call", "ended", Box::pin(api::end_call(id)));
    }

    /// Ends the key's wait for a user whose call is not going to come.
    pub(super) fn give_up_on(self, user: &McpttId) {
        let name = match self.selection.try_get_untracked() {
            Some(Selection::Awaited(awaited)) if awaited.id == *user => awaited.label().to_owned(),
            Some(Selection::Invited(users)) if users.first() == Some(user) => "The call".to_owned(),
            _ => return,
        };
        self.lose_target(Selection::Ended(name));
    }

    /// Follows a request that a radio call this desk.
    pub(super) fn follow_request(self, request: &Request) {
        self.selection.maybe_update(|selection| match selection {
            Selection::Awaited(user) if user.id == request.remote_user => {
                user.name.clone_from(&request.remote_user_name);
                true
            }
            _ => false,
        });
        if !request.state.is_in_flight() && request.state != State::Succeeded {
            self.give_up_on(&request.remote_user);
        }
    }

    /// Follows the record of a call, which may have failed too quickly to show in any view.
    pub(super) fn follow_record(self, call: &VoiceCall) {
        let has_failed = call.direction == Direction::Outgoing
            && !call.listen
            && call.ended_at.is_some()
            && call.answered_at.is_none();
        let called =
            call.invited.iter().chain(&call.target_alias).map(|it| &it.id).chain(call.peer());
        called.filter(|_| has_failed).for_each(|user| self.give_up_on(user));
    }

    fn accept(self, id: CallId) {
        self.session.attempt("The call", "answered", Box::pin(api::answer_call(id)));
    }

    fn start(self, call: NewCall) {
        let place = async move {
            match api::place_call(&call).await {
                // The call is there, which is all that was wanted of it.
                Err(error) if error.has_code("in_call") && call.condition.is_none() => Ok(()),
                placed => placed.inspect_err(|_| self.give_up_on(&call.target)),
            }
        };
        self.session.attempt("The call", "placed", Box::pin(place));
    }

    fn lose_target(self, ended: Selection) {
        self.selection.set(ended);
        sound::cue(Cue::TargetEnded);
    }

    fn handle(self, view: Option<DeskView>) {
        if view.is_some() {
            send(VoiceCommand::Alive);
        }
        set_if_changed(self.is_lost, view.is_none());
        let before = self.view.get_untracked();
        if before == view {
            return;
        }
        if !view.as_ref().is_some_and(|view| view.has_audio) {
            self.drop_key();
        }
        self.view.set(view.clone());
        let was_active = |id| active_calls(&before).any(|call| call.id == id);
        let Some(present) = &view else {
            return if active_calls(&before).next().is_some() {
                sound::cue(Cue::Refused)
            };
        };

        self.last_seen.update(present, before.is_none());
        match self.selection.get_untracked().following(&present.calls) {
            Some(ended @ Selection::Ended(_)) => self.lose_target(ended),
            Some(bound) => self.selection.set(bound),
            None => {}
        }
        let is_opened_to_desk = |it: &&VoiceCall| {
            it.listen && it.direction == Direction::Incoming && !was_active(it.id)
        };
        for call in active_calls(&view).filter(is_opened_to_desk) {
            let text = format!(
                "{} has opened their microphone to this desk, and may be unable to talk.",
                call.label()
            );
            self.session.notify(Notice { tone: Tone::Bad, text });
            sound::cue(Cue::Attention);
        }
        // A group's tile shows its calls, which come and go all day.
        let is_news = |call: &VoiceCall| untrack(|| self.tile_of(call)).is_none();
        if present.has_audio
            && active_calls(&view).any(|call| !was_active(call.id) && is_news(call))
        {
            sound::cue(Cue::CallBegan);
        }
    }
}

fn active_calls(view: &Option<DeskView>) -> impl Iterator<Item = &VoiceCall> {
    let in_view = view.iter().flat_map(|view| &view.calls).map(|live| &live.call);
    in_view.filter(|call| call.state == CallState::Active)
}

pub(crate) fn send(command: VoiceCommand) {
    audio::send_command(&serde_json::to_string(&command).unwrap_or_default());
}
