//! A paged list that holds still: its rows stay current, and newer ones wait behind a button.

use futures_util::future::LocalBoxFuture;
use leptos::prelude::*;
use shared::{Page, Timestamp};

use crate::{
    address::{Address, CURSOR, OPEN, Place},
    api,
    remote::Remote,
    session::Version,
    widgets::{
        Empty, Glyph, Line, LoadFailure, Loading, button, keyed, link, live, nothing, table_head,
    },
    wording::counted,
};

pub(crate) struct List {
    pub(crate) place: Place,
    pub(crate) version: Version,
    pub(crate) columns: Vec<&'static str>,
    /// What one row is, and what several are.
    pub(crate) noun: [&'static str; 2],
    /// A title and a hint, for when there are no rows and no filters.
    pub(crate) empty: [&'static str; 2],
    /// The title for when the filters leave no rows.
    pub(crate) no_match: &'static str,
    pub(crate) fetch: fn(Address, Place) -> Rows,
}

/// Newest first, each with the time that the filters `from` and `to` go by.
pub(crate) type Rows = LocalBoxFuture<'static, api::Result<Page<(Timestamp, Line)>>>;

#[derive(Clone, Default, PartialEq)]
struct Shown {
    lines: Vec<Line>,
    next_cursor: Option<String>,
    newer: usize,
    has_yet_more: bool,
}

/// The first page of this address ends before this time.
type Hold = StoredValue<Option<(Address, Timestamp)>>;

pub(crate) fn rows<T>(
    page: Page<T>,
    row: impl Fn(T) -> (Timestamp, Line),
) -> Page<(Timestamp, Line)> {
    Page { items: page.items.into_iter().map(row).collect(), next_cursor: page.next_cursor }
}

impl List {
    pub(crate) fn view(self) -> AnyView {
        let Self { place, version, columns, noun, empty, no_match, fetch } = self;
        let hold = Hold::new(None);
        let question = move || place.address.get().without(OPEN);
        let load = move |address| load(address, hold, move |address| fetch(address, place));
        let remote = Remote::new(question, move || version.get(), load);
        let answer = Memo::new(move |_| remote.get());
        let shown = Memo::new(move |_| answer.get().and_then(Result::ok).unwrap_or_default());

        let remark = live(move || match answer.get() {
            None => Loading().into_any(),
            Some(Err(error)) => {
                view! { <LoadFailure error retry=move || remote.retry() /> }.into_any()
            }
            Some(Ok(shown)) if shown.lines.is_empty() => {
                let is_filtered = place.address.read().is_filtered();
                let [title, hint] =
                    if is_filtered { [no_match, "Widen or clear the filters."] } else { empty };
                view! { <Empty glyph=Glyph::Clock title hint /> }.into_any()
            }
            Some(Ok(_)) => nothing(),
        });
        let count = move || match shown.read().lines.len() {
            0 => String::new(),
            count => format!("{} on this page, newest first", counted(count as u64, noun)),
        };
        let newer = Memo::new(move |_| shown.with(|it| (it.newer, it.has_yet_more)));
        let release = move || {
            hold.set_value(None);
            remote.retry();
        };
        let newer = live(move || match newer.get() {
            (0, _) => nothing(),
            (count, false) => button(format!("Show {count} newer"), "", Box::new(release)),
            (count, true) => button(format!("Show over {count} newer"), "", Box::new(release)),
        });
        let older = Memo::new(move |_| shown.read().next_cursor.clone());
        let pages = live(move || {
            let page =
                |label, cursor: &str| link("button small", label, place.href(CURSOR, cursor));
            let newest = (!place.get(CURSOR).is_empty()).then(|| page("Newest", ""));
            (newest, older.get().map(|cursor| page("Older", &cursor))).into_any()
        });

        view! {
            <div class="panel-body" tabindex="0">
                {remark}
                <table hidden=move || shown.read().lines.is_empty()>
                    {table_head(&columns)}
                    <tbody>{keyed(Box::new(move || shown.get().lines))}</tbody>
                </table>
            </div>
            <nav class="panel-foot pages" aria-label="Pages">
                <span role="status">{count}</span>
                <div class="newer" aria-live="polite">{newer}</div>
                {pages}
            </nav>
        }
        .into_any()
    }
}

async fn load(address: Address, hold: Hold, fetch: impl Fn(Address) -> Rows) -> api::Result<Shown> {
    let held = hold.try_get_value().flatten().filter(|(held, _)| *held == address);
    if let Some((_, end)) = held {
        let page = fetch(address.clone().with("to", end)).await?;
        if !page.items.is_empty() {
            let newer = fetch(address.with("from", end)).await?;
            let has_yet_more = newer.next_cursor.is_some();
            return Ok(Shown { newer: newer.items.len(), has_yet_more, ..page.into() });
        }
    }
    let page = fetch(address.clone()).await?;
    // A cursor holds its page by itself.
    let newest =
        page.items.iter().map(|(at, _)| *at).max().filter(|_| address.get(CURSOR).is_none());
    hold.try_set_value(newest.map(|at| (address, Timestamp(at.0 + 1))));
    Ok(page.into())
}

impl From<Page<(Timestamp, Line)>> for Shown {
    fn from(Page { items, next_cursor }: Page<(Timestamp, Line)>) -> Self {
        let lines = items.into_iter().map(|(_, line)| line).collect();
        Self { lines, next_cursor, ..Self::default() }
    }
}
