//! The history's rows.

use leptos::prelude::*;
use shared::{Request, Role};

use super::list::{List, Rows, rows};
use crate::{
    address::{Address, OPEN, Place},
    api::supervision,
    session::Session,
    widgets::{self, Line, Time, block, cells, text},
};

pub(crate) const REQUESTS: [&str; 2] = ["request", "requests"];

pub(super) fn requests(place: Place) -> AnyView {
    let session: Session = expect_context();
    let mut columns = vec!["Time", "Request", "Outcome", "Detail"];
    columns.extend(shows_dispatcher().then_some("Dispatcher"));
    List {
        place,
        // A review changes what the filter `review` matches, and no request.
        version: session.versions.log,
        columns,
        noun: REQUESTS,
        empty: ["No requests yet", "Every request is kept here, whatever its outcome."],
        no_match: "No request matches",
        fetch,
    }
    .view()
}

/// A row that opens its request, with `more` cells after the outcome.
pub(crate) fn row(request: &Request, place: Place, more: Vec<AnyView>) -> AnyView {
    let id = request.id;
    view! {
        <tr class="openable" class:open=move || place.get(OPEN) == id.to_string()>
            <td class="when"><Time at=request.created_at /></td>
            <td><div class="stack">
                <a id=id.to_string() class="row-link" href=move || place.href(OPEN, &id.to_string())>
                    {widgets::parties(request)}
                </a>
                {widgets::options(request)}
            </div></td>
            <td>{widgets::request_status(request)}</td>
            {cells(more)}
        </tr>
    }
    .into_any()
}

fn fetch(address: Address, place: Place) -> Rows {
    let line = move |request: Request| {
        let (at, key) = (request.created_at, format!("{} {}", request.id, request.revision));
        (at, Line::new(key, move || row(&request, place, details(&request))))
    };
    Box::pin(async move { Ok(rows(supervision::page(&address.at("/requests")).await?, line)) })
}

fn details(request: &Request) -> Vec<AnyView> {
    let mut detail = vec![widgets::explanation(request)];
    detail.extend(request.note.clone().map(|note| text("note", note)));
    let mut cells = vec![block("stack", detail)];
    cells.extend(shows_dispatcher().then(|| text("", request.dispatcher.as_str())));
    cells
}

fn shows_dispatcher() -> bool {
    expect_context::<Session>().role() == Role::Supervisor
}
