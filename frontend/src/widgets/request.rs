//! The parts of a request, drawn the same way on every screen.

use futures_util::future::try_join;
use leptos::prelude::*;
use shared::{Kind, Request, RequestId, State, Step};

use super::{Glyph, Icon, Status, Time, group_mark, when_loaded};
use crate::{api, remote::Remote, session::Session, wording};

pub(crate) fn request_status(request: &Request) -> AnyView {
    outcome_status(request.kind, request.state)
}

/// Of a request that a radio place a call.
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

/// `Engine 7 → Fire Ops`. Each name is isolated, so that right-to-left ones cannot swap places.
pub(crate) fn parties(request: &Request) -> AnyView {
    let me = expect_context::<Session>().me.read_untracked();
    let is_to_me = request.target_name.is_none() && request.target == me.mcptt_id;
    let target = request.target.as_ref().map(|target| {
        let name = if is_to_me { &me.display_name } else { request.target_label() };
        view! {
            <Icon glyph=Glyph::Arrow />
            <span class="visually-hidden">" to "</span>
            <bdi title=target.to_string()>{name.to_owned()}</bdi>
            {group_mark(Some(target))}
        }
    });
    view! {
        <span class="parties">
            <bdi title=request.remote_user.to_string()>{request.remote_user_label().to_owned()}</bdi>
            {target}
        </span>
    }
    .into_any()
}

/// What became of it in plain words, with the network's numbers beside them.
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

/// Every step of a request, oldest first.
#[component]
pub(crate) fn Timeline(id: RequestId) -> impl IntoView {
    let session: Session = expect_context();
    let fetch = |id| try_join(api::request(id), api::timeline(id));
    let steps = Remote::new(move || id, move || session.versions.requests.get(), fetch);
    when_loaded(steps, |(request, steps)| {
        let lines = steps.items.into_iter().map(|step| line(request.kind, step)).collect_view();
        view! { <ol class="timeline" aria-label="Timeline">{lines}</ol> }.into_any()
    })
}

fn line(kind: Kind, step: Step) -> AnyView {
    let (word, tone) = wording::outcome(kind, step.state);
    view! {
        <li data-tone=tone.as_str()>
            <strong>{word}</strong>
            <Time at=step.at />
            <p>{step.message}</p>
        </li>
    }
    .into_any()
}
