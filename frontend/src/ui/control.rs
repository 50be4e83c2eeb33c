//! A button that opens a microphone or ends a call: one press is one act, and it says why it cannot.

use leptos::{ev::MouseEvent, prelude::*};

use super::{Glyph, Icon, ignore_held_enter};

pub(crate) struct Control {
    label: Signal<&'static str>,
    subject: String,
    class: &'static str,
    glyph: Option<Glyph>,
    key: Signal<Option<&'static str>>,
    obstacle: Signal<Option<String>>,
}

impl Control {
    /// `subject` completes the label for screen readers, where many buttons look alike.
    pub(crate) fn new(label: impl Into<Signal<&'static str>>, subject: &str) -> Self {
        let (key, obstacle) = (Signal::stored(None), Signal::stored(None));
        Self {
            label: label.into(),
            subject: format!(" {subject}"),
            class: "",
            glyph: None,
            key,
            obstacle,
        }
    }

    pub(crate) fn class(self, class: &'static str) -> Self {
        Self { class, ..self }
    }

    pub(crate) fn glyph(self, glyph: Glyph) -> Self {
        Self { glyph: Some(glyph), ..self }
    }

    /// Sets the key that presses the button just now.
    pub(crate) fn key(self, key: Signal<Option<&'static str>>) -> Self {
        Self { key, ..self }
    }

    /// While there is an obstacle, the button is disabled and gives it as the reason.
    pub(crate) fn obstacle(self, obstacle: Signal<Option<String>>) -> Self {
        Self { obstacle, ..self }
    }

    pub(crate) fn view(self, press: Box<dyn Fn()>) -> AnyView {
        let Self { label, subject, class, glyph, key, obstacle } = self;
        let press = move |event: MouseEvent| {
            if event.detail() <= 1 && obstacle.read_untracked().is_none() {
                press();
            }
        };
        view! {
            <button
                type="button"
                class=format!("button small {class}")
                title=obstacle
                aria-keyshortcuts=key
                aria-disabled=move || obstacle.read().is_some().to_string()
                on:keydown=ignore_held_enter
                on:click=press
            >
                {glyph.map(|glyph| view! { <Icon glyph /> })}
                {label}
                <span class="visually-hidden">{subject}</span>
                <kbd aria-hidden="true" hidden=move || key.get().is_none()>{key}</kbd>
            </button>
        }
        .into_any()
    }
}

/// Draws a part whose changes screen readers tell of.
pub(crate) fn spoken(label: &'static str, content: AnyView) -> AnyView {
    view! { <div class="spoken" role="status" aria-label=label>{content}</div> }.into_any()
}
