//! The Reviews screen: the silent requests that wait for a supervisor's verdict, and those judged.

use leptos::prelude::*;
use shared::{EventType, RequestId, ReviewState, Reviewable};

use crate::{
    browser::memo,
    client::{
        api::{self, supervision},
        remote::Remote,
    },
    screens::common::{
        filters::{FilterKind, Filters},
        list::{List, Rows, rows},
        request::{LIST_EVENTS, REQUESTS, row, summary},
        review::{section, wording},
        when_loaded,
    },
    shell::Screen,
    ui::{
        KeyedRow,
        address::{Address, OPEN, Route},
        block, dynamic, link, nothing, side_panel, status, text,
        wording::number,
    },
};

const PATH: &str = Screen::Reviews.path();
const REVIEW: &str = "review";

pub(super) fn screen() -> AnyView {
    let route = Route::new(PATH);
    let queue = || Address::default().with(REVIEW, ReviewState::Waiting).at("");
    let queue = Remote::new(queue, LIST_EVENTS, supervision::overview);
    let tab = |&state: &ReviewState| {
        let value = if state == ReviewState::Waiting { "" } else { state.as_str() };
        let count = move || {
            let total = queue.get()?.ok().filter(|_| state == ReviewState::Waiting)?.total;
            Some(text("tag", number(total)))
        };
        view! {
            <a
                href=move || route.href_of(&route.address.get().first_page().with(REVIEW, value))
                aria-current=move || (route.get(REVIEW) == value).then_some("true")
            >
                {wording(state).0}" "{count}
            </a>
        }
    };
    let filters = Filters::new(route);
    let fields = vec![
        filters.line("Note", "note", FilterKind::Words),
        filters.line("Dispatcher", "dispatcher", FilterKind::Account),
        filters.period(),
    ];
    let list = List {
        route,
        stale_on: LIST_EVENTS,
        columns: vec!["Time", "Request", "Outcome", "Reason given", "Review"],
        noun: REQUESTS,
        empty: ["Nothing waits for review", "Each silent request waits here for a verdict."],
        no_match: "No request matches",
        fetch,
    };
    let open = memo(move || route.get(OPEN).parse().ok());
    view! {
        <div class="screen reviews">
            <section class="panel perishable" aria-label="Silent requests">
                <div class="panel-head">
                    <h2>"Silent requests"</h2>
                    <nav class="tabs" aria-label="Verdicts">{ReviewState::ALL.iter().map(tab).collect_view()}</nav>
                </div>
                {filters.view(fields)}
                {list.view()}
            </section>
            {dynamic(move || open.get().map_or_else(nothing, |id| side(id, route)))}
        </div>
    }
    .into_any()
}

fn side(id: RequestId, route: Route) -> AnyView {
    let request = Remote::new(move || id, &[EventType::RequestUpdated], api::request);
    let close = move || route.go_to(&route.address.get_untracked().without(OPEN));
    let page = Address::default().with(OPEN, id).at(Screen::History.path());
    let body = vec![
        block("section", vec![when_loaded(request, summary)]),
        section(id, Some(Callback::new(move |()| close()))),
        link("button small", "Timeline and SIP ladder", page),
    ];
    side_panel("Silent request".into(), body, Box::new(close))
}

fn fetch(address: Address, route: Route) -> Rows {
    let state = address.get(REVIEW).unwrap_or(ReviewState::Waiting.as_str()).to_owned();
    let url = address.with(REVIEW, state).at("/reviews");
    let line = move |it: Reviewable| {
        let key = format!("{} {} {}", it.request.id, it.request.revision, it.review.is_some());
        (it.request.created_at, KeyedRow::new(key, move || row(&it.request, route, details(&it))))
    };
    Box::pin(async move { Ok(rows(supervision::page(&url).await?, line)) })
}

fn details(reviewable: &Reviewable) -> Vec<AnyView> {
    let Reviewable { request, review } = reviewable;
    let said = |words: &str, by| vec![text("note", words), text("id", format!("by {by}"))];
    let mut verdict: Vec<_> = reviewable.state().map(wording).map(status).into_iter().collect();
    verdict.extend(review.iter().flat_map(|review| said(&review.comment, &review.by)));
    let reason = said(request.note.as_deref().unwrap_or_default(), &request.dispatcher);
    vec![block("stack", reason), block("stack", verdict)]
}
