//! Turns the window's key events into [`Command`]s.

use leptos::{ev, prelude::*};
use web_sys::KeyboardEvent;

use crate::browser::{
    keys::{Command, Keystroke},
    preferences::Preferences,
};

/// The elements in which characters are text. The focus rests in the empty search, so that one does
/// not count.
const FIELDS: &str = "input:not([type=radio], [type=checkbox], [type=range], \
    [role=combobox]:placeholder-shown), textarea, select";
/// An empty search takes digits, unless the focus merely rests in it.
const SEARCHES: &str = "[role=combobox]:not([data-resting])";
const OVERLAYS: &str = "dialog[open], :popover-open";

/// Calls `handle` for each command, for as long as the calling component is shown.
pub(crate) fn on_command(handle: impl Fn(Command, &KeyboardEvent) + 'static) {
    let preferences: Preferences = expect_context();
    let listener = window_event_listener(ev::keydown, move |event| {
        let command = key_of(&event).and_then(|key| stroke(&key, &event, preferences).command());
        let is_covered = matches!(document().query_selector(OVERLAYS), Ok(Some(_)));
        if let Some(command) = command.filter(|command| !is_covered || command.is_urgent()) {
            handle(command, &event);
        }
    });
    on_cleanup(move || listener.remove());
}

/// Returns the event's key. It is `None` within a composed character, and for the bare event that a
/// browser's autofill sends.
pub(crate) fn key_of(event: &KeyboardEvent) -> Option<String> {
    let key = js_sys::Reflect::get(event, &"key".into()).ok()?.as_string()?;
    (!event.is_composing()).then_some(key)
}

pub(crate) fn stroke<'a>(
    key: &'a str,
    event: &KeyboardEvent,
    preferences: Preferences,
) -> Keystroke<'a> {
    let is_in =
        |selector| document().active_element().is_some_and(|it| it.matches(selector) == Ok(true));
    let is_in_field = is_in(FIELDS);
    Keystroke {
        key,
        digit: key.parse().ok().or_else(|| event.code().strip_prefix("Digit")?.parse().ok()),
        digits_are_text: is_in(SEARCHES),
        with_control: event.ctrl_key() || event.meta_key(),
        with_alt: event.alt_key(),
        with_shift: event.shift_key(),
        is_repeat: event.repeat(),
        characters_are_text: is_in_field || preferences.character_keys_are_off.get_untracked(),
    }
}
