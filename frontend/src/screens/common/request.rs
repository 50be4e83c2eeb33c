//! How a request is drawn on the screens: its parties, table row, summary and timeline.

use futures_util::future::try_join;
use leptos::prelude::*;
use shared::{EventType, Kind, Request, RequestId, Step};

use super::when_loaded;
use crate::{
    client::{api, remote::Remote},
    state::session::Session,
    ui::{
        self, Glyph, Icon, Time,
        address::{OPEN, Route},
        cells, facts, text, time, wording,
    },
};

pub(crate) const REQUESTS: [&str; 2] = ["request", "requests"];

/// The events that can change which requests a filter matches.
pub(crate) const LIST_EVENTS: &[EventType] =
    &[EventType::RequestUpdated, EventType::RequestReviewed, EventType::LogPruned];

/// Draws a request's parties, such as `Engine 7 → Fire Ops`. Each name is isolated, so that
/// right-to-left ones cannot swap places.
pub(crate) fn parties(request: &Request) -> AnyView {
    let me = expect_context::<Session>().me.read_untracked();
    let is_to_me = request.target_name.is_none() && request.target == me.mcptt_id;
    let target = request.target.as_ref().map(|target| {
        let name = me.desk_name.as_deref().filter(|_| is_to_me).unwrap_or(request.target_label());
        view! {
            <Icon glyph=Glyph::Arrow />
            <span class="visually-hidden">" to "</span>
            <bdi title=target.to_string()>{name.to_owned()}</bdi>
        }
    });
    view! {
        <span class="parties">
            <bdi title=request.remote_user.to_string()>{request.remote_user_label().to_owned()}</bdi>
            {target}
            {request.alias.as_ref().map(|role| text("id role", format!(" As {}", role.label())))}
        </span>
    }
    .into_any()
}

/// Draws a row that opens its request, with `more` cells after the outcome.
pub(crate) fn row(request: &Request, route: Route, more: Vec<AnyView>) -> AnyView {
    let id = request.id;
    view! {
        <tr class="openable" class:open=move || route.get(OPEN) == id.to_string()>
            <td class="when"><Time at=request.created_at /></td>
            <td><div class="stack">
                <a id=id.to_string() class="row-link" href=move || route.href(OPEN, &id.to_string())>
                    {parties(request)}
                </a>
                {ui::options(request)}
            </div></td>
            <td>{ui::request_status(request)}</td>
            {cells(more)}
        </tr>
    }
    .into_any()
}

/// Draws what was asked, and what became of it.
pub(crate) fn summary(request: Request) -> AnyView {
    let words = |words: &str| text("", words);
    let facts = facts(vec![
        ("Made", Some(time(request.created_at))),
        ("Dispatcher", Some(words(request.dispatcher.as_str()))),
        (
            "Sent by",
            request
                .operator
                .as_ref()
                .filter(|it| **it != request.dispatcher)
                .map(|it| words(it.as_str())),
        ),
        ("Kind", Some(words(wording::kind(request.kind)))),
        ("Radio", Some(words(request.remote_user.as_str()))),
        ("Role", request.alias.as_ref().map(|role| words(role.id.as_str()))),
        ("Target", request.target.as_ref().map(|target| words(target.as_str()))),
        (
            "Notice",
            Some(if request.notify { words("Notify") } else { text("silent-mark", "Silent") }),
        ),
        ("Priority", request.priority.as_ref().map(|it| words(&wording::priority(it)))),
        ("Answer mode", request.commencement.map(|mode| words(wording::commencement(mode)))),
        ("Urgency", request.urgency.map(|urgency| words(urgency.as_str()))),
        ("Affiliation", request.verify_affiliation.then(|| words("Checked first"))),
        ("Note", request.note.as_deref().map(words)),
        ("Cause code", request.cause.as_ref().map(|cause| words(cause.code.as_str()))),
        ("ID", Some(text("id", request.id.to_string()))),
    ]);
    view! {
        <h3 class="subject">{parties(&request)}</h3>
        <p class="outcome">{ui::request_status(&request)}{ui::explanation(&request)}</p>
        {facts}
    }
    .into_any()
}

/// Draws every step of a request, oldest first.
#[component]
pub(crate) fn Timeline(id: RequestId) -> impl IntoView {
    let fetch = |id| try_join(api::request(id), api::timeline(id));
    let steps = Remote::new(move || id, &[EventType::RequestUpdated], fetch);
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
