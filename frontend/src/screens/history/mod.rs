//! The History screen: every request, filtered and paged by the URL, and each one's own page.

mod ladder;
mod page;
mod table;

use leptos::prelude::*;
use shared::Role;

use crate::{
    screens::common::{download, filters},
    shell::Screen,
    state::session::Session,
    ui::{
        address::{OPEN, Route},
        block, dynamic, link, nothing,
    },
};

const PATH: &str = Screen::History.path();

pub(super) fn screen() -> AnyView {
    let route = Route::new(PATH);
    let open = Memo::new(move |_| route.get(OPEN).parse().ok());
    let has_charts = expect_context::<Session>().role() == Role::Supervisor;
    let tools = dynamic(move || {
        let filter = route.address.get().filter();
        let mut tools = vec![
            download("Export CSV", &filter.at("/exports/requests.csv")),
            download("Export JSON Lines", &filter.at("/exports/requests.jsonl")),
        ];
        tools.extend(
            has_charts
                .then(|| link("button small", "Chart these", filter.at(Screen::Overview.path()))),
        );
        block("actions", tools)
    });
    // The list stays behind the request's page, so that it is as it was left.
    view! {
        <div class="screen single" hidden=move || open.read().is_some()>
            <section class="panel perishable" aria-label="Requests">
                <div class="panel-head"><h2>"Requests"</h2>{tools}</div>
                {filters::request_filters(route)}
                {table::requests(route)}
            </section>
        </div>
        {dynamic(move || open.get().map_or_else(nothing, |id| page::screen(id, route)))}
    }
    .into_any()
}
