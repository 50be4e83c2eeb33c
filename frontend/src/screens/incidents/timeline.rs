//! An incident's timeline, newest first, with its notes and its export.

use leptos::prelude::*;
use shared::{Happening, Incident, IncidentChange, TimelineEntry};

use super::{playback::Playback, standing};
use crate::{
    browser::memo,
    client::api,
    screens::common::{save_button, transmissions::play_button},
    state::session::Session,
    ui::{
        Banner, Input, KeyedRow, block, button, dynamic,
        fields::Fields,
        form, keyed, nothing,
        task::Work,
        text, time, twice_pressed,
        wording::{self, Tone},
    },
};

/// The timeline draws this many entries at first, and as many again each time that it is asked to.
const ROWS_AT_ONCE: usize = 200;

pub(super) fn panel(
    incident: Memo<Incident>,
    playback: Playback,
    is_behind: Memo<bool>,
) -> AnyView {
    let (id, timeline) = (incident.read_untracked().id, playback.timeline);
    let (room, has_more) = (RwSignal::new(ROWS_AT_ONCE), RwSignal::new(false));
    let rows = move || {
        let timeline = timeline.read();
        // Positions come by the hundred, and are on the map.
        let mut entries = timeline.entries.iter().rev().filter(|it| it.kind != Happening::Position);
        let mut rows =
            Vec::from_iter(entries.by_ref().take(room.get()).map(|it| keyed_row(it, playback)));
        rows.dedup();
        has_more.set(entries.next().is_some());
        rows
    };
    let add_note = move |fields: Fields| -> Work {
        Box::pin(async move { Ok(api::add_note(id, fields.required("text")?).await?) })
    };
    let warning = dynamic(move || {
        let text = match () {
            () if is_behind.get() => {
                "The timeline cannot be read just now, and may be out of date."
            }
            () if !timeline.read().complete => {
                "This incident has too much to show whole. Its earliest part is left out."
            }
            () => return nothing(),
        };
        view! { <Banner tone=Tone::Doubt text /> }.into_any()
    });
    view! {
        <section class="panel incident perishable" aria-label="Timeline">
            <div class="panel-head">
                <h2>{move || incident.read().label()}</h2>
                <div class="actions">{dynamic(move || standing(&incident.read()))}{closing(incident)}{export(incident)}</div>
            </div>
            {warning}
            {form("Add note", vec![Input::text("text", "Note").required().view()], Box::new(add_note))}
            <div class="panel-body" tabindex="0">
                <ol class="happenings">{keyed(Box::new(rows))}</ol>
                <div class="padded" hidden=move || !has_more.get()>
                    {button("Show earlier", "entries", Box::new(move || *room.write() += ROWS_AT_ONCE))}
                </div>
            </div>
        </section>
    }
    .into_any()
}

fn closing(incident: Memo<Incident>) -> AnyView {
    let (session, id): (Session, _) = (expect_context(), incident.read_untracked().id);
    let is_open = memo(move || incident.read().to.is_none());
    dynamic(move || {
        let (label, done, open) =
            if is_open.get() { ("Close", "closed", false) } else { ("Reopen", "opened", true) };
        let change = move || {
            api::change_incident(id, IncidentChange { open: Some(open), ..Default::default() })
        };
        twice_pressed(
            label,
            "the incident",
            Box::new(move || session.attempt("The incident", done, Box::pin(change()))),
        )
    })
}

fn export(incident: Memo<Incident>) -> AnyView {
    let press = move |save: Box<dyn FnOnce(String, String)>| {
        let Incident { id, number, .. } = incident.get_untracked();
        save(
            format!("/incidents/{id}/evidence.zip"),
            format!("incident-{}.zip", number.unwrap_or(id.to_string())),
        );
    };
    save_button("Export evidence", Box::new(press))
}

fn keyed_row(entry: &TimelineEntry, playback: Playback) -> KeyedRow {
    let TimelineEntry { at, desk, request, message, .. } = entry;
    let (key, entry) = (format!("{} {desk:?} {request:?} {message}", at.0), entry.clone());
    KeyedRow::new(key, move || row(&entry, playback))
}

fn row(entry: &TimelineEntry, playback: Playback) -> AnyView {
    let (at, kind) = (entry.at, entry.kind.as_str());
    let who = match (&entry.desk, &entry.operator) {
        (Some(desk), operator) => wording::actor(desk, operator.as_ref()),
        (None, operator) => operator.as_ref().map(ToString::to_string).unwrap_or_default(),
    };
    let about = block("actions", vec![text("tag", wording::in_words(kind)), text("id", who)]);
    view! {
        <li data-type=kind class:ahead=move || playback.moment.get().is_some_and(|moment| moment < at)>
            <button type="button" class="link" title="Show this moment on the map" on:click=move |_| playback.seek(at)>{time(at)}</button>
            {block("stack", vec![text("words", &entry.message), about])}
            {entry.transmission.as_deref().filter(|it| it.recorded).map(play_button)}
        </li>
    }
    .into_any()
}
