//! What is live at one desk: its open consoles and its calls.

use std::time::Duration;

use shared::{CallId, VoiceCall};
use tokio::sync::{mpsc, watch};

const MAX_CALLS: usize = 16;
/// How long a call outlives the desk's last console, which may be reloading.
const RELOAD_TIME: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(crate) struct Line(watch::Sender<State>);

#[derive(Default)]
pub(super) struct State {
    /// The first has the audio.
    pub(super) consoles: Vec<ConsoleId>,
    /// Oldest first.
    pub(super) calls: Vec<Live>,
    last_console: u64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct ConsoleId(u64);

pub(super) struct Live {
    pub(super) call: VoiceCall,
    pub(super) media: Option<media::Session>,
    commands: mpsc::Sender<Command>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Command {
    Answer,
    End,
}

#[derive(PartialEq)]
pub(super) enum Busy {
    Same,
    Full,
}

impl Line {
    pub(crate) fn is_attended(&self) -> bool {
        !self.0.borrow().consoles.is_empty()
    }

    pub(crate) fn command(&self, id: CallId, command: Command) {
        for live in self.0.borrow().calls.iter().filter(|live| live.call.id == id) {
            // A full queue holds clicks enough.
            let _ = live.commands.try_send(command);
        }
    }

    pub(crate) fn calls(&self, is_wanted: impl Fn(&VoiceCall) -> bool) -> Vec<VoiceCall> {
        let state = self.0.borrow();
        state.calls.iter().map(|live| &live.call).filter(|call| is_wanted(call)).cloned().collect()
    }

    /// Returns once no console has been open for the time of a reload.
    pub(super) async fn deserted(&self) {
        let mut state = self.watch();
        loop {
            drop(state.wait_for(|state| state.consoles.is_empty()).await);
            let back = state.wait_for(|state| !state.consoles.is_empty());
            if tokio::time::timeout(RELOAD_TIME, back).await.is_err() {
                return;
            }
        }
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

    pub(super) fn add_call(
        &self,
        call: &VoiceCall,
        is_same: impl Fn(&VoiceCall) -> bool,
    ) -> Result<mpsc::Receiver<Command>, Busy> {
        let mut result = Err(Busy::Full);
        self.0.send_if_modified(|state| {
            if state.calls.iter().any(|live| is_same(&live.call)) {
                result = Err(Busy::Same);
            } else if state.calls.len() < MAX_CALLS {
                let (commands, received) = mpsc::channel(8);
                state.calls.push(Live { call: call.clone(), media: None, commands });
                result = Ok(received);
            }
            result.is_ok()
        });
        result
    }

    pub(super) fn update_call(&self, call: &VoiceCall, media: Option<&media::Session>) {
        self.0.send_modify(|state| {
            for live in state.calls.iter_mut().filter(|live| live.call.id == call.id) {
                live.call = call.clone();
                live.media = media.cloned().or(live.media.take());
            }
        });
    }

    pub(super) fn remove_call(&self, id: CallId) {
        self.0.send_modify(|state| state.calls.retain(|live| live.call.id != id));
    }
}
