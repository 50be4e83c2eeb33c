//! The parts of a request, drawn the same way on every screen.

use leptos::prelude::*;
use shared::{Kind, Request, State};

use super::{Glyph, Icon, Status};
use crate::ui::wording;

pub(crate) fn request_status(request: &Request) -> AnyView {
    outcome_status(request.kind, request.state)
}

/// Draws a state in the words for a request that asks a radio to place a call.
pub(crate) fn state_status(state: State) -> AnyView {
    outcome_status(Kind::Group, state)
}

fn outcome_status(kind: Kind, state: State) -> AnyView {
    let (word, tone) = wording::outcome(kind, state);
    let glyph = match state {
        State::Checking | State::Sending | State::Accepted => Glyph::Spinner,
        State::Succeeded => Glyph::Check,
        State::Failed => Glyph::Cross,
        State::Rejected => Glyph::Barred,
        State::Refused => Glyph::Minus,
        State::Unknown => Glyph::Question,
    };
    view! { <Status word tone glyph /> }.into_any()
}

/// Draws what became of a request in plain words, with the network's numbers beside them.
pub(crate) fn explanation(request: &Request) -> AnyView {
    let codes = request.cause.as_ref().and_then(wording::codes);
    view! {
        <span class="explanation">
            {wording::explanation(request)}" "
            {codes.map(|codes| view! { <span class="codes">{codes}</span> })}
        </span>
    }
    .into_any()
}

pub(crate) fn options(request: &Request) -> AnyView {
    let silent = (!request.notify)
        .then(|| view! { <span class="silent-mark"><Icon glyph=Glyph::BellOff />"Silent"</span> });
    view! { <span class="options">{wording::options(request)}" "{silent}</span> }.into_any()
}
