//! Turns the window's key events into [`Command`]s.

use leptos::{ev, prelude::*};
use web_sys::KeyboardEvent;

use crate::{
    keys::{Command, Keystroke},
    preferences::Preferences,
};

/// The focus rests in the empty search, so that one does not count.
const FIELDS: &str =
    "input:not([type=radio], [type=checkbox], [role=combobox]:placeholder-shown), textarea, select";
const OVERLAYS: &str = "dialog[open], :popover-open";

/// Calls `handle` for each command, for as long as the calling component is shown.
pub(crate) fn on_command(handle: impl Fn(Command, &KeyboardEvent) + 'static) {
    let preferences: Preferences = expect_context();
    let listener = window_event_listener(ev::keydown, move |event| {
        // A browser's autofill sends a bare event under this name, with no key.
        let key = js_sys::Reflect::get(&event, &"key".into()).ok().and_then(|key| key.as_string());
        let is_covered = matches!(document().query_selector(OVERLAYS), Ok(Some(_)));
        let Some(key) = key.filter(|_| !is_covered && !event.is_composing()) else { return };
        let is_in_field =
            document().active_element().is_some_and(|active| active.matches(FIELDS) == Ok(true));
        let stroke = Keystroke {
            key: &key,
            with_control: event.ctrl_key() || event.meta_key(),
            with_alt: event.alt_key(),
            is_repeat: event.repeat(),
            characters_are_text: is_in_field || preferences.character_keys_are_off.get_untracked(),
        };
        if let Some(command) = stroke.command() {
            handle(command, &event);
        }
    });
    on_cleanup(move || listener.remove());
}
