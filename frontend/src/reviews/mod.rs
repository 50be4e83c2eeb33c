//! The Reviews screen: the silent requests that wait for a supervisor's verdict, and those judged.

mod verdict;

use leptos::prelude::*;
use shared::{RequestId, ReviewState, Reviewable};

pub(crate) use self::verdict::section;
use crate::{
    address::{Address, OPEN, Place},
    api::{self, supervision},
    history::{
        self,
        filters::{Filters, Meaning},
        list::{List, Rows, rows},
        page::summary,
        table::{REQUESTS, row},
    },
    remote::Remote,
    session::Session,
    widgets::{Line, block, link, live, nothing, side_panel, status, text, when_loaded},
    wording::{Tone, number},
};

const PATH: &str = "/reviews";
const REVIEW: &str = "review";

pub(crate) fn screen() -> AnyView {
    let version = expect_context::<Session>().versions.log;
    let place = Place::new(PATH);
    let queue = || Address::default().with(REVIEW, ReviewState::Waiting).at("");
    let queue = Remote::new(queue, move || version.get(), supervision::overview);
    let tab = |&state: &ReviewState| {
        let value = if state == ReviewState::Waiting { "" } else { state.as_str() };
        let count = move || {
            let total = queue.get()?.ok().filter(|_| state == ReviewState::Waiting)?.total;
            Some(text("tag", number(total)))
        };
        view! {
            <a
                href=move || place.href_of(&place.address.get().first_page().with(REVIEW, value))
                aria-current=move || (place.get(REVIEW) == value).then_some("true")
            >
                {wording(state).0}" "{count}
            </a>
        }
    };
    let filters = Filters::new(place);
    let fields = vec![
        filters.line("Note", "note", Meaning::Words),
        filters.line("Dispatcher", "dispatcher", Meaning::Account),
        filters.time("From", "from"),
        filters.time("Before", "to"),
    ];
    let list = List {
        place,
        version,
        columns: vec!["Time", "Request", "Outcome", "Reason given", "Review"],
        noun: REQUESTS,
        empty: ["Nothing waits for review", "Each silent request waits here for a verdict."],
        no_match: "No request matches",
        fetch,
    };
    let open = Memo::new(move |_| place.get(OPEN).parse().ok());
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
            {live(move || open.get().map_or_else(nothing, |id| side(id, place)))}
        </div>
    }
    .into_any()
}

pub(crate) fn wording(state: ReviewState) -> (&'static str, Tone) {
    match state {
        ReviewState::Waiting => ("Waiting", Tone::Neutral),
        ReviewState::Justified => ("Justified", Tone::Good),
        ReviewState::Flagged => ("Flagged", Tone::Doubt),
    }
}

fn side(id: RequestId, place: Place) -> AnyView {
    let version = expect_context::<Session>().versions.requests;
    let request = Remote::new(move || id, move || version.get(), api::request);
    let close = move || place.go_to(&place.address.get_untracked().without(OPEN));
    let page = Address::default().with(OPEN, id).at(history::PATH);
    let body = vec![
        block("section", vec![when_loaded(request, summary)]),
        section(id, Some(Callback::new(move |()| close()))),
        link("button small", "Timeline and SIP ladder", page),
    ];
    side_panel("Silent request".into(), body, Box::new(close))
}

fn fetch(address: Address, place: Place) -> Rows {
    let state = address.get(REVIEW).unwrap_or(ReviewState::Waiting.as_str()).to_owned();
    let url = address.with(REVIEW, state).at("/reviews");
    let line = move |it: Reviewable| {
        let key = format!("{} {} {}", it.request.id, it.request.revision, it.review.is_some());
        (it.request.created_at, Line::new(key, move || row(&it.request, place, details(&it))))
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
