//! The Audit screen: who did what, and the check of the log's hash chain.

mod verification;

use leptos::prelude::*;
use shared::{AuditEntry, EventType, Role};

use crate::{
    client::api::supervision,
    screens::common::{
        filters::{FilterKind, Filters},
        list::{List, Rows, rows},
    },
    shell::Screen,
    state::session::Session,
    ui::{
        KeyedRow,
        address::{Address, OPEN, Route},
        button, cells, dynamic, link, nothing, text, time,
    },
};

const PATH: &str = Screen::Audit.path();
const HASH_DIGITS_SHOWN: usize = 8;

pub(super) fn screen() -> AnyView {
    let route = Route::new(PATH);
    let filters = Filters::new(route);
    let role = expect_context::<Session>().role();
    let types = EventType::ALL
        .iter()
        .filter(|kind| kind.is_audited_by(role))
        .map(|kind| (kind.as_str(), kind.as_str()));
    let fields = vec![
        filters.choice("Type", "type", types.collect()),
        filters.line("Account", "account", FilterKind::Account),
        filters.radio("user"),
        filters.period(),
    ];
    let list = List {
        route,
        stale_on: EventType::ALL,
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
                <div class="panel-head"><h2>"Audit log"</h2><div class="actions">{filters.export("Export CSV", "/exports/audit.csv")}{verify}</div></div>
                {filters.view(fields)}
                {list.view()}
            </section>
            {dynamic(move || if is_verifying.get() { verification::panel(Box::new(close)) } else { nothing() })}
        </div>
    }
    .into_any()
}

fn fetch(address: Address, _: Route) -> Rows {
    let line =
        |entry: AuditEntry| (entry.at, KeyedRow::new(entry.seq.to_string(), move || row(&entry)));
    Box::pin(async move { Ok(rows(supervision::page(&address.at("/audit")).await?, line)) })
}

fn row(entry: &AuditEntry) -> AnyView {
    let sees_requests = expect_context::<Session>().role() == Role::Supervisor;
    let message = match entry.request.filter(|_| sees_requests) {
        Some(id) => link(
            "link",
            &entry.message,
            Address::default().with(OPEN, id).at(Screen::History.path()),
        ),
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
