//! The directory as an admin keeps it: search, entries, import and export. A supervisor only shares
//! its entries for mutual aid.

mod entry_form;
mod sharing;

use leptos::prelude::*;
use shared::{Entry, EventType, Listing, Loan, Role};

use crate::{
    browser::memo,
    client::{api, remote::Remote},
    screens::common::{LoadFailure, import},
    state::session::Session,
    ui::{
        Empty, Glyph, Loading, block, button, dynamic, nothing, panel, search_box, side_panel,
        table, text, time, titled, wording,
    },
};

const FORMATS: &str = "CSV with the columns type, mcptt_id and name; or a user profile, group document or service configuration.";

/// What the side panel shows.
#[derive(Clone)]
enum SidePanel {
    Nothing,
    Import,
    /// The panel edits this entry, or a new one if it is `None`.
    Entry(Option<Entry>),
    Sharing(Entry),
}

pub(super) fn screen() -> AnyView {
    let (typed, open) = (RwSignal::new(String::new()), RwSignal::new(SidePanel::Nothing));
    let results = Remote::new(
        move || typed.get(),
        &[EventType::DirectoryUpdated],
        |text| api::search(text, None),
    );
    // The last results stay until the next come, so the list does not blink between keystrokes.
    let latest = memo(move || results.latest().map(|(_, answer)| answer));
    let list = dynamic(move || match latest.get() {
        None => Loading().into_any(),
        Some(Err(error)) => {
            view! { <LoadFailure error retry=move || results.retry() /> }.into_any()
        }
        Some(Ok(found)) => list(found, open),
    });
    let close = Callback::new(move |()| {
        open.set(SidePanel::Nothing);
        results.reload();
    });
    let side = dynamic(move || match open.get() {
        SidePanel::Nothing => nothing(),
        SidePanel::Import => import::panel("/directory/imports", FORMATS, close),
        SidePanel::Sharing(entry) => side_panel(
            entry.name.clone(),
            vec![sharing::view(&entry, close)],
            Box::new(move || close.run(())),
        ),
        SidePanel::Entry(entry) => entry_form::panel(entry, close),
    });
    let export = format!("{}/exports/directory.csv", api::ROOT);
    let mut tools = vec![search_box("Search the directory", "Name, call sign, ID or tag", typed)];
    if is_admin() {
        tools.extend([
            button("Add entry", "", Box::new(move || open.set(SidePanel::Entry(None)))),
            button("Import", "", Box::new(move || open.set(SidePanel::Import))),
            view! { <a class="button small" href=export download="directory.csv">"Export CSV"</a> }
                .into_any(),
        ]);
    }
    block("screen admin", vec![panel("Users and groups", tools, vec![list]), side])
}

fn list(found: api::Matches, open: RwSignal<SidePanel>) -> AnyView {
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

fn row(listing: Listing, open: RwSignal<SidePanel>) -> Vec<AnyView> {
    let Listing { entry, member_count, preconfigured_only, .. } = listing;
    let mut kind =
        vec![text("", if entry.is_alias() { "Role" } else { wording::entry_kind(entry.kind) })];
    kind.extend(
        member_count.map(|count| text("id", wording::counted(count as u64, ["member", "members"]))),
    );
    kind.extend(preconfigured_only.then(|| text("id", wording::PRECONFIGURED)));
    kind.extend(entry.agency.as_ref().map(|agency| text("id", format!("Of {agency}"))));
    let loan = |it: &Loan| {
        block("id", vec![text("", format!("Shared with {} until ", it.agency)), time(it.until)])
    };
    kind.extend(entry.shared_with.iter().map(loan));
    let mut cells = vec![
        titled(entry.name.clone(), entry.id.to_string()),
        block("stack", kind),
        text("call-sign", entry.call_sign.clone().unwrap_or_default()),
        block("tags", entry.tags.iter().map(|tag| text("tag", tag)).collect()),
    ];
    let name = entry.name.clone();
    let action = match is_admin() {
        true => Some(("Edit", SidePanel::Entry(Some(entry)))),
        false => entry.agency.is_some().then_some(("Share", SidePanel::Sharing(entry))),
    };
    let action = action
        .map(|(label, panel)| button(label, &name, Box::new(move || open.set(panel.clone()))));
    cells.push(block("actions", Vec::from_iter(action)));
    cells
}

fn is_admin() -> bool {
    expect_context::<Session>().role() == Role::Admin
}
