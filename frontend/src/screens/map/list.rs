//! The map as a list, for the keyboard and for screen readers.

use leptos::prelude::*;
use shared::{Named, Sighting};

use crate::{
    browser::{self, effect, keyboard, keys::Command, memo, text::contains},
    screens::common::map::Map,
    shell::unit_status,
    state::session::Session,
    ui::{
        Glyph, Icon, KeyedRow, dynamic, keyed, nothing, text,
        wording::{RADIOS, counted},
    },
};

const SEARCH_ID: &str = "map-search";
/// The list draws at most this many radios, and the search reaches the others.
const MAX_ROWS: usize = 100;

pub(super) fn view(map: Map, is_desk: bool) -> AnyView {
    let (radios, search) = (map.whereabouts.radios, RwSignal::new(String::new()));
    // A move changes no order, so the list is made anew only when a radio has come.
    let roster = memo(move || (radios.read().snapshot, radios.read().since(0).count()));
    let found = memo(move || {
        roster.track();
        let (radios, wanted, in_trouble) =
            (radios.read_untracked(), search.get(), map.in_trouble.read());
        let matches = |it: &&Sighting| wanted.is_empty() || contains(it.label(), wanted.trim());
        let mut found = Vec::from_iter(radios.since(0).filter(matches));
        found.sort_by_cached_key(|it| (!in_trouble.contains(&it.user), it.label()));
        (found.len(), Vec::from_iter(found.into_iter().take(MAX_ROWS).map(Sighting::named)))
    });
    let line =
        move |user: Named| KeyedRow::new(user.id.to_string(), move || row(map, &user, is_desk));
    let remark = move || match (roster.get(), found.read().0) {
        ((0, _), _) => "Loading…".to_owned(),
        ((_, 0), _) => "No radio has reported a position within a day.".to_owned(),
        (_, count @ ..=MAX_ROWS) => counted(count as u64, RADIOS),
        (_, count) => format!(
            "The first {MAX_ROWS} of {}. Search for the others.",
            counted(count as u64, RADIOS)
        ),
    };
    effect(|| browser::focus(SEARCH_ID));
    keyboard::on_command(move |command, event| match command {
        Command::Search => {
            browser::focus(SEARCH_ID);
            event.prevent_default();
        }
        Command::Clear => map.is_picking.set(false),
        _ => {}
    });
    let choose_first = move |event: web_sys::KeyboardEvent| {
        if let Some(first) = found.read_untracked().1.first().filter(|_| event.key() == "Enter") {
            map.whereabouts.spotlight.set(Some(first.clone()));
        }
    };
    view! {
        <section class="panel map-list" aria-label="Radios on the map">
            <div class="search">
                <Icon glyph=Glyph::Search />
                <input id=SEARCH_ID role="searchbox" aria-label="Search the map" placeholder="Search, then Enter" autocomplete="off" bind:value=search on:keydown=choose_first />
            </div>
            <div class="panel-body">{keyed(Box::new(move || found.get().1.into_iter().map(line).collect()))}</div>
            <p class="panel-foot id" role="status">{remark}</p>
        </section>
    }
    .into_any()
}

fn row(map: Map, user: &Named, is_desk: bool) -> AnyView {
    let (session, name, user): (Session, _, _) =
        (expect_context(), user.label().to_owned(), StoredValue::new(user.clone()));
    let is_this = move |other: &Named| other.id == user.read_value().id;
    let position =
        memo(move || Some(map.whereabouts.radios.read().get(&user.read_value().id)?.position));
    let standing = dynamic(move || {
        position.get().map_or_else(nothing, |it| map.standing(session, &user.read_value().id, it))
    });
    let toggle = move |event| {
        let mut picked = map.picked.write();
        picked.retain(|it| !is_this(it));
        picked.extend(event_target_checked(&event).then(|| user.get_value()));
    };
    let label = format!("Select {name}");
    view! {
        <div class="radio-row">
            <input type="checkbox" hidden=!is_desk aria-label=label prop:checked=move || map.picked.read().iter().any(is_this) on:change=toggle />
            <button
                type="button"
                aria-pressed=move || map.whereabouts.spotlight.read().as_ref().is_some_and(is_this).to_string()
                on:click=move |_| map.whereabouts.spotlight.set(Some(user.get_value()))
            >
                <span class="stack">{text("name", name)}{unit_status(&user.read_value().id)}</span>" "{standing}
            </button>
        </div>
    }
    .into_any()
}
