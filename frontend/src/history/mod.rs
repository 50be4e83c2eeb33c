//! The History screen: every request, filtered and paged by the URL, and each one's own page.
//!
//! Its filters, list and table also serve the other screens that look back.

pub(crate) mod filters;
mod ladder;
pub(crate) mod list;
pub(crate) mod page;
pub(crate) mod table;
mod unmatched;

use leptos::prelude::*;
use shared::Role;

pub(crate) use self::unmatched::UnmatchedScreen;
use crate::{
    address::{OPEN, Place},
    overview,
    session::Session,
    widgets::{block, download, link, live, nothing},
};

pub(crate) const PATH: &str = "/history";

#[component]
pub(crate) fn HistoryScreen() -> impl IntoView {
    let place = Place::new(PATH);
    let open = Memo::new(move |_| place.get(OPEN).parse().ok());
    let has_charts = expect_context::<Session>().role() == Role::Supervisor;
    let tools = live(move || {
        let filter = place.address.get().filter();
        let mut tools = vec![
            download("Export CSV", &filter.at("/exports/requests.csv")),
            download("Export JSON Lines", &filter.at("/exports/requests.jsonl")),
        ];
        tools.extend(
            has_charts.then(|| link("button small", "Chart these", filter.at(overview::PATH))),
        );
        block("actions", tools)
    });
    // The list stays behind the request's page, so that it is as it was left.
    view! {
        <div class="screen single" hidden=move || open.read().is_some()>
            <section class="panel perishable" aria-label="Requests">
                <div class="panel-head"><h2>"Requests"</h2>{tools}</div>
                {filters::request_filters(place)}
                {table::requests(place)}
            </section>
        </div>
        {live(move || open.get().map_or_else(nothing, |id| page::screen(id, place)))}
    }
    .into_any()
}
