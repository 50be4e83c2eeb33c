//! The history's rows.

use leptos::prelude::*;
use shared::{Request, Role};

use crate::{
    client::api::supervision,
    screens::common::{
        list::{List, Rows, rows},
        request::{LIST_EVENTS, REQUESTS, row},
    },
    state::session::Session,
    ui::{
        self, KeyedRow,
        address::{Address, Route},
        block, text, wording,
    },
};

pub(super) fn requests(route: Route) -> AnyView {
    let mut columns = vec!["Time", "Request", "Outcome", "Detail"];
    columns.extend(shows_dispatcher().then_some("Dispatcher"));
    List {
        route,
        stale_on: LIST_EVENTS,
        columns,
        noun: REQUESTS,
        empty: ["No requests yet", "Every request is kept here, whatever its outcome."],
        no_match: "No request matches",
        fetch,
    }
    .view()
}

fn fetch(address: Address, route: Route) -> Rows {
    let line = move |request: Request| {
        let (at, key) = (request.created_at, format!("{} {}", request.id, request.revision));
        (at, KeyedRow::new(key, move || row(&request, route, details(&request))))
    };
    Box::pin(async move { Ok(rows(supervision::page(&address.at("/requests")).await?, line)) })
}

fn details(request: &Request) -> Vec<AnyView> {
    let mut detail = vec![ui::explanation(request)];
    detail.extend(request.note.clone().map(|note| text("note", note)));
    let mut cells = vec![block("stack", detail)];
    cells.extend(
        shows_dispatcher()
            .then(|| text("", wording::actor(&request.dispatcher, request.operator.as_ref()))),
    );
    cells
}

fn shows_dispatcher() -> bool {
    expect_context::<Session>().role() == Role::Supervisor
}
