//! The History screen: every request, filtered and paged by the URL, and each one's own page.

mod ladder;
mod page;
mod table;

use leptos::prelude::*;
use shared::Role;

use crate::{
    screens::common::filters::Filters,
    shell::Screen,
    state::session::Session,
    ui::{
        address::{OPEN, Route},
        dynamic, nothing,
    },
};

const PATH: &str = Screen::History.path();

pub(super) fn screen() -> AnyView {
    let route = Route::new(PATH);
    let open = Memo::new(move |_| route.get(OPEN).parse().ok());
    let has_charts = expect_context::<Session>().role() == Role::Supervisor;
    let filters = Filters::new(route);
    let charts = move || route.address.get().filter().at(Screen::Overview.path());
    let tools = view! {
        <div class="actions">
            {filters.export("Export CSV", "/exports/requests.csv")}
            {filters.export("Export JSON Lines", "/exports/requests.jsonl")}
            {has_charts.then(|| view! { <a class="button small" href=charts>"Chart these"</a> })}
        </div>
    };
    // The list stays behind the request's page, so that it is as it was left.
    view! {
        <div class="screen single" hidden=move || open.read().is_some()>
            <section class="panel perishable" aria-label="Requests">
                <div class="panel-head"><h2>"Requests"</h2>{tools}</div>
                {filters.of_requests()}
                {table::requests(route)}
            </section>
        </div>
        {dynamic(move || open.get().map_or_else(nothing, |id| page::screen(id, route)))}
    }
    .into_any()
}
