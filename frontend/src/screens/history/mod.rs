//! The History screen: every request, filtered and paged by the URL, and each one's own page. It lists the texts too.

mod ladder;
mod page;
mod table;
mod texts;

use leptos::prelude::*;
use shared::Role;

use crate::{
    browser::memo,
    screens::common::filters::Filters,
    shell::Screen,
    state::{board::LiveBoard, session::Session},
    ui::{
        address::{Address, OPEN, Route, TAB},
        dynamic, nothing,
    },
};

const PATH: &str = Screen::History.path();
const TEXTS: &str = "texts";

pub(super) fn screen() -> AnyView {
    let route = Route::new(PATH);
    let shows_texts = memo(move || route.get(TAB) == TEXTS);
    dynamic(move || {
        let list = if shows_texts.get() { texts::list } else { requests };
        untrack(|| list(route))
    })
}

/// Draws the title of the list that is shown, or the tabs of both on a network that has texts.
fn heading(shows_texts: bool) -> AnyView {
    let LiveBoard { texting, .. } = expect_context();
    let has_texts = memo(move || shows_texts || texting.read().is_some());
    dynamic(move || {
        match has_texts.get() {
        false => view! { <h2>"Requests"</h2> }.into_any(),
        true => view! {
            <nav class="tabs" aria-label="Lists">
                <a href=PATH aria-current=(!shows_texts).then_some("page")>"Requests"</a>
                <a href=Address::default().with(TAB, TEXTS).at(PATH) aria-current=shows_texts.then_some("page")>"Texts"</a>
            </nav>
        }
        .into_any(),
    }
    })
}

fn requests(route: Route) -> AnyView {
    let open = memo(move || route.get(OPEN).parse().ok());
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
                <div class="panel-head">{heading(false)}{tools}</div>
                {filters.of_requests()}
                {table::requests(route)}
            </section>
        </div>
        {dynamic(move || open.get().map_or_else(nothing, |id| page::screen(id, route)))}
    }
    .into_any()
}
