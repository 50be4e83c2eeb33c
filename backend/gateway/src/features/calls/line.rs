//! What is live at one desk: its open consoles and its calls.

use mcptt::call::Command;
use shared::{CallId, VoiceCall};
use tokio::sync::{mpsc, watch};

const MAX_CALLS: usize = 16;

#[derive(Default)]
pub(crate) struct Line(watch::Sender<State>);

#[derive(Default)]
pub(super) struct State {
    /// The open consoles, of which the first has the audio.
    pub(super) consoles: Vec<ConsoleId>,
    /// The calls, oldest first.
    calls: Vec<Live>,
    last_console: u64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct ConsoleId(u64);

pub(super) struct Live {
    pub(super) call: VoiceCall,
    pub(super) media: Option<media::Session>,
    commands: mpsc::Sender<Command>,
}

/// One call's place on the line. Dropping it takes the call off.
pub(super) struct Place {
    line: watch::Sender<State>,
    call: CallId,
    commands: mpsc::Receiver<Command>,
}

pub(super) enum Busy {
    InSameCall,
    Full,
}

impl Line {
    pub(crate) fn is_attended(&self) -> bool {
        self.0.borrow().is_attended()
    }

    pub(crate) fn command(&self, id: CallId, command: Command) {
        for live in self.0.borrow().calls().filter(|live| live.call.id == id) {
            // The queue is full only if the user clicks faster than the call reacts, so the extra
            // click is dropped.
            let _ = live.commands.try_send(command);
        }
    }

    pub(crate) fn calls(&self, is_wanted: impl Fn(&VoiceCall) -> bool) -> Vec<VoiceCall> {
        let state = self.0.borrow();
        state.calls().map(|live| &live.call).filter(|call| is_wanted(call)).cloned().collect()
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
                state.calls.push(Live { call: call.clone(), media: None, commands: sender });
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

    pub(super) async fn next_command(&mut self) -> Option<Command> {
        self.commands.recv().await
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.line.send_modify(|state| state.calls.retain(|live| live.call.id != self.call));
    }
}
