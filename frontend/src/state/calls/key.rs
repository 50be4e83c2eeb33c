//! The talk key: what holds it, what the press is for, and what has been readied for the next.

use leptos::prelude::*;
use shared::{
    CallKind, CallState, Direction, Named, NewCall, VoiceCall,
    voice::{AttentionTone, Press, VoiceCommand},
};

use super::{Calls, selection::reaches, send};
use crate::ui::sound::{self, Cue};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holder {
    /// The keyboard or a pointer, whose release a window without the focus may never learn of.
    Window,
    FootSwitch,
}

/// A key that is down. It stays with its targets until it goes up, whatever is selected meanwhile.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pressed {
    pub(crate) press: Press,
    /// The words for its targets.
    pub(crate) words: String,
    holder: Holder,
}

/// What the next press does beyond talking. It lasts for that press alone.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Readied {
    pub(crate) tone: Option<AttentionTone>,
    pub(crate) is_override: bool,
    pub(crate) is_broadcast: bool,
}

impl Calls {
    /// Returns what a press would be for now, unless the key is dead.
    pub(crate) fn target(self) -> Option<Press> {
        let mut press = self
            .selection
            .read()
            .press(&self.view.read().as_ref().filter(|view| view.has_audio)?.calls)?;
        // One group stands for its whole patch, which has one call and one floor.
        let mut patches = Vec::new();
        press.groups.retain(|group| {
            let Some(patch) = self.board.carrier_of(group) else { return true };
            let is_first = !patches.contains(&patch.id);
            patches.push(patch.id);
            is_first
        });
        Some(press)
    }

    pub(crate) fn is_keyed(self, call: &VoiceCall) -> bool {
        self.pressed.read().as_ref().is_some_and(|it| reaches(&it.press, call))
    }

    pub(crate) fn is_selected(self, call: &VoiceCall) -> bool {
        let (selection, view) = (self.selection.read(), self.view.read());
        let press = view.as_ref().and_then(|view| selection.press(&view.calls));
        press.is_some_and(|press| reaches(&press, call))
            || *selection == super::Selection::of_call(call)
    }

    pub(crate) fn target_words(self) -> String {
        let label = |group: &Named| match self.board.carrier_of(&group.id) {
            Some(patch) => format!("the patch {}", patch.name),
            None => group.label().to_owned(),
        };
        self.selection
            .read()
            .words(self.view.read().as_ref().map_or(&[], |view| &view.calls), &label)
    }

    /// Presses the key, and starts or answers the call of each selected group that needs it.
    pub(crate) fn press(self, holder: Holder) {
        if self.pressed.read_untracked().is_some() {
            return;
        }
        let Some(target) = self.target() else {
            // Another tab's foot switch is no business of this one.
            return if holder == Holder::Window || self.has_audio() {
                sound::cue(Cue::Refused)
            };
        };
        let Readied { tone, is_override, is_broadcast } = self.readied.get_untracked();
        let press = Press { tone, is_override, ..target };
        send(VoiceCommand::Press(press.clone()));
        for group in &press.groups {
            match self.call_with(group).and_then(|id| self.live(id)).map(|live| live.call) {
                Some(call)
                    if (call.state, call.direction)
                        == (CallState::Ringing, Direction::Incoming) =>
                {
                    self.accept(call.id)
                }
                Some(_) => {}
                None => self.start(NewCall {
                    broadcast: is_broadcast,
                    ..NewCall::to(CallKind::Group, group.clone())
                }),
            }
        }
        self.pressed.set(Some(Pressed { press, words: self.target_words(), holder }));
    }

    /// Lets the key go, if this is what holds it.
    pub(crate) fn release(self, holder: Holder) {
        if self.pressed.try_get_untracked().flatten().is_some_and(|it| it.holder == holder) {
            self.drop_key();
        }
    }

    pub(super) fn drop_key(self) {
        if self.pressed.read_untracked().is_some() {
            send(VoiceCommand::KeyUp);
            self.pressed.set(None);
            self.readied.set(Readied::default());
        }
    }
}
