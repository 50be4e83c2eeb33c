//! The Recordings screen: the talker log, to search, play and export.

use leptos::{prelude::*, task::spawn_local};
use shared::{EntryKind, EventType, MAX_PAGE_SIZE, RecordingState, Transmission};

use crate::{
    browser::audio,
    client::api::supervision,
    screens::common::{
        filters::{FilterKind, Filters},
        list::{List, Rows, rows},
        save_button,
        transmissions::{keyed_row, play_button},
    },
    shell::Screen,
    state::{
        live::Live,
        player::Player,
        session::{Notice, Session},
    },
    ui::{
        address::{Address, Route},
        block, button, cells, dynamic, nothing, text, time, transmission,
        wording::Tone,
    },
};

const EXPORT: &str = "transmissions.wav";

pub(super) fn screen() -> AnyView {
    let (route, Live { recording, .. }) = (Route::new(Screen::Recordings.path()), expect_context());
    let filters = Filters::new(route);
    let fields = vec![
        filters.line("Talker", "talker", FilterKind::Party(&[EntryKind::User])),
        filters.line("Group or listener", "target", FilterKind::Party(EntryKind::ALL)),
        filters.line("Desk", "desk", FilterKind::Account),
        filters.period(),
    ];
    let list = List {
        route,
        stale_on: &[EventType::CallUpdated],
        columns: vec!["Time", "Who spoke", "Length", "Desks", "Sound"],
        noun: ["transmission", "transmissions"],
        empty: [
            "Nobody has spoken yet",
            "Each transmission that a desk hears or makes is listed here.",
        ],
        no_match: "No transmission matches",
        fetch,
    };
    let remark = dynamic(move || match recording.get() {
        RecordingState::Off => text("purpose", "Recording is off, so only who spoke is kept."),
        _ => nothing(),
    });
    audio::prepare_replay();
    view! {
        <div class="screen single">
            <section class="panel perishable" aria-label="Transmissions">
                <div class="panel-head"><h2>"Transmissions"</h2>{remark}<div class="actions">{play_all(filters)}{export(filters)}</div></div>
                {filters.view(fields)}
                {list.polled_view()}
            </section>
        </div>
    }
    .into_any()
}

/// Draws the button that plays all that the filters leave, oldest first.
fn play_all(filters: Filters) -> AnyView {
    let (session, player): (Session, Player) = (expect_context(), expect_context());
    let play = move |filter: Address| {
        let url = filter.with("limit", MAX_PAGE_SIZE).at("/transmissions");
        spawn_local(async move {
            let text = match supervision::page::<Transmission>(&url).await {
                Ok(page) if page.next_cursor.is_some() => {
                    format!(
                        "More than {MAX_PAGE_SIZE} transmissions match. Set a shorter time to play them."
                    )
                }
                Ok(page) if page.items.iter().any(|it| it.recorded) => {
                    return player
                        .play(page.items.into_iter().rev().filter(|it| it.recorded).collect());
                }
                Ok(_) => "No recording matches.".to_owned(),
                Err(error) => format!("Nothing was played. {error}"),
            };
            session.notify(Notice { tone: Tone::Doubt, text });
        });
    };
    button("Play in order", "", Box::new(move || filters.when_applied(Box::new(play))))
}

fn export(filters: Filters) -> AnyView {
    let press = move |save: Box<dyn FnOnce(String, String)>| {
        filters.when_applied(Box::new(|filter| {
            save(filter.at(&format!("/exports/{EXPORT}")), EXPORT.into())
        }));
    };
    save_button("Export WAV", Box::new(press))
}

fn fetch(address: Address, _: Route) -> Rows {
    let line = |it: Transmission| (it.started_at, keyed_row(it, row));
    Box::pin(async move { Ok(rows(supervision::page(&address.at("/transmissions")).await?, line)) })
}

fn row(it: &Transmission) -> AnyView {
    let mut desks = Vec::from_iter(it.calls.iter().map(|hearing| hearing.desk.as_str()));
    desks.dedup();
    let cells = cells(vec![
        block("actions", vec![transmission::parties(it), transmission::marks(it)]),
        transmission::length(it),
        text("", desks.join(", ")),
        play_button(it),
    ]);
    view! { <tr><td class="when">{time(it.started_at)}</td>{cells}</tr> }.into_any()
}
