//! The Incidents screen: their list, and one's timeline beside its map.

mod forms;
mod playback;
mod timeline;

use std::sync::Arc;

use leptos::prelude::*;
use shared::{EventType, Incident, IncidentId, Page, Timeline};

use self::playback::Playback;
use crate::{
    browser::{self, effect, memo, memo_from_last},
    client::{api, remote::Remote},
    screens::common::{LoadFailure, when_loaded},
    shell::Screen,
    state::session::Session,
    ui::{
        Empty, Glyph, Loading,
        address::{Address, CURSOR, Route},
        block, button, dynamic, link, panel, search_box, status, text, time,
        wording::Tone,
    },
};

/// This parameter names the incident that is shown, or is [`NEW`].
const SHOWN: &str = "id";
const NEW: &str = "new";
/// No event tells a dispatcher of a colleague's work, so an open incident is read this often.
const POLL_MS: i64 = 2000;
const PAUSE_MS: u32 = 500;

const EVENTS: &[EventType] = &[
    EventType::IncidentUpdated,
    EventType::RequestUpdated,
    EventType::AlertUpdated,
    EventType::CallUpdated,
    EventType::PatchUpdated,
    EventType::TextUpdated,
];

pub(super) fn screen() -> AnyView {
    let (route, typed) = (Route::new(Screen::Incidents.path()), RwSignal::new(String::new()));
    let query = move || {
        Address::default().with("q", typed.get()).with(CURSOR, route.get(CURSOR)).at("/incidents")
    };
    let fetch = async |url: String| api::supervision::page::<Incident>(&url).await;
    let incidents = Remote::new(query, &[EventType::IncidentUpdated], fetch);
    let shown = memo(move || route.get(SHOWN));
    let new = button("New incident", "", Box::new(move || route.set(SHOWN, NEW)));
    let search = search_box("Search the incidents", "Number or title", typed);
    let list = panel(
        "Incidents",
        vec![new],
        vec![search, when_loaded(incidents, move |page| list(route, page))],
    );
    let beside = dynamic(move || match shown.read().parse() {
        Ok(id) => incident(id),
        Err(_) if *shown.read() == NEW => forms::opening(route),
        Err(_) => {
            let hint = "An incident gathers the requests, calls, sound, alerts and positions of its groups and radios.";
            block("panel beside-list", vec![view! { <Empty glyph=Glyph::Clock title="Choose an incident, or open one" hint /> }.into_any()])
        }
    });
    block("screen incidents", vec![list, beside])
}

fn list(route: Route, Page { items, next_cursor }: Page<Incident>) -> AnyView {
    let row = |it: &Incident| {
        let id = it.id;
        let is_shown = move || (route.get(SHOWN) == id.to_string()).then_some("true");
        view! {
            <a class="incident-link" href=move || route.href(SHOWN, &id.to_string()) aria-current=is_shown>
                {block("stack", vec![text("name", it.label()), block("id", vec![time(it.from)])])}
                {standing(it)}
            </a>
        }
        .into_any()
    };
    let mut rows = Vec::from_iter(items.iter().map(row));
    rows.extend(items.is_empty().then(|| block("padded muted", vec![text("", "There are none.")])));
    let page =
        |label, cursor: &str| link("button small", label, untrack(|| route.href(CURSOR, cursor)));
    let newest = (!untrack(|| route.get(CURSOR)).is_empty()).then(|| page("Newest", ""));
    rows.push(block(
        "actions padded",
        newest.into_iter().chain(next_cursor.map(|it| page("Older", &it))).collect(),
    ));
    rows.into_any()
}

fn standing(incident: &Incident) -> AnyView {
    match incident.to {
        None => text("tag open", "Open"),
        Some(_) => status(("Closed", Tone::Neutral)),
    }
}

fn incident(id: IncidentId) -> AnyView {
    let Session { now, .. } = expect_context();
    let fetch = async |id| api::incident_timeline(id).await.map(Arc::new);
    let remote = Remote::new(move || id, EVENTS, fetch).with_pause(PAUSE_MS);
    // A refresh that fails must not take away a note that is being typed, but a refusal has to.
    let latest = memo_from_last(move |before: Option<&Option<Arc<Timeline>>>| match remote.get() {
        Some(Ok(timeline)) => Some(timeline),
        Some(Err(error)) if error.is_not_found() => None,
        _ => before.cloned().flatten(),
    });
    let poll = memo(move || {
        latest.read().as_ref().filter(|it| it.incident.to.is_none()).map(|_| now.get().0 / POLL_MS)
    });
    effect(move || poll.read().iter().for_each(|_| remote.expire()));
    let is_loaded = memo(move || latest.read().is_some());
    let is_behind = memo(move || remote.get().is_some_and(|it| it.is_err()));
    browser::audio::prepare_replay();
    dynamic(move || {
        let Some(first) = is_loaded.get().then(|| latest.get_untracked()).flatten() else {
            let remark = match remote.get() {
                Some(Err(error)) => {
                    view! { <LoadFailure error retry=move || remote.retry() /> }.into_any()
                }
                _ => Loading().into_any(),
            };
            return block("panel beside-list", vec![remark]);
        };
        let timeline = memo(move || latest.get().unwrap_or_else(|| first.clone()));
        let incident = memo(move || timeline.read().incident.clone());
        let playback = Playback::new(timeline);
        let beside = block("incident-side", vec![playback.view(), forms::parties(incident)]);
        [timeline::panel(incident, playback, is_behind), beside].into_any()
    })
}
