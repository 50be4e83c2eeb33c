//! What is live at one desk: its open consoles and its calls.

use std::sync::Arc;

use mcptt::call::Command;
use shared::{CallId, Cause, GroupCondition, Level, McpttId, VoiceCall, voice::MAX_CALLS};
use tokio::sync::{mpsc, oneshot, watch};

use super::sound::DeskFrames;

#[derive(Default)]
pub(crate) struct Line(watch::Sender<State>);

/// A console that shows the desk's board, whether or not it has sound. It counts for as long as it is held.
#[derive(Clone, Default)]
pub(crate) struct Onlooker(Arc<()>);

/// What a call's driver is asked to do.
pub(super) enum Order {
    Command(Command),
    /// Begin a condition, or end it unless it `holds`.
    Condition {
        condition: GroupCondition,
        holds: bool,
        result: oneshot::Sender<Result<(), Cause>>,
    },
}

#[derive(Default)]
pub(super) struct State {
    /// The open consoles, of which the first has the audio.
    pub(super) consoles: Vec<ConsoleId>,
    /// The calls, oldest first.
    calls: Vec<Live>,
    last_console: u64,
    onlookers: Onlooker,
    frames: DeskFrames,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct ConsoleId(u64);

pub(super) struct Live {
    pub(super) call: VoiceCall,
    pub(super) media: Option<media::Session>,
    pub(super) level: Level,
    /// Who is in a group call, while the network tells.
    pub(super) participants: Option<Vec<McpttId>>,
    commands: mpsc::Sender<Order>,
}

/// One call's place on the line. Dropping it takes the call off.
pub(super) struct Place {
    line: watch::Sender<State>,
    call: CallId,
    commands: mpsc::Receiver<Order>,
}

pub(super) enum Busy {
    InSameCall,
    Full,
}

impl Line {
    pub(crate) fn is_attended(&self) -> bool {
        self.0.borrow().is_attended()
    }

    /// Whether somebody would see an alert, which takes no sound.
    pub(crate) fn is_watched(&self) -> bool {
        self.is_attended() || Arc::strong_count(&self.0.borrow().onlookers.0) > 1
    }

    pub(crate) fn onlooker(&self) -> Onlooker {
        self.0.borrow().onlookers.clone()
    }

    pub(crate) fn command(&self, id: CallId, command: Command) {
        self.order(id, Order::Command(command));
    }

    /// Begins or ends a call's condition. It gives `None` if the call ends before the network answers.
    pub(crate) async fn change_condition(
        &self,
        id: CallId,
        condition: GroupCondition,
        holds: bool,
    ) -> Option<Result<(), Cause>> {
        let (result, settled) = oneshot::channel();
        self.order(id, Order::Condition { condition, holds, result });
        settled.await.ok()
    }

    pub(crate) fn participants(&self, id: CallId) -> Option<Vec<McpttId>> {
        self.0.borrow().calls().find(|live| live.call.id == id)?.participants.clone()
    }

    pub(super) fn change_level(
        &self,
        is_meant: impl Fn(&VoiceCall) -> bool,
        change: impl Fn(&mut Level),
    ) {
        self.0.send_if_modified(|state| {
            state.calls.iter_mut().filter(|live| is_meant(&live.call)).fold(
                false,
                |has_changed, live| {
                    let before = live.level;
                    change(&mut live.level);
                    has_changed || live.level != before
                },
            )
        });
    }

    pub(super) fn show_participants(&self, id: CallId, participants: Option<Vec<McpttId>>) {
        self.0.send_if_modified(|state| {
            let live = state
                .calls
                .iter_mut()
                .find(|live| live.call.id == id && live.participants != participants);
            live.map(|live| live.participants = participants).is_some()
        });
    }

    fn order(&self, id: CallId, order: Order) {
        if let Some(live) = self.0.borrow().calls().find(|live| live.call.id == id) {
            // The queue is full only if the user clicks faster than the call reacts, so the extra
            // click is dropped.
            let _ = live.commands.try_send(order);
        }
    }

    pub(crate) fn calls(&self, is_wanted: impl Fn(&VoiceCall) -> bool) -> Vec<VoiceCall> {
        let state = self.0.borrow();
        state.calls().map(|live| &live.call).filter(|call| is_wanted(call)).cloned().collect()
    }

    pub(super) fn frames(&self) -> DeskFrames {
        self.0.borrow().frames.clone()
    }

    pub(super) fn watch(&self) -> watch::Receiver<State> {
        self.0.subscribe()
    }

    pub(super) fn open_console(&self) -> ConsoleId {
        let mut id = ConsoleId(0);
        self.0.send_modify(|state| {
            state.last_console += 1;
            id = ConsoleId(state.last_console);
            state.consoles.push(id);
        });
        id
    }

    pub(super) fn give_audio_to(&self, id: ConsoleId) {
        self.0.send_modify(|state| state.consoles.sort_by_key(|other| *other != id));
    }

    pub(super) fn close_console(&self, id: ConsoleId) {
        self.0.send_modify(|state| state.consoles.retain(|other| *other != id));
    }

    /// Reserves a place for a call, which is shown from its first revision on.
    pub(super) fn reserve(
        &self,
        call: &VoiceCall,
        is_same: impl Fn(&VoiceCall) -> bool,
    ) -> Result<Place, Busy> {
        let mut result = Err(Busy::Full);
        self.0.send_if_modified(|state| {
            if state.calls.iter().any(|live| is_same(&live.call)) {
                result = Err(Busy::InSameCall);
            } else if state.calls.len() < MAX_CALLS {
                let (sender, commands) = mpsc::channel(8);
                let (media, level, participants) = Default::default();
                state.calls.push(Live {
                    call: call.clone(),
                    media,
                    level,
                    participants,
                    commands: sender,
                });
                result = Ok(Place { line: self.0.clone(), call: call.id, commands });
            }
            false
        });
        result
    }
}

impl State {
    pub(super) fn is_attended(&self) -> bool {
        !self.consoles.is_empty()
    }

    /// Lists the calls that have a revision to show, oldest first.
    pub(super) fn calls(&self) -> impl Iterator<Item = &Live> {
        self.calls.iter().filter(|live| live.call.revision > 0)
    }
}

impl Place {
    pub(super) fn show(&self, call: &VoiceCall, media: Option<&media::Session>) {
        self.line.send_modify(|state| {
            for live in state.calls.iter_mut().filter(|live| live.call.id == self.call) {
                (live.call, live.media) = (call.clone(), media.cloned());
            }
        });
    }

    pub(super) async fn next_order(&mut self) -> Option<Order> {
        self.commands.recv().await
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.line.send_modify(|state| state.calls.retain(|live| live.call.id != self.call));
    }
}
