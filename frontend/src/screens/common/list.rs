//! A paged list that holds still: its rows stay current, and newer ones wait behind a button.

use futures_util::future::LocalBoxFuture;
use leptos::prelude::*;
use shared::{EventType, Page, Timestamp};

use crate::{
    browser::memo,
    client::{api, remote::Remote},
    screens::common::LoadFailure,
    ui::{
        Empty, Glyph, KeyedRow, Loading,
        address::{Address, CURSOR, OPEN, Route},
        button, dynamic, keyed, link, nothing, table_head,
        wording::counted,
    },
};

pub(crate) struct List {
    pub(crate) route: Route,
    /// The events that can change the list.
    pub(crate) stale_on: &'static [EventType],
    pub(crate) columns: Vec<&'static str>,
    /// The noun for a row, in the singular and the plural.
    pub(crate) noun: [&'static str; 2],
    /// A title and a hint, for when there are no rows and no filters.
    pub(crate) empty: [&'static str; 2],
    /// The title for when the filters leave no rows.
    pub(crate) no_match: &'static str,
    pub(crate) fetch: fn(Address, Route) -> Rows,
}

/// A page of rows, newest first, each with the time that the filters `from` and `to` go by.
pub(crate) type Rows = LocalBoxFuture<'static, api::Result<Page<(Timestamp, KeyedRow)>>>;

#[derive(Clone, Copy, PartialEq)]
enum Updates {
    Held,
    Polled,
    AtOnce,
}

#[derive(Clone, Default, PartialEq)]
struct Shown {
    lines: Vec<KeyedRow>,
    next_cursor: Option<String>,
    newer: usize,
    has_yet_more: bool,
}

/// An address, and the time before which its first page is held. Newer rows wait behind a button.
type Hold = StoredValue<Option<(Address, Timestamp)>>;

pub(crate) fn rows<T>(
    page: Page<T>,
    row: impl Fn(T) -> (Timestamp, KeyedRow),
) -> Page<(Timestamp, KeyedRow)> {
    Page { items: page.items.into_iter().map(row).collect(), next_cursor: page.next_cursor }
}

impl List {
    pub(crate) fn view(self) -> AnyView {
        self.draw(Updates::Held)
    }

    /// Draws a list whose newer rows show at once. That suits one with nothing to click, and one
    /// whose `from` and `to` do not go by a single time.
    pub(crate) fn view_unheld(self) -> AnyView {
        self.draw(Updates::AtOnce)
    }

    /// Draws a list that changes without an event.
    pub(crate) fn polled_view(self) -> AnyView {
        self.draw(Updates::Polled)
    }

    fn draw(self, updates: Updates) -> AnyView {
        let Self { route, stale_on, columns, noun, empty, no_match, fetch } = self;
        let hold = Hold::new(None);
        let question = move || route.address.get().without(OPEN);
        let load = move |address| {
            if updates == Updates::AtOnce {
                hold.set_value(None);
            }
            load(address, hold, move |address| fetch(address, route))
        };
        let remote = Remote::new(question, stale_on, load);
        let remote = if updates == Updates::Polled { remote.polled() } else { remote };
        let answer = memo(move || remote.get());
        let shown = memo(move || answer.get().and_then(Result::ok).unwrap_or_default());

        let remark = dynamic(move || match answer.get() {
            None => Loading().into_any(),
            Some(Err(error)) => {
                view! { <LoadFailure error retry=move || remote.retry() /> }.into_any()
            }
            Some(Ok(shown)) if shown.lines.is_empty() => {
                let is_filtered = route.address.read().is_filtered();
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
        let newer = memo(move || shown.with(|it| (it.newer, it.has_yet_more)));
        let release = move || {
            hold.set_value(None);
            remote.retry();
        };
        let newer = dynamic(move || match newer.get() {
            (0, _) => nothing(),
            (count, false) => button(format!("Show {count} newer"), "", Box::new(release)),
            (count, true) => button(format!("Show over {count} newer"), "", Box::new(release)),
        });
        let older = memo(move || shown.read().next_cursor.clone());
        let pages = dynamic(move || {
            let page =
                |label, cursor: &str| link("button small", label, route.href(CURSOR, cursor));
            let newest = (!route.get(CURSOR).is_empty()).then(|| page("Newest", ""));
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

impl From<Page<(Timestamp, KeyedRow)>> for Shown {
    fn from(Page { items, next_cursor }: Page<(Timestamp, KeyedRow)>) -> Self {
        let lines = items.into_iter().map(|(_, line)| line).collect();
        Self { lines, next_cursor, ..Self::default() }
    }
}
