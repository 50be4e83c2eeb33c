//! One open console: what it is shown and hears, and its talk key.

use std::sync::Arc;

use futures_util::{
    StreamExt,
    stream::{self, BoxStream, SelectAll},
};
use media::Reception;
use shared::{
    AccountName, Act, CallId, McpttId, Named, VOLUMES, VoiceCall,
    voice::{Codec, Floor, FloorState, LiveCall, MAX_CALLS, Press, VoiceCommand},
};
use tokio::sync::watch;

use super::{
    Calls, Line,
    key::{Spoken, TalkKey},
    line::{ConsoleId, Live, State},
    sound::Sound,
};
use crate::{
    access::policy::{self, Actor},
    events::audit::Acts,
    features::{desk_boards::ByDesk, directory::Directory},
};

/// An open console. Dropping it lets go of the key, and hands the audio to the desk's next console.
pub(crate) struct Console {
    id: ConsoleId,
    desk: AccountName,
    line: Arc<Line>,
    state: watch::Receiver<State>,
    boards: watch::Receiver<ByDesk>,
    directory: Arc<Directory>,
    acts: Acts,
    monitors: Vec<Monitor>,
    /// The changes to any monitor. They are kept waiting between frames, as that is cheaper than asking anew.
    floor_changes: SelectAll<BoxStream<'static, ()>>,
    /// Only the console with the audio hears any call, and none that is muted.
    sound: Sound,
    key: TalkKey,
    /// Why the present press of the key counts for nothing.
    pub(crate) refusal: Option<String>,
}

pub(crate) enum Output {
    /// The console needs a new view.
    Changed,
    /// A binary message for the console.
    Sound(Vec<u8>),
}

/// What this console follows of one active call.
struct Monitor {
    call: CallId,
    floor: watch::Receiver<media::FloorState>,
    reception: watch::Receiver<Reception>,
}

impl Console {
    pub(crate) fn open(calls: &Calls, desk: &AccountName, codec: Codec) -> Self {
        let (line, parts) = (calls.line(desk), &calls.parts);
        let (id, mut state) = (line.open_console(), line.watch());
        state.mark_changed();
        Self {
            id,
            desk: desk.clone(),
            state,
            boards: parts.desk_boards.changes(),
            directory: parts.directory.clone(),
            acts: parts.acts.clone(),
            monitors: Vec::new(),
            floor_changes: SelectAll::new(),
            sound: Sound::new(codec, &line.frames()),
            line,
            key: TalkKey::default(),
            refusal: None,
        }
    }

    pub(crate) fn has_audio(&self) -> bool {
        self.state.borrow().consoles.first() == Some(&self.id)
    }

    pub(crate) fn calls(&self) -> Vec<LiveCall> {
        let view = |live: &Live| LiveCall {
            call: live.call.clone(),
            floor: self
                .monitors
                .iter()
                .find(|it| it.call == live.call.id)
                .map(|it| it.view(&self.directory)),
            level: live.level,
            participants: live.participants.as_ref().map(|users| users.len() as u32),
        };
        self.state.borrow().calls().map(view).collect()
    }

    pub(crate) fn command(&mut self, actor: &Actor, command: VoiceCommand) {
        match command {
            VoiceCommand::Alive => {}
            VoiceCommand::TakeAudio => self.line.give_audio_to(self.id),
            VoiceCommand::KeyUp => {
                self.refusal = None;
                self.key.release();
            }
            VoiceCommand::KeyDown { .. } | VoiceCommand::Press(_) if !self.has_audio() => {}
            VoiceCommand::KeyDown { call } => self.key.press_plainly(call, &self.state.borrow()),
            VoiceCommand::Press(press) => self.press(actor, press),
            VoiceCommand::Mute { call, muted } => {
                self.line.change_level(|it| it.id == call, |level| level.muted = muted);
                self.follow_line();
            }
            VoiceCommand::Volume { call, volume } => {
                let volume = volume.clamp(*VOLUMES.start(), *VOLUMES.end());
                self.line.change_level(|it| it.id == call, |level| level.volume = volume);
            }
        }
    }

    /// Takes a frame from the microphone, which the media sends only while the floor allows.
    pub(crate) fn speak(&mut self, frame: &Spoken) {
        if self.has_audio() {
            self.key.speak(frame);
        }
    }

    /// Waits for the next change or frame of sound. Cancelling it loses nothing.
    pub(crate) async fn next(&mut self) -> Output {
        tokio::select! {
            biased;
            Ok(()) = self.state.changed() => {}
            Ok(()) = self.boards.changed() => {}
            never = self.key.pace() => return never,
            Some(()) = self.floor_changes.next() => return Output::Changed,
            message = self.sound.next() => return Output::Sound(message),
        }
        self.follow_line();
        Output::Changed
    }

    fn press(&mut self, actor: &Actor, press: Press) {
        self.refusal = match policy::press_key(actor, &press) {
            Ok(()) if press.groups.len() + press.calls.len() <= MAX_CALLS => None,
            Ok(()) => Some(format!("The key can be down for at most {MAX_CALLS} calls.")),
            Err(denied) => Some(denied.to_string()),
        };
        if self.refusal.is_some() {
            return self.key.release();
        }
        self.record(actor, &press);
        self.key.press(press, &self.state.borrow());
    }

    /// Records a press that does more than talk.
    fn record(&self, actor: &Actor, press: &Press) {
        let tone = press.tone.map(|tone| (Act::Tone, format!("the {tone} tone for")));
        let floor =
            press.is_override.then(|| (Act::Override, "an override of any talker on".to_owned()));
        for (act, deed) in tone.into_iter().chain(floor) {
            let calls = self.line.calls(|call| press.calls.contains(&call.id));
            let ids = press.groups.iter().chain(calls.iter().filter_map(VoiceCall::peer));
            let targets: Vec<_> = ids.map(|id| self.directory.named(id)).collect();
            let names = targets.iter().map(Named::label).collect::<Vec<_>>().join(", ");
            self.acts.record(
                actor.names(),
                act,
                targets,
                format!("Pressed the talk key with {deed} {names}."),
            );
        }
    }

    fn follow_line(&mut self) {
        let has_audio = self.has_audio();
        let board = self.boards.borrow().get(&self.desk).cloned().unwrap_or_default();
        let state = self.state.borrow();
        if has_audio {
            self.key.follow(&state)
        } else {
            self.key = TalkKey::default()
        }

        let mut heard = Vec::new();
        self.monitors.clear();
        self.floor_changes.clear();
        for live in state.calls() {
            let (call, Some(media)) = (live.call.id, &live.media) else { continue };
            // A patch is silent only if each of its tiles is muted.
            let tiles = live.call.groups().filter_map(|group| board.layout.tile(group));
            let is_muted = tiles.map(|tile| tile.level.muted).min().unwrap_or(false);
            let is_heard = has_audio && !live.level.muted && !is_muted;
            heard.extend(is_heard.then_some((call, media)));
            let (floor, reception) = (media.floor(), media.reception());
            self.floor_changes.extend([changes(floor.clone()), changes(reception.clone())]);
            self.monitors.push(Monitor { call, floor, reception });
        }
        self.sound.hear(&heard);
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.key = TalkKey::default();
        self.line.close_console(self.id);
    }
}

impl Monitor {
    fn view(&self, directory: &Directory) -> Floor {
        use media::FloorState::*;
        let stalled = *self.reception.borrow() == Reception::Stalled;
        let plain = |state| Floor {
            state,
            talker: None,
            talker_name: None,
            talker_alias: None,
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
            Taken { user, alias, .. } => {
                let talker = user.as_deref().and_then(|user| McpttId::parse_lenient(user).ok());
                let talker_name = talker.as_ref().and_then(|id| directory.name_at_hand(id));
                let alias = alias.as_deref().and_then(|alias| McpttId::parse_lenient(alias).ok());
                let talker_alias = alias.map(|id| directory.named(&id).label().to_owned());
                Floor { talker, talker_name, talker_alias, ..plain(FloorState::Taken) }
            }
        }
    }
}

/// Makes a stream with an item for each change from now on.
fn changes<T: Send + Sync + 'static>(mut watched: watch::Receiver<T>) -> BoxStream<'static, ()> {
    watched.mark_unchanged();
    stream::unfold(watched, async |mut watched| {
        watched.changed().await.ok().map(|()| ((), watched))
    })
    .boxed()
}
