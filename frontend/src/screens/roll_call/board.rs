//! One roll call's board. What a radio did and who was heard from have a column each, since an
//! unconscious responder's radio places the call too.

use leptos::prelude::*;
use shared::{
    CauseCode, EventType, State,
    batch::{Batch, BatchId, BatchState, Board, Member},
};

use super::{SHOWN, title, turn};
use crate::{
    browser::{self, effect},
    client::{api::supervision, remote::Remote},
    screens::common::LoadFailure,
    ui::{
        self, Banner, Glyph, KeyedRow, Loading, Status,
        address::Route,
        block, careful_button, cells, dynamic, figure, ignore_held_enter, keyed, nothing, status,
        table_head,
        task::{Task, Work},
        text, time, titled,
        wording::{self, Tone, duration},
    },
};

const COLUMNS: [&str; 4] = ["Who", "What the radio did", "Heard from", "Your mark"];

/// Draws a roll call's board. Only a desk gets the buttons and the last column.
pub(super) fn view(id: BatchId, route: Route, is_desk: bool) -> AnyView {
    let stale_on = &[EventType::BatchUpdated, EventType::RequestUpdated];
    let remote = Remote::new(move || id, stale_on, supervision::board);
    let board = Memo::new(move |_| remote.get().and_then(Result::ok));
    let batch = Memo::new(move |_| board.read().as_ref().map(|board| board.batch.clone()));
    // Stopping never waits behind a mark.
    let (marking, steering) = (Task::default(), Task::default());

    let remark = dynamic(move || match remote.get() {
        None => Loading().into_any(),
        Some(Err(error)) => view! { <LoadFailure error retry=move || remote.retry() /> }.into_any(),
        Some(Ok(_)) => nothing(),
    });
    // Only these change the buttons, which must not be replaced under a finger.
    let standing = Memo::new(move |_| {
        let batch = batch.get()?;
        let unheard = batch.member_count.saturating_sub(batch.heard_count);
        Some((batch.state, if batch.state == BatchState::Running { 0 } else { unheard }))
    });
    let controls = dynamic(move || match standing.get().filter(|_| is_desk) {
        Some((BatchState::Running, _)) => turn::stop_button(id, steering),
        Some((_, 1..)) => repeat_button(id, route, steering),
        _ => nothing(),
    });
    let head = dynamic(move || batch.get().map_or_else(nothing, |batch| head(&batch)));
    let tally = dynamic(move || board.get().map_or_else(nothing, |board| tally(&board)));
    let lines = move || {
        let Some(Board { batch, members }) = board.get() else { return Vec::new() };
        let line = |member: Member| {
            let (state, is_current) = (batch.state, batch.current == Some(member.position));
            let revision = member.request.as_ref().map(|request| request.revision);
            let marks = (member.heard_at.is_some(), member.not_sent.is_some());
            let key = format!("{} {state} {is_current} {revision:?} {marks:?}", member.position);
            KeyedRow::new(key, move || {
                row(id, &member, state, is_current, is_desk.then_some(marking))
            })
        };
        members.into_iter().map(line).collect()
    };
    let current = Memo::new(move |_| batch.get()?.current);
    effect(move || {
        if let Some(position) = current.get() {
            request_animation_frame(move || browser::reveal(&mark_id(position)));
        }
    });
    view! {
        <div class="panel-head">{head}<div class="actions">{controls}</div></div>
        {tally}
        {is_desk.then(|| turn::strip(id, board, marking))}
        {steering.failure_banner()}
        {marking.failure_banner()}
        <div class="panel-body" tabindex="0">
            {remark}
            <table hidden=move || board.read().is_none()>
                {table_head(if is_desk { &COLUMNS } else { &COLUMNS[..3] })}
                <tbody>{keyed(Box::new(lines))}</tbody>
            </table>
        </div>
    }
    .into_any()
}

pub(super) fn name(member: &Member) -> String {
    member.name.as_deref().unwrap_or(member.user.short()).to_owned()
}

fn head(batch: &Batch) -> AnyView {
    let state = match batch.state {
        BatchState::Running => ("Running", Tone::Busy),
        BatchState::Finished => ("Finished", Tone::Neutral),
        BatchState::Stopped => ("Stopped", Tone::Doubt),
    };
    let pace = batch.interval_ms.map(|ms| format!("one every {}", duration(ms.into())));
    let how = format!(
        "{} · {}, {}",
        batch.dispatcher,
        wording::kind(batch.request.kind),
        pace.as_deref().unwrap_or("one after another")
    );
    let mut parts =
        vec![view! { <h2>{title(batch)}</h2> }.into_any(), status(state), text("id", how)];
    parts.extend((!batch.request.notify).then(|| text("silent-mark", "Silent")));
    block("actions", parts)
}

fn tally(Board { batch, members }: &Board) -> AnyView {
    let requests = members.iter().filter_map(|member| member.request.as_ref());
    let placed = requests.filter(|request| request.state == State::Succeeded).count();
    let (heard, all) = (batch.heard_count, batch.member_count);
    let figures = vec![
        figure("Heard from", format!("{heard} of {all}"), "Only the desk's mark counts".into()),
        figure(
            "Not heard from",
            all.saturating_sub(heard).to_string(),
            "Whatever their radios did".into(),
        ),
        figure(
            "Radios that placed the call",
            placed.to_string(),
            "Says nothing of the person".into(),
        ),
    ];
    let cause = batch.cause.as_ref().filter(|cause| cause.code != CauseCode::Stopped);
    let cause = cause.map(|cause| view! { <Banner tone=Tone::Doubt text=cause.message.clone() /> });
    (block("figures", figures), cause).into_any()
}

fn repeat_button(id: BatchId, route: Route, task: Task) -> AnyView {
    let calls = expect_context();
    let repeat = move || -> Work {
        Box::pin(async move {
            let board = supervision::repeat_roll_call(id).await?;
            super::give_key_to(calls, &board);
            route.set(SHOWN, &board.batch.id.to_string());
            Ok(())
        })
    };
    careful_button("Repeat for those not heard from", "", task, Box::new(repeat))
}

fn row(
    id: BatchId,
    member: &Member,
    state: BatchState,
    is_current: bool,
    marking: Option<Task>,
) -> AnyView {
    let has_had_turn = member.request.is_some() || member.not_sent.is_some();
    let heard = match member.heard_at {
        Some(at) => {
            block("stack", vec![status(("Heard from", Tone::Good)), block("id", vec![time(at)])])
        }
        None if has_had_turn || state != BatchState::Running => {
            status(("Not heard from", Tone::Doubt))
        }
        None => status(("Not yet", Tone::Neutral)),
    };
    let who = titled(name(member), member.user.short().to_owned());
    let mut row = vec![who, radio(member, state), heard];
    row.extend(marking.map(|task| mark_button(id, member, task)));
    view! { <tr aria-current=is_current.then_some("true")>{cells(row)}</tr> }.into_any()
}

fn mark_button(id: BatchId, member: &Member, task: Task) -> AnyView {
    let (position, is_heard) = (member.position, member.heard_at.is_some());
    let toggle = move |event: web_sys::MouseEvent| {
        // The second click of a double one would take the mark back.
        if event.detail() <= 1 {
            task.run(Box::pin(async move {
                Ok(supervision::mark_heard(id, position, !is_heard).await?)
            }));
        }
    };
    view! {
        <button
            id=mark_id(position)
            type="button"
            class=if is_heard { "button small quiet" } else { "button small" }
            aria-disabled=move || task.is_busy().to_string()
            on:keydown=ignore_held_enter
            on:click=toggle
        >
            {if is_heard { "Unmark" } else { "Mark as heard" }}
            {text("visually-hidden", format!(" {}", name(member)))}
        </button>
    }
    .into_any()
}

/// Draws what a member's radio did. This is never green, since that colour is kept for a person who
/// has been heard.
pub(super) fn radio(member: &Member, state: BatchState) -> AnyView {
    let parts = match (&member.request, &member.not_sent) {
        (Some(request), _) if request.state == State::Succeeded => {
            vec![
                view! { <Status word="Call placed" tone=Tone::Neutral glyph=Glyph::Radio /> }
                    .into_any(),
            ]
        }
        (Some(request), _) => {
            vec![ui::state_status(request.state), ui::explanation(request)]
        }
        (None, Some(cause)) => {
            let tone =
                if cause.code == CauseCode::AlreadyHeard { Tone::Neutral } else { Tone::Bad };
            vec![status(("Not sent", tone)), text("explanation", &cause.message)]
        }
        (None, None) if state == BatchState::Running => vec![text("muted", "Not asked yet")],
        (None, None) => vec![text("muted", "Never asked")],
    };
    block("stack", parts)
}

fn mark_id(position: u32) -> String {
    format!("mark-{position}")
}
