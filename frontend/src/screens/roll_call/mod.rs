//! The Roll call screen: choose who is called and how, then mark who has been heard from.
//! A supervisor sees every desk's boards, and changes none.

mod board;
mod candidates;
mod draft;
mod setup;
mod turn;

use leptos::prelude::*;
use shared::{
    EventType, Kind, Named, Role,
    batch::{Batch, BatchId, BatchState, Board},
};

use crate::{
    client::{api::supervision, remote::Remote},
    screens::common::when_loaded,
    shell::Screen,
    state::{
        calls::{Calls, Selection},
        session::Session,
    },
    ui::{
        Empty, Glyph, KeyedRow, address::Route, block, dynamic, keyed, text, time, wording::counted,
    },
};

const PATH: &str = Screen::RollCall.path();
/// This parameter names the roll call on the board. Without it, the board shows the latest.
const SHOWN: &str = "id";
const RADIOS: [&str; 2] = ["radio", "radios"];
/// How many of the latest roll calls are offered to a dispatcher, and to a supervisor.
const OWN_LISTED: u32 = 5;
const ALL_LISTED: u32 = 20;

/// Starting a roll call gives the talk key to where its radios will call.
fn give_key_to(calls: Calls, Board { batch, members }: &Board) {
    let name = members.iter().find_map(|member| member.request.as_ref()?.target_name.clone());
    match (batch.request.kind, batch.request.target.clone()) {
        (Kind::Group, Some(id)) => calls.choose(Selection::Groups(vec![Named { id, name }])),
        (Kind::Private, _) => {
            calls.choose(Selection::RollCall(members.iter().map(|it| it.user.clone()).collect()))
        }
        _ => {}
    }
}

pub(super) fn screen() -> AnyView {
    let session: Session = expect_context();
    let is_desk = session.role() == Role::Dispatcher;
    let limit = if is_desk { OWN_LISTED } else { ALL_LISTED };
    let route = Route::new(PATH);
    let remote = Remote::new(
        || (),
        &[EventType::BatchUpdated],
        move |()| supervision::latest_roll_calls(limit),
    );
    // A failed refresh must not take the board away: that has an error state of its own.
    let latest = Memo::new(move |before: Option<&Vec<Batch>>| {
        let page = remote.get().and_then(Result::ok);
        page.map(|page| page.items).or_else(|| before.cloned()).unwrap_or_default()
    });
    let shown = Memo::new(move |_| {
        route.get(SHOWN).parse::<BatchId>().ok().or_else(|| Some(latest.read().first()?.id))
    });
    let is_running =
        Memo::new(move |_| latest.read().iter().any(|it| it.state == BatchState::Running));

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
            </nav>
        </section>
    };
    if !is_desk {
        return block("screen single", vec![board.into_any()]);
    }
    block("screen roll-call", vec![setup::panel(route, is_running), board.into_any()])
}

fn title(batch: &Batch) -> String {
    let name = batch.name.clone().unwrap_or_else(|| counted(batch.member_count.into(), RADIOS));
    if batch.repeats.is_some() { format!("{name}, again") } else { name }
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
            {text("name", title(batch))}
            {block("id", vec![time(batch.created_at), text("", heard)])}
        </a>
    }
    .into_any()
}
