//! The talk key: the ways to aim it and to hold it, and everything that lets go of it.

use leptos::{
    ev::{self, PointerEvent},
    prelude::*,
};
use shared::{CallKind, voice::FloorState};
use web_sys::{Element, KeyboardEvent};

use super::readied;
use crate::{
    browser::{
        audio::{self, Devices},
        effect,
        foot_switch::FootSwitch,
        keyboard,
        keys::{self, Command, Keystroke},
        memo,
        preferences::Preferences,
    },
    shell::floor,
    state::{
        board::LiveBoard,
        calls::{Calls, Holder, Pressed, Readied, Selection, reaches},
    },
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
        calls.release(Holder::Window);
    };

    let down = window_event_listener(ev::keydown, move |event| {
        let Some(key) = keyboard::key_of(&event) else { return };
        let is_on_button = document().active_element().is_some_and(|it| it.id() == BUTTON_ID);
        let stroke = keyboard::stroke(&key, &event, preferences);
        let stroke = Keystroke {
            characters_are_text: stroke.characters_are_text && !is_on_button,
            ..stroke
        };
        // Until the key has been given a target, Space is left to the browser.
        if stroke.talks()
            && (key == keys::TALK || *calls.selection.read_untracked() != Selection::Nothing)
        {
            held.set_value(Some(event.code()));
            calls.press(Holder::Window);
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

    let foot_switch: ReadSignal<FootSwitch> = expect_context();
    let mut was_up = false;
    effect(move || {
        let state = foot_switch.get();
        untrack(|| match state {
            FootSwitch::Down if was_up => calls.press(Holder::FootSwitch),
            _ => calls.release(Holder::FootSwitch),
        });
        was_up = state == FootSwitch::Up;
    });
    listen_for_digits(calls);
}

fn listen_for_digits(calls: Calls) {
    let board: LiveBoard = expect_context();
    let group =
        move |place: usize| Some(board.layout.read_untracked().tiles.get(place)?.group.clone());
    keyboard::on_command(move |command, event| {
        let selection = match command {
            Command::SelectTile(place) => group(place).map(|group| Selection::Groups(vec![group])),
            Command::ToggleTile(place) => {
                group(place).map(|group| calls.selection.read_untracked().toggled(group))
            }
            Command::SelectPrivateCall => calls.view.get_untracked().and_then(|view| {
                view.calls
                    .iter()
                    .rfind(|it| {
                        (it.call.kind == CallKind::Private || it.call.to_several) && !it.call.listen
                    })
                    .map(|it| Selection::of_call(&it.call))
            }),
            _ => None,
        };
        if let Some(selection) = selection {
            calls.choose(selection);
            event.prevent_default();
        }
    });
}

/// How a press of the key is faring.
#[derive(Clone, Copy, PartialEq)]
struct Progress {
    /// The sound for the target that is furthest along.
    cue: Option<Cue>,
    granted: usize,
    targets: usize,
}

fn progress(calls: Calls, Pressed { press, .. }: &Pressed) -> Option<Progress> {
    let view = calls.view.read();
    let view = view.as_ref()?;
    let reached = view.calls.iter().filter(|live| reaches(press, &live.call));
    let cues: Vec<_> = reached
        .map(|live| floor::cue(live.floor.as_ref().map_or(FloorState::Idle, |it| it.state)))
        .collect();
    let (count, targets) = (
        |cue| cues.iter().filter(|it| **it == Some(cue)).count(),
        press.groups.len() + press.calls.len(),
    );
    let is_lost = view.refusal.is_some() || !press.calls.is_empty() && cues.is_empty();
    let cue = match (count(Cue::Talk), count(Cue::Wait)) {
        (1.., _) => Some(Cue::Talk),
        (0, 1..) => Some(Cue::Wait),
        (0, 0) => (is_lost || count(Cue::Refused) == targets).then_some(Cue::Refused),
    };
    Some(Progress { cue, granted: count(Cue::Talk), targets })
}

pub(super) fn button(calls: Calls) -> AnyView {
    let preferences: Preferences = expect_context();
    let devices: ReadSignal<Devices> = expect_context();
    let progress = memo(move || progress(calls, calls.pressed.read().as_ref()?));
    let cue = memo(move || match progress.get()?.cue {
        Some(Cue::Talk) if devices.read().microphone.is_dead() => Some(Cue::Refused),
        cue => cue,
    });
    let tone = move || calls.pressed.read_untracked().as_ref()?.press.tone;
    effect(move || match (cue.get(), tone()) {
        (Some(Cue::Talk), Some(tone)) => sound::echo(tone),
        (cue, _) => cue.into_iter().for_each(sound::cue),
    });

    let state = move || match (progress.get(), cue.get()) {
        (None, _) => ("up", readied::words(calls.readied.get()).to_owned()),
        (Some(Progress { granted, targets: targets @ 2.., .. }), Some(Cue::Talk)) => (
            if granted == targets { "talking" } else { "waiting" },
            format!("Talking on {granted} of {targets}"),
        ),
        (_, Some(Cue::Talk)) => ("talking", "Talking".to_owned()),
        (_, Some(Cue::Refused)) => ("waiting", "Not heard".to_owned()),
        _ => ("waiting", "Wait…".to_owned()),
    };
    let peer = memo(move || {
        let refusal = calls.view.read().as_ref().and_then(|view| view.refusal.clone());
        refusal
            .or_else(|| calls.pressed.get().map(|it| it.words))
            .unwrap_or_else(|| calls.target_words())
    });
    let press = move |event: PointerEvent| {
        if event.button() == 0 {
            // The capture makes the release come here, wherever the pointer is by then.
            _ = event_target::<Element>(&event).set_pointer_capture(event.pointer_id());
            calls.press(Holder::Window);
        }
    };
    view! {
        <button
            id=BUTTON_ID
            type="button"
            class="button primary talk"
            class:without-space=preferences.character_keys_are_off
            class:readied-key=move || calls.readied.get() != Readied::default()
            data-key=move || state().0
            aria-keyshortcuts=format!("Space {}", keys::TALK)
            aria-disabled=move || calls.target().is_none().to_string()
            title=peer
            on:pointerdown=press
            on:pointerup=move |_| calls.release(Holder::Window)
            on:pointercancel=move |_| calls.release(Holder::Window)
            on:lostpointercapture=move |_| calls.release(Holder::Window)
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
