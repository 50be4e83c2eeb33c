//! Small pieces that several screens share.

mod board;
mod button;
mod control;
mod drop_down;
mod facts;
mod form;
mod icon;
mod keyed;
mod panel;
mod placeholder;
mod request;
mod segments;
mod table;

use leptos::prelude::*;
use shared::Timestamp;

pub(crate) use self::{
    board::*, button::*, control::*, drop_down::*, facts::*, form::*, icon::*, keyed::*, panel::*,
    placeholder::*, request::*, segments::*, table::*,
};
use crate::{browser::time, session::Session, wording::Tone};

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

/// A state, as icon, word and colour together.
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

/// A message that must not be missed.
#[component]
pub(crate) fn Alert(tone: Tone, #[prop(into)] text: String) -> impl IntoView {
    let glyph = if tone == Tone::Good { Glyph::Check } else { Glyph::Warning };
    view! {
        <p class="alert" role="alert" data-tone=tone.as_str()>
            <Icon glyph />
            <span>{text}</span>
        </p>
    }
    .into_any()
}

/// Local time, with the day unless it is today, and UTC on hover.
#[component]
pub(crate) fn Time(at: Timestamp) -> impl IntoView {
    let session: Session = expect_context();
    let day = time::day(at);
    let other_day =
        Memo::new(move |_| (time::day(session.now.get()) != day).then(|| format!("{day} ")));
    view! {
        <time datetime=at.to_string() title=time::utc(at)>{other_day}{time::time_of_day(at)}</time>
    }
    .into_any()
}

pub(crate) fn time(at: Timestamp) -> AnyView {
    view! { <Time at /> }.into_any()
}
