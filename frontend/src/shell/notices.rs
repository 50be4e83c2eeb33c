//! The session's notices, each until it is dismissed or newer ones push it out.

use leptos::prelude::*;

use crate::{
    state::session::{Notice, Session},
    ui::{Glyph, Icon, Rows, wording::Tone},
};

pub(super) fn notices() -> AnyView {
    let Session { notices, .. } = expect_context();
    let line = move |number: u64, Notice { tone, text }| {
        let glyph =
            if matches!(tone, Tone::Good | Tone::Busy) { Glyph::Bell } else { Glyph::Warning };
        let dismiss = move |_| notices.write().retain(|(other, _)| *other != number);
        view! {
            <div class="alert notice" data-tone=tone.as_str()>
                <Icon glyph />
                <span>{text}</span>
                <button type="button" class="icon-button" aria-label="Dismiss the notice" on:click=dismiss>
                    <Icon glyph=Glyph::Close />
                </button>
            </div>
        }
    };
    let newest_first = move || notices.get().into_iter().rev().collect();
    view! {
        <div class="notices" role="log" aria-label="Notices">
            <Rows each=newest_first key=|(number, _)| *number let((number, notice))>
                {line(number, notice)}
            </Rows>
        </div>
    }
    .into_any()
}
