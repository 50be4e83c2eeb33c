//! The buttons that ready the next press of the key for more than talking. None of them sends anything.

use leptos::prelude::*;
use shared::{Right, voice::AttentionTone};

use crate::{
    browser::{keyboard, keys::Command, memo},
    state::{
        calls::{Calls, Readied},
        session::Session,
    },
};

pub(super) fn buttons(calls: Calls) -> AnyView {
    let session: Session = expect_context();
    keyboard::on_command(move |command, _| {
        if command == Command::Clear && calls.pressed.read_untracked().is_none() {
            calls.readied.set(Readied::default());
        }
    });
    // `set` is given whether the button is to be on, and whether the account may override.
    let button = move |label: &'static str,
                       hint: &'static str,
                       right: Option<Right>,
                       is_on: fn(Readied) -> bool,
                       set: fn(&mut Readied, bool, bool)| {
        let obstacle = memo(move || session.lacks(right?));
        let toggle = move |event: web_sys::MouseEvent| {
            if event.detail() <= 1
                && obstacle.read_untracked().is_none()
                && calls.pressed.read_untracked().is_none()
            {
                calls.readied.update(|it| set(it, !is_on(*it), session.may(Right::Override)));
            }
        };
        view! {
            <button
                type="button"
                class="button small"
                title=move || obstacle.get().unwrap_or(hint.to_owned())
                aria-pressed=move || is_on(calls.readied.get()).to_string()
                aria-disabled=move || obstacle.read().is_some().to_string()
                on:click=toggle
            >
                {label}
            </button>
        }
    };
    let buttons = [
        button(
            "Alert tone",
            "The next press sends a tone first.",
            None,
            |it| it.tone == Some(AttentionTone::Alert),
            |it, is_on, _| it.tone = is_on.then_some(AttentionTone::Alert),
        ),
        button(
            "Evacuate",
            "The next press sends the evacuation tone first, over any talker if this desk may.",
            None,
            |it| it.tone == Some(AttentionTone::Evacuation),
            |it, is_on, may| {
                (it.tone, it.is_override) =
                    (is_on.then_some(AttentionTone::Evacuation), is_on && may)
            },
        ),
        button(
            "Override",
            "The next press takes the floor from whoever is talking.",
            Some(Right::Override),
            |it| it.is_override,
            |it, is_on, _| it.is_override = is_on,
        ),
        button(
            "Broadcast",
            "Nobody can answer the next press on a quiet group, and its call ends with it.",
            None,
            |it| it.is_broadcast,
            |it, is_on, _| it.is_broadcast = is_on,
        ),
    ];
    view! { <div class="readied" role="toolbar" aria-label="The next press">{buttons}</div> }
        .into_any()
}

/// Says what the key will do when it is pressed.
pub(super) fn words(readied: Readied) -> &'static str {
    match readied {
        Readied { tone: Some(AttentionTone::Evacuation), .. } => "Hold to evacuate",
        Readied { is_override: true, .. } => "Hold to override",
        Readied { is_broadcast: true, .. } => "Hold to broadcast",
        Readied { tone: Some(AttentionTone::Alert), .. } => "Hold for a tone",
        _ => "Hold to talk",
    }
}
