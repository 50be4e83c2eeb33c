//! The directory as an admin keeps it: search, entries, import and export.

use leptos::prelude::*;
use shared::{Entry, Listing};

use super::{entry_form, import};
use crate::{
    api,
    remote::Remote,
    session::Session,
    widgets::{
        Empty, Glyph, Icon, LoadFailure, Loading, block, button, live, nothing, panel, table, text,
        titled,
    },
    wording,
};

/// What the side panel shows.
#[derive(Clone)]
enum Open {
    Nothing,
    Import,
    /// `None` for a new one.
    Entry(Option<Entry>),
}

pub(crate) fn screen() -> AnyView {
    let version = expect_context::<Session>().versions.directory;
    let (typed, open) = (RwSignal::new(String::new()), RwSignal::new(Open::Nothing));
    let results = Remote::new(
        move || typed.read().trim().to_owned(),
        move || version.get(),
        |text| api::search(text, None),
    );
    // The last results stay until the next come, so the list does not blink between keystrokes.
    let latest = Memo::new(move |_| results.latest().map(|(_, answer)| answer));
    let list = live(move || match latest.get() {
        None => Loading().into_any(),
        Some(Err(error)) => {
            view! { <LoadFailure error retry=move || results.retry() /> }.into_any()
        }
        Some(Ok(found)) => list(found, open),
    });
    let close = Callback::new(move |()| {
        open.set(Open::Nothing);
        version.raise();
    });
    let side = live(move || match open.get() {
        Open::Nothing => nothing(),
        Open::Import => import::panel(close),
        Open::Entry(entry) => entry_form::panel(entry, close),
    });
    let search = view! {
        <div class="search">
            <Icon glyph=Glyph::Search />
            <input
                role="searchbox"
                aria-label="Search the directory"
                placeholder="Name, call sign, ID or tag"
                maxlength=shared::MAX_URI_LENGTH
                on:input=move |event| typed.set(event_target_value(&event))
            />
        </div>
    };
    let export = format!("{}/exports/directory.csv", api::ROOT);
    let tools = vec![
        search.into_any(),
        button("Add entry", "", Box::new(move || open.set(Open::Entry(None)))),
        button("Import", "", Box::new(move || open.set(Open::Import))),
        view! { <a class="button small" href=export download="directory.csv">"Export CSV"</a> }
            .into_any(),
    ];
    block("screen admin", vec![panel("Users and groups", tools, vec![list]), side])
}

fn list(found: api::Matches, open: RwSignal<Open>) -> AnyView {
    let listings = [found.groups, found.users].concat();
    if listings.is_empty() {
        let hint = "Search for something else, add an entry, or import a file.";
        return view! { <Empty glyph=Glyph::Search title="No entries found" hint /> }.into_any();
    }
    let rows = listings.into_iter().map(|listing| row(listing, open)).collect();
    let mut parts = vec![table(&["Name", "Type", "Call sign", "Tags", "Actions"], rows)];
    parts.extend(
        found.has_more.then(|| text("panel-foot", "There are more. Type to narrow the list.")),
    );
    block("", parts)
}

fn row(listing: Listing, open: RwSignal<Open>) -> Vec<AnyView> {
    let Listing { entry, member_count, preconfigured_only, .. } = listing;
    let mut kind = vec![text("", wording::entry_kind(entry.kind))];
    kind.extend(
        member_count.map(|count| text("id", wording::counted(count as u64, ["member", "members"]))),
    );
    kind.extend(preconfigured_only.then(|| text("id", wording::PRECONFIGURED)));
    let mut cells = vec![
        titled(entry.name.clone(), entry.id.to_string()),
        block("stack", kind),
        text("", entry.call_sign.clone().unwrap_or_default()),
        block("tags", entry.tags.iter().map(|tag| text("tag", tag)).collect()),
    ];
    let name = entry.name.clone();
    let edit = move || open.set(Open::Entry(Some(entry.clone())));
    cells.push(block("actions", vec![button("Edit", &name, Box::new(edit))]));
    cells
}
