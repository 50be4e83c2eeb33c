//! The ways to hold the talk key, and everything that lets go of it.

use leptos::{
    ev::{self, PointerEvent},
    prelude::*,
};
use shared::voice::FloorState;
use web_sys::{Element, KeyboardEvent};

use super::floor;
use crate::{
    browser::{
        audio, effect, keyboard,
        keys::{self, Keystroke},
        preferences::Preferences,
    },
    state::calls::Calls,
    ui::{
        Glyph, Icon,
        sound::{self, Cue},
    },
};

const BUTTON_ID: &str = "talk";

/// Listens for as long as the calling component is shown.
pub(super) fn listen(calls: Calls) {
    let preferences: Preferences = expect_context();
    // The held key is remembered until it comes up, even if the call ends first: it must press no
    // button then.
    let held = StoredValue::new(None::<String>);
    let is_held = move |event: &KeyboardEvent| *held.read_value() == Some(event.code());
    let let_go = move || {
        held.set_value(None);
        calls.release();
    };

    let down = window_event_listener(ev::keydown, move |event| {
        let Some(key) = keyboard::key_of(&event) else { return };
        let is_on_button = document().active_element().is_some_and(|it| it.id() == BUTTON_ID);
        let stroke = keyboard::stroke(&key, &event, preferences);
        let stroke = Keystroke {
            characters_are_text: stroke.characters_are_text && !is_on_button,
            ..stroke
        };
        if stroke.talks() && calls.selected.get_untracked().is_some() {
            held.set_value(Some(event.code()));
            calls.press();
        }
        if is_held(&event) {
            event.prevent_default();
        }
    });
    let up = window_event_listener(ev::keyup, move |event| {
        if keyboard::key_of(&event).is_some() && is_held(&event) {
            event.prevent_default();
            let_go();
        }
    });
    // After these, the key's release may never reach this page.
    let losses = ["blur", "visibilitychange", "pagehide", "contextmenu"]
        .map(|name| window_event_listener_untyped(name, move |_| let_go()));
    on_cleanup(move || losses.into_iter().chain([down, up]).for_each(|it| it.remove()));
}

pub(super) fn button(calls: Calls) -> AnyView {
    let preferences: Preferences = expect_context();
    let cue = Memo::new(move |_| {
        let floor = calls.live(calls.keyed.get()?)?.floor;
        floor::cue(floor.map_or(FloorState::Idle, |floor| floor.state))
    });
    effect(move || cue.get().into_iter().for_each(sound::cue));
    let state = move || match cue.get() {
        _ if calls.keyed.get().is_none() => ("up", "Hold to talk"),
        Some(Cue::Talk) => ("talking", "Talking"),
        Some(Cue::Refused) => ("waiting", "Not heard"),
        _ => ("waiting", "Wait…"),
    };
    let peer = move || match calls.selected.get().and_then(|id| calls.live(id)) {
        Some(live) => format!("to {}", live.call.label()),
        None => "No call".into(),
    };
    let press = move |event: PointerEvent| {
        if event.button() == 0 {
            // The capture makes the release come here, wherever the pointer is by then.
            _ = event_target::<Element>(&event).set_pointer_capture(event.pointer_id());
            calls.press();
        }
    };
    view! {
        <button
            id=BUTTON_ID
            type="button"
            class="button primary talk"
            class:without-space=preferences.character_keys_are_off
            data-key=move || state().0
            aria-keyshortcuts=format!("Space {}", keys::TALK)
            aria-disabled=move || (calls.selected.get().is_none() || !calls.has_audio()).to_string()
            on:pointerdown=press
            on:pointerup=move |_| calls.release()
            on:pointercancel=move |_| calls.release()
            on:lostpointercapture=move |_| calls.release()
            on:contextmenu=|event| {
                // A long touch is how a tablet talks.
                event.prevent_default();
                event.stop_propagation();
            }
        >
            <Icon glyph=Glyph::Microphone />
            <span class="stack"><span>{move || state().1}</span>" "<small>{peer}</small></span>
            {audio::meter("microphone".into())}
            <kbd class="space" aria-hidden="true">"Space"</kbd>
            <kbd class="anywhere" aria-hidden="true">{keys::TALK}</kbd>
        </button>
    }
    .into_any()
}
