//! One open console: what it is shown and hears, and its talk key.

use std::{collections::HashSet, future, sync::Arc};

use futures_util::future::select_all;
use media::{Frame, Listener, Reception};
use shared::{
    CallId, McpttId,
    voice::{Floor, FloorState, LiveCall, VoiceCommand},
};
use tokio::sync::watch;

use super::{
    Line,
    line::{ConsoleId, State},
};
use crate::features::directory::Directory;

/// An open console. Dropping it lets go of the key, and hands the audio to the desk's next console.
pub(crate) struct Console {
    id: ConsoleId,
    line: Arc<Line>,
    state: watch::Receiver<State>,
    monitors: Vec<Monitor>,
    muted: HashSet<CallId>,
    key: Option<Key>,
}

pub(crate) enum Output {
    /// The console needs a new view.
    Changed,
    Sound(CallId, Box<Frame>),
}

/// What this console follows of one active call.
struct Monitor {
    call: CallId,
    floor: watch::Receiver<media::FloorState>,
    reception: watch::Receiver<Reception>,
    /// The call's sound. Only the console with the audio has a listener, and not while muted.
    /// Nothing is decoded without one.
    listener: Option<Listener>,
}

/// A pressed talk key. The key is down for exactly as long as this exists.
struct Key(CallId, media::Session);

impl Console {
    pub(crate) fn open(line: Arc<Line>) -> Self {
        let (id, mut state) = (line.open_console(), line.watch());
        state.mark_changed();
        Self { id, line, state, monitors: Vec::new(), muted: HashSet::new(), key: None }
    }

    pub(crate) fn has_audio(&self) -> bool {
        self.state.borrow().consoles.first() == Some(&self.id)
    }

    pub(crate) fn calls(&self, directory: &Directory) -> Vec<LiveCall> {
        let state = self.state.borrow();
        let floor = |id| {
            self.monitors
                .iter()
                .find(|monitor| monitor.call == id)
                .map(|monitor| monitor.view(directory))
        };
        let calls = state.calls().map(|live| &live.call);
        calls.map(|call| LiveCall { call: call.clone(), floor: floor(call.id) }).collect()
    }

    pub(crate) fn command(&mut self, command: VoiceCommand) {
        match command {
            VoiceCommand::Alive => {}
            VoiceCommand::TakeAudio => self.line.give_audio_to(self.id),
            VoiceCommand::KeyUp => self.key = None,
            VoiceCommand::KeyDown { call }
                if self.key.as_ref().is_some_and(|key| key.0 == call) => {}
            VoiceCommand::KeyDown { call } => {
                self.key = None;
                let media = self.media(call).filter(|_| self.has_audio());
                self.key = media.inspect(|media| media.key(true)).map(|media| Key(call, media));
            }
            VoiceCommand::Mute { call, muted } => {
                if muted {
                    self.muted.insert(call)
                } else {
                    self.muted.remove(&call)
                };
                self.follow_line();
            }
        }
    }

    /// Takes a frame from the microphone, which the media sends only while the floor allows.
    pub(crate) fn speak(&self, frame: &Frame) {
        if let Some(Key(_, media)) = self.key.as_ref().filter(|_| self.has_audio()) {
            media.speak(frame);
        }
    }

    /// Waits for the next change or frame of sound. Cancelling it loses nothing.
    pub(crate) async fn next(&mut self) -> Output {
        let monitors: Vec<_> =
            self.monitors.iter_mut().map(|monitor| Box::pin(monitor.next())).collect();
        let heard = async {
            if monitors.is_empty() { future::pending().await } else { select_all(monitors).await.0 }
        };
        tokio::select! {
            biased;
            Ok(()) = self.state.changed() => {}
            output = heard => return output,
        }
        self.follow_line();
        Output::Changed
    }

    fn follow_line(&mut self) {
        let has_audio = self.has_audio();
        let state = self.state.borrow();
        let is_live = |id: &CallId| state.calls().any(|live| live.call.id == *id);
        self.muted.retain(is_live);
        self.key.take_if(|Key(call, _)| !has_audio || !is_live(call));

        let mut before = std::mem::take(&mut self.monitors);
        for live in state.calls() {
            let (call, Some(media)) = (live.call.id, &live.media) else { continue };
            let listener = before
                .iter_mut()
                .find(|monitor| monitor.call == call)
                .and_then(|monitor| monitor.listener.take());
            let is_heard = has_audio && !self.muted.contains(&call);
            let listener = is_heard.then(|| listener.unwrap_or_else(|| media.listen()));
            let (mut floor, mut reception) = (media.floor(), media.reception());
            floor.mark_changed();
            reception.mark_unchanged();
            self.monitors.push(Monitor { call, floor, reception, listener });
        }
    }

    fn media(&self, call: CallId) -> Option<media::Session> {
        self.state.borrow().calls().find(|live| live.call.id == call)?.media.clone()
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.key = None;
        self.line.close_console(self.id);
    }
}

impl Drop for Key {
    fn drop(&mut self) {
        self.1.key(false);
    }
}

impl Monitor {
    async fn next(&mut self) -> Output {
        let sound = async { self.listener.as_mut()?.next().await };
        tokio::select! {
            biased;
            Ok(()) = self.floor.changed() => Output::Changed,
            Ok(()) = self.reception.changed() => Output::Changed,
            Some(frame) = sound => Output::Sound(self.call, Box::new(frame)),
            // The call has ended, which the line is about to say.
            else => future::pending().await,
        }
    }

    fn view(&self, directory: &Directory) -> Floor {
        use media::FloorState::*;
        let stalled = *self.reception.borrow() == Reception::Stalled;
        let plain = |state| Floor {
            state,
            talker: None,
            talker_name: None,
            position: None,
            reason: None,
            stalled,
        };
        match &*self.floor.borrow() {
            NoFloorControl => plain(FloorState::Uncontrolled),
            Idle => plain(FloorState::Idle),
            Requesting => plain(FloorState::Requesting),
            Granted => plain(FloorState::Granted),
            Queued { position } => Floor { position: *position, ..plain(FloorState::Queued) },
            Denied(why) => Floor { reason: Some(why.to_string()), ..plain(FloorState::Denied) },
            Revoked(why) => Floor { reason: Some(why.to_string()), ..plain(FloorState::Revoked) },
            Taken { user, .. } => {
                let talker = user.as_deref().and_then(|user| McpttId::parse_lenient(user).ok());
                let talker_name = talker.as_ref().and_then(|id| directory.name_at_hand(id));
                Floor { talker, talker_name, ..plain(FloorState::Taken) }
            }
        }
    }
}
