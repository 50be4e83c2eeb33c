//! The Audit screen: who did what, and the check of the log's hash chain.

mod verification;

use leptos::prelude::*;
use shared::{AuditEntry, EventType, Role};

use crate::{
    address::{Address, OPEN, Place},
    api::supervision,
    history::{
        self,
        filters::{Filters, Meaning},
        list::{List, Rows, rows},
    },
    session::Session,
    widgets::{Line, button, cells, link, live, nothing, text, time},
};

const PATH: &str = "/audit";
const HASH_DIGITS_SHOWN: usize = 8;

pub(crate) fn screen() -> AnyView {
    let session: Session = expect_context();
    let place = Place::new(PATH);
    let filters = Filters::new(place);
    let types = logged_types().map(|kind| (kind.as_str(), kind.as_str()));
    let fields = vec![
        filters.choice("Type", "type", types.collect()),
        filters.line("Account", "account", Meaning::Account),
        filters.time("From", "from"),
        filters.time("Before", "to"),
    ];
    let list = List {
        place,
        version: session.versions.log,
        columns: vec!["Entry", "Time", "Who", "Type", "What happened", "Hash"],
        noun: ["entry", "entries"],
        empty: ["No entries yet", "Sign-ins, changes, requests and reviews are recorded here."],
        no_match: "No entry matches",
        fetch,
    };
    let is_verifying = RwSignal::new(false);
    let verify = button("Verify the log", "", Box::new(move || is_verifying.set(true)));
    let close = move || is_verifying.set(false);
    view! {
        <div class="screen audit">
            <section class="panel perishable" aria-label="Audit log">
                <div class="panel-head"><h2>"Audit log"</h2><div class="actions">{verify}</div></div>
                {filters.view(fields)}
                {list.view()}
            </section>
            {live(move || if is_verifying.get() { verification::panel(Box::new(close)) } else { nothing() })}
        </div>
    }
    .into_any()
}

pub(crate) fn logged_types() -> impl Iterator<Item = EventType> {
    EventType::ALL.iter().copied().filter(|kind| *kind != EventType::Heartbeat)
}

fn fetch(address: Address, _: Place) -> Rows {
    let line =
        |entry: AuditEntry| (entry.at, Line::new(entry.seq.to_string(), move || row(&entry)));
    Box::pin(async move { Ok(rows(supervision::page(&address.at("/audit")).await?, line)) })
}

fn row(entry: &AuditEntry) -> AnyView {
    let sees_requests = expect_context::<Session>().role() == Role::Supervisor;
    let message = match entry.request.filter(|_| sees_requests) {
        Some(id) => {
            link("link", &entry.message, Address::default().with(OPEN, id).at(history::PATH))
        }
        None => text("", &entry.message),
    };
    let short_hash: String = entry.hash.chars().take(HASH_DIGITS_SHOWN).collect();
    let cells = cells(vec![
        text("muted", entry.seq.to_string()),
        time(entry.at),
        entry.who.as_ref().map_or_else(|| text("muted", "–"), |who| text("name", who.as_str())),
        text("tag", &entry.kind),
        message,
        view! { <code title=entry.hash.clone()>{short_hash}</code> }.into_any(),
    ]);
    view! { <tr>{cells}</tr> }.into_any()
}
