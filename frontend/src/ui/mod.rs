//! Widgets, tones and wording. They draw what they are given, and know nothing of the gateway.

pub(crate) mod address;
mod button;
mod clock;
mod control;
mod drop_down;
mod facts;
pub(crate) mod fields;
mod form;
mod icon;
mod keyed;
mod menu;
mod panel;
mod placeholder;
mod request;
mod rows;
#[cfg(test)]
pub(crate) mod samples;
mod segments;
pub(crate) mod sound;
mod table;
pub(crate) mod task;
pub(crate) mod text_message;
pub(crate) mod transmission;
pub(crate) mod wording;

use leptos::prelude::*;
use shared::GroupCondition;

use self::wording::Tone;
pub(crate) use self::{
    button::*, clock::*, control::*, drop_down::*, facts::*, form::*, icon::*, keyed::*, menu::*,
    panel::*, placeholder::*, request::*, rows::*, segments::*, table::*,
};
#[component]
pub(crate) fn Brand() -> impl IntoView {
    view! {
        <span class="brand">
            <span class="brand-mark"><Icon glyph=Glyph::Mast /></span>
            <span class="brand-name">"MCPTT "<b>"Dispatch"</b></span>
        </span>
    }
    .into_any()
}

/// Draws a state, as icon, word and colour together.
#[component]
pub(crate) fn Status(
    word: &'static str,
    tone: Tone,
    #[prop(optional)] glyph: Option<Glyph>,
) -> impl IntoView {
    let glyph = glyph.unwrap_or(match tone {
        Tone::Neutral => Glyph::Minus,
        Tone::Busy => Glyph::Spinner,
        Tone::Good => Glyph::Check,
        Tone::Doubt => Glyph::Warning,
        Tone::Bad => Glyph::Cross,
    });
    view! { <span class="status" data-tone=tone.as_str()><Icon glyph />{word}</span> }.into_any()
}

pub(crate) fn status((word, tone): (&'static str, Tone)) -> AnyView {
    view! { <Status word tone /> }.into_any()
}

pub(crate) fn condition(condition: Option<GroupCondition>) -> AnyView {
    let Some((word, tone)) = condition.map(wording::condition) else { return nothing() };
    view! { <span class="condition"><Status word tone glyph=Glyph::Warning /></span> }.into_any()
}

/// Draws the name of a functional alias, beside the name of whoever holds it.
pub(crate) fn role_mark(role: Option<&shared::Named>) -> AnyView {
    role.map_or_else(nothing, |role| text("tag role", role.label()))
}

/// Says how something is protected. A lack of protection stands out, in words and in colour.
pub(crate) fn protection(protection: Option<shared::Protection>) -> AnyView {
    use shared::Protection::*;
    let (word, tone, glyph) = match protection {
        None => return nothing(),
        Some(Protected) => ("Protected", Tone::Neutral, Glyph::Lock),
        Some(Partial) => ("Partly protected", Tone::Doubt, Glyph::LockOpen),
        Some(Clear) => ("Not protected", Tone::Doubt, Glyph::LockOpen),
    };
    view! { <span class="protection"><Status word tone glyph /></span> }.into_any()
}

/// Draws a message that must not be missed.
#[component]
pub(crate) fn Banner(tone: Tone, #[prop(into)] text: String) -> impl IntoView {
    let glyph = if tone == Tone::Good { Glyph::Check } else { Glyph::Warning };
    view! {
        <p class="alert" role="alert" data-tone=tone.as_str()>
            <Icon glyph />
            <span>{text}</span>
        </p>
    }
    .into_any()
}
