//! The history of text messages.

use leptos::prelude::*;
use shared::{EntryKind, EventType, Text};

use crate::{
    client::api::supervision,
    screens::common::{
        filters::{FilterKind, Filters},
        list::{List, Rows, rows},
    },
    ui::{
        KeyedRow,
        address::{Address, Route, TAB},
        cells, text, text_message, time, wording,
    },
};

pub(super) fn list(route: Route) -> AnyView {
    let filters = Filters::new(route);
    let with = filters.line("Radio or group", "with", FilterKind::Party(EntryKind::ALL));
    let list = List {
        route,
        stale_on: &[EventType::TextUpdated],
        columns: vec!["Time", "Desk", "From", "To", "Text", "Outcome"],
        noun: ["text", "texts"],
        empty: ["No texts yet", "Every text that a desk sends or receives is kept here."],
        no_match: "No text matches",
        fetch,
    };
    view! {
        <div class="screen single">
            <section class="panel perishable text-history" aria-label="Texts">
                <div class="panel-head">{super::heading(true)}{filters.export("Export CSV", "/exports/texts.csv")}</div>
                {filters.view(vec![with, filters.dispatcher(), filters.period()])}
                {list.view()}
            </section>
        </div>
    }
    .into_any()
}

fn fetch(address: Address, _: Route) -> Rows {
    let line = |it: Text| {
        (it.created_at, KeyedRow::new(format!("{} {}", it.id, it.revision), move || row(&it)))
    };
    Box::pin(
        async move { Ok(rows(supervision::page(&address.without(TAB).at("/texts")).await?, line)) },
    )
}

fn row(it: &Text) -> AnyView {
    let cells = cells(vec![
        text("", wording::actor(&it.dispatcher, it.operator.as_ref())),
        text("name", it.from.label()),
        text("name", it.to.label()),
        text_message::body(it),
        text_message::outcome(it),
    ]);
    view! { <tr><td class="when">{time(it.created_at)}</td>{cells}</tr> }.into_any()
}
