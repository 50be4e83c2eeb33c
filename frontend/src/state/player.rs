//! Plays transmissions again: a dispatcher's instant replay, and a supervisor's recordings.

use gloo_timers::callback::Timeout;
use leptos::prelude::*;
use serde::Deserialize;
use shared::{McpttId, Transmission};
use wasm_bindgen::closure::Closure;

use super::{
    calls::Calls,
    heard::{Heard, to_replay},
    session::Session,
};
use crate::{
    browser::{audio, effect, memo},
    client::api,
    ui::sound::{self, Cue},
};

#[derive(Clone, Copy)]
pub(crate) struct Player {
    /// What is being played. It is `None` while the player is put away.
    pub(crate) playlist: RwSignal<Option<Playlist>>,
    pub(crate) progress: RwSignal<Progress>,
    session: Session,
    calls: Calls,
    heard: Heard,
    handle: StoredValue<Closure<dyn Fn(String)>, LocalStorage>,
    /// The timer that puts a finished replay away.
    closing: StoredValue<Option<Timeout>, LocalStorage>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Playlist {
    pub(crate) items: Vec<Transmission>,
    pub(crate) place: usize,
    source: Source,
}

#[derive(Clone, PartialEq)]
enum Source {
    /// The replay key, or the replay button of the tile that stands for these targets.
    Replay(Option<Vec<McpttId>>),
    List,
}

/// What the audio engine says of the transmission that it plays.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
pub(crate) struct Progress {
    pub(crate) state: PlayState,
    pub(crate) position_ms: u32,
    pub(crate) length_ms: u32,
    /// The waveform: heights from 0 to 100, and -1 where sound was lost.
    pub(crate) bars: Vec<i8>,
    pub(crate) error: String,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PlayState {
    #[default]
    Loading,
    Playing,
    Paused,
    Ended,
    Failed,
}

/// A replay stays for this long after its end, and until then another goes one further back.
const LINGER_MS: u32 = 5000;

impl Player {
    pub(super) fn new(session: Session, calls: Calls, heard: Heard) -> Self {
        let progress = RwSignal::default();
        let handle = Closure::new(move |json: String| {
            _ = progress.try_set(serde_json::from_str(&json).unwrap_or_default())
        });
        let (handle, closing) = (StoredValue::new_local(handle), StoredValue::new_local(None));
        let player = Self {
            playlist: RwSignal::new(None),
            progress,
            session,
            calls,
            heard,
            handle,
            closing,
        };
        let state = memo(move || progress.read().state);
        effect(move || {
            let state = state.get();
            untrack(|| player.follow(state));
        });
        // A loudspeaker could carry a replay into an open microphone.
        effect(move || {
            if calls.pressed.read().is_some() {
                player.stop();
            }
        });
        let has_heard = memo(move || !heard.0.read().is_empty());
        effect(move || {
            if has_heard.get() {
                audio::prepare_replay();
            }
        });
        on_cleanup(audio::stop_replay);
        player
    }

    /// Plays the last transmission, to these targets or to any. Asked again, it plays the one before.
    pub(crate) fn replay(self, targets: Option<Vec<McpttId>>) {
        let (desk, source) = (self.session.workplace(), Source::Replay(targets.clone()));
        let last = self
            .playlist
            .get_untracked()
            .filter(|it| it.source == source)
            .and_then(|it| Some(it.current()?.id));
        let next =
            to_replay(&self.heard.0.read_untracked(), &desk, targets.as_deref(), last).cloned();
        match next {
            Some(next) => self.start(Playlist { items: vec![next], place: 0, source }),
            None => sound::cue(Cue::Refused),
        }
    }

    /// Plays transmissions one after another.
    pub(crate) fn play(self, items: Vec<Transmission>) {
        self.start(Playlist { items, place: 0, source: Source::List });
    }

    /// Moves on in the list, or back if `steps` is negative. It returns whether there was that much.
    pub(crate) fn skip(self, steps: isize) -> bool {
        let moved = self.playlist.get_untracked().and_then(|list| {
            let place =
                list.place.checked_add_signed(steps).filter(|place| *place < list.items.len())?;
            Some(Playlist { place, ..list })
        });
        moved.map(|list| self.start(list)).is_some()
    }

    pub(crate) fn stop(self) {
        if self.playlist.try_get_untracked().flatten().is_some() {
            audio::stop_replay();
            self.playlist.set(None);
        }
    }

    fn start(self, list: Playlist) {
        let Some(Transmission { id, .. }) =
            list.current().filter(|_| self.calls.pressed.read_untracked().is_none())
        else {
            return sound::cue(Cue::Refused);
        };
        self.closing.set_value(None);
        self.progress.set(Progress::default());
        audio::start_replay(
            &format!("{}/transmissions/{id}/audio.amr", api::ROOT),
            &self.handle.read_value(),
        );
        self.playlist.set(Some(list));
    }

    fn follow(self, state: PlayState) {
        let is_over = state == PlayState::Ended && !self.skip(1);
        let is_replay = self.playlist.read().as_ref().is_some_and(|it| it.source != Source::List);
        self.closing.set_value(
            (is_over && is_replay).then(|| Timeout::new(LINGER_MS, move || self.stop())),
        );
    }
}

impl Playlist {
    pub(crate) fn current(&self) -> Option<&Transmission> {
        self.items.get(self.place)
    }
}
