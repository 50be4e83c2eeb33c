//! The Roll call screen: choose who is called and how, then mark who has been heard from.
//! A supervisor sees every desk's boards, and changes none.

mod board;
mod candidates;
mod draft;
mod setup;

use leptos::prelude::*;
use shared::{
    EventType, Role,
    batch::{Batch, BatchId, BatchState},
};

use crate::{
    browser::{memo, memo_from_last},
    client::{api::supervision, remote::Remote},
    screens::common::when_loaded,
    shell::Screen,
    state::{board::LiveBoard, session::Session},
    ui::{
        Empty, Glyph, KeyedRow,
        address::{Address, Route},
        block, dynamic, keyed, text, time, wording,
    },
};

const PATH: &str = Screen::RollCall.path();
/// This parameter names the roll call on the board. Without it, the board shows the latest.
const SHOWN: &str = "id";
/// This parameter is the cursor of the page of roll calls that is offered.
const PAGE: &str = "before";
/// How many roll calls are offered at once to a dispatcher, and to a supervisor.
const OWN_LISTED: u32 = 5;
const ALL_LISTED: u32 = 20;

pub(super) fn screen() -> AnyView {
    let session: Session = expect_context();
    let is_desk = session.role() == Role::Dispatcher;
    let limit = if is_desk { OWN_LISTED } else { ALL_LISTED };
    let route = Route::new(PATH);
    let remote = Remote::new(
        move || (limit, route.get(PAGE)),
        &[EventType::BatchUpdated],
        supervision::latest_roll_calls,
    );
    // A failed refresh must not take the board away: that has an error state of its own.
    let latest = memo_from_last(move |before: Option<&Vec<Batch>>| {
        let page = remote.get().and_then(Result::ok);
        page.map(|page| page.items).or_else(|| before.cloned()).unwrap_or_default()
    });
    let shown = memo(move || {
        route.get(SHOWN).parse::<BatchId>().ok().or_else(|| Some(latest.read().first()?.id))
    });
    let LiveBoard { roll_calls, .. } = expect_context();
    let is_running = memo(move || !roll_calls.read().is_empty());
    let older = memo(move || remote.get()?.ok()?.next_cursor);

    let board = dynamic(move || match shown.get() {
        Some(id) => board::view(id, route, is_desk),
        None => when_loaded(remote, move |_| {
            let hint = if is_desk {
                "Choose who is called, and start. The board then shows who has been heard from."
            } else {
                "When a dispatcher starts one, its board shows here who has been heard from."
            };
            view! { <Empty glyph=Glyph::Group title="No roll call yet" hint /> }.into_any()
        }),
    });
    let line = move |batch: Batch| {
        KeyedRow::new(format!("{} {}", batch.id, batch.revision), move || {
            shortcut(&batch, route, shown, is_desk)
        })
    };
    let board = view! {
        <section class="panel board perishable" aria-label="Board">
            {board}
            <nav class="panel-foot" aria-label="Latest roll calls" hidden=move || latest.read().is_empty()>
                {keyed(Box::new(move || latest.get().into_iter().map(line).collect()))}
                <a href=move || route.href(PAGE, "") hidden=move || route.get(PAGE).is_empty()>"Newest"</a>
                <a href=move || route.href(PAGE, &older.get().unwrap_or_default()) hidden=move || older.read().is_none()>"Older"</a>
            </nav>
        </section>
    };
    if !is_desk {
        return block("screen single", vec![board.into_any()]);
    }
    block("screen roll-call", vec![setup::panel(route, is_running), board.into_any()])
}

/// Shows a roll call that has just started, unless the screen has been left meanwhile.
fn show(route: Route, id: BatchId) {
    if route.address.try_get_untracked().is_some() {
        route.go_to(&Address::default().with(SHOWN, id));
    }
}

fn shortcut(batch: &Batch, route: Route, shown: Memo<Option<BatchId>>, is_desk: bool) -> AnyView {
    let id = batch.id;
    let running = if batch.state == BatchState::Running { ", running" } else { "" };
    let desk = if is_desk { String::new() } else { format!(" · {}", batch.dispatcher) };
    let heard = format!("{desk} · {} of {} heard{running}", batch.heard_count, batch.member_count);
    view! {
        <a
            class="stack"
            href=move || route.href(SHOWN, &id.to_string())
            aria-current=move || (shown.get() == Some(id)).then_some("true")
        >
            {text("name", wording::roll_call(batch))}
            {block("id", vec![time(batch.created_at), text("", heard)])}
        </a>
    }
    .into_any()
}
