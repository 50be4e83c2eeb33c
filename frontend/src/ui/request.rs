//! The parts of a request, drawn the same way on every screen.

use leptos::prelude::*;
use shared::{
    CauseCode, Request, State,
    batch::{BatchState, Member},
};

use super::{Glyph, Icon, Status, block, status, text};
use crate::ui::wording::{self, Tone};

pub(crate) fn request_status(request: &Request) -> AnyView {
    let (word, tone) = wording::outcome(request.kind, request.state);
    let glyph = match request.state {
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

/// Draws what the radio of a roll call's member did. This is never green, since that colour is kept for a person who
/// has been heard.
pub(crate) fn radio_of_member(member: &Member, state: BatchState) -> AnyView {
    let parts = match (&member.request, &member.not_sent) {
        (Some(request), _) if request.state == State::Succeeded => {
            vec![
                view! { <Status word="Call placed" tone=Tone::Neutral glyph=Glyph::Radio /> }
                    .into_any(),
            ]
        }
        (Some(request), _) => {
            vec![request_status(request), explanation(request)]
        }
        (None, Some(cause)) => {
            let tone =
                if cause.code == CauseCode::AlreadyHeard { Tone::Neutral } else { Tone::Bad };
            vec![status(("Not sent", tone)), text("explanation", &cause.message)]
        }
        (None, None) if state == BatchState::Running => vec![text("muted", "Not asked yet")],
        (None, None) => vec![text("muted", "Never asked")],
    };
    block("stack", parts)
}
