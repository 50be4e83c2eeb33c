//! One roll call's board. What a radio did and who was heard from have a column each, since an
//! unconscious responder's radio places the call too.

use leptos::prelude::*;
use shared::{
    CauseCode, EventType, Named, State,
    batch::{Batch, BatchId, BatchState, Board, Member},
};

use crate::{
    browser::{self, effect, memo},
    client::{api::supervision, remote::Remote},
    screens::common::{LoadFailure, responder},
    state::{board::LiveBoard, calls::Calls, session::Session},
    ui::{
        Banner, KeyedRow, Loading,
        address::Route,
        block, careful_button, cells, countdown, dynamic, figure, ignore_held_enter, keyed,
        nothing, radio_of_member, status, table_head,
        task::{Task, Work},
        text, time, titled,
        wording::{self, Tone, duration},
    },
};

const COLUMNS: [&str; 5] =
    ["Who", "What the radio did", "Own transmission", "Heard from", "Your mark"];

/// Draws a roll call's board. Only a desk gets the buttons and the last column.
pub(super) fn view(id: BatchId, route: Route, is_desk: bool) -> AnyView {
    let stale_on = &[EventType::BatchUpdated, EventType::RequestUpdated];
    let remote = Remote::new(move || id, stale_on, supervision::board).polled();
    let board = memo(move || remote.get().and_then(Result::ok));
    let batch = memo(move || board.read().as_ref().map(|board| board.batch.clone()));
    let steering = Task::default();

    let remark = dynamic(move || match remote.get() {
        None => Loading().into_any(),
        Some(Err(error)) => view! { <LoadFailure error retry=move || remote.retry() /> }.into_any(),
        Some(Ok(_)) => nothing(),
    });
    // Only these change the buttons, which must not be replaced under a finger.
    let standing = memo(move || {
        let batch = batch.get()?;
        let unheard = batch.member_count.saturating_sub(batch.heard_count);
        (batch.state != BatchState::Running).then_some(unheard > 0 && !batch.checklist)
    });
    let controls = dynamic(move || match standing.get().filter(|_| is_desk) {
        Some(can_repeat) => [true, false]
            .map(|is_repeat| {
                (can_repeat || !is_repeat).then(|| restart_button(id, is_repeat, route, steering))
            })
            .into_any(),
        None => nothing(),
    });
    let head = dynamic(move || batch.get().map_or_else(nothing, |batch| head(&batch)));
    let tally = dynamic(move || board.get().map_or_else(nothing, |board| tally(&board)));
    let lines = move || {
        let Some(Board { batch, members, .. }) = board.get() else { return Vec::new() };
        let line = |member: Member| {
            let (state, is_current) = (batch.state, batch.current == Some(member.position));
            let revision = member.request.as_ref().map(|request| request.revision);
            let marks = (
                member.heard_at.is_some(),
                member.not_sent.is_some(),
                member.transmitted_at.is_some(),
            );
            let key = format!("{} {state} {is_current} {revision:?} {marks:?}", member.position);
            let batch = batch.clone();
            KeyedRow::new(key, move || row(&batch, &member, is_desk))
        };
        members.into_iter().map(line).collect()
    };
    let current = memo(move || batch.get()?.current);
    effect(move || {
        if let Some(position) = current.get() {
            request_animation_frame(move || browser::reveal(&mark_id(position)));
        }
    });
    view! {
        <div class="panel-head">{head}<div class="actions">{controls}</div></div>
        {tally}
        {steering.failure_banner()}
        <div class="panel-body" tabindex="0">
            {remark}
            <table hidden=move || board.read().is_none()>
                {table_head(if is_desk { &COLUMNS } else { &COLUMNS[..4] })}
                <tbody>{keyed(Box::new(lines))}</tbody>
            </table>
        </div>
    }
    .into_any()
}

fn head(batch: &Batch) -> AnyView {
    let state = match batch.state {
        BatchState::Running => ("Running", Tone::Busy),
        BatchState::Finished => ("Finished", Tone::Neutral),
        BatchState::Stopped => ("Stopped", Tone::Doubt),
    };
    let pace = batch.interval_ms.map(|ms| format!("one every {}", duration(ms.into())));
    let how = match batch.checklist {
        true => "Checklist".to_owned(),
        false => format!(
            "{}, {}",
            wording::kind(batch.request.kind),
            pace.as_deref().unwrap_or("one after another")
        ),
    };
    let mut parts = vec![
        view! { <h2>{wording::roll_call(batch)}</h2> }.into_any(),
        status(state),
        text("id", format!("{} · {how}", batch.dispatcher)),
    ];
    parts.extend((!batch.request.notify).then(|| text("silent-mark", "Silent")));
    let reminders = expect_context::<LiveBoard>().reminders.read();
    let reminder = reminders.iter().find(|it| it.batch == batch.id);
    parts.extend(
        reminder.map(|it| block("actions", vec![text("id", "Due again in"), countdown(it.due_at)])),
    );
    block("actions", parts)
}

fn tally(Board { batch, members, waiting }: &Board) -> AnyView {
    let requests = members.iter().filter_map(|member| member.request.as_ref());
    let placed = requests.filter(|request| request.state == State::Succeeded).count();
    let (heard, all) = (batch.heard_count, batch.member_count);
    let transmitted = members.iter().filter(|member| member.transmitted_at.is_some()).count();
    let mut figures = vec![
        figure("Heard from", format!("{heard} of {all}"), "Only the desk's mark counts".into()),
        figure(
            "Not heard from",
            all.saturating_sub(heard).to_string(),
            "Whatever their radios did".into(),
        ),
        figure(
            "Have transmitted",
            transmitted.to_string(),
            "By their own key, since the start".into(),
        ),
    ];
    figures.extend((!batch.checklist).then(|| {
        figure(
            "Radios that placed the call",
            placed.to_string(),
            "Says nothing of the person".into(),
        )
    }));
    let cause =
        batch.cause.as_ref().filter(|cause| cause.code != CauseCode::Stopped).or(waiting.as_ref());
    let cause = cause.map(|cause| view! { <Banner tone=Tone::Doubt text=cause.message.clone() /> });
    (block("figures", figures), cause).into_any()
}

/// Draws the button that starts a repeat for those not heard from, or else a new roll call of all.
fn restart_button(id: BatchId, is_repeat: bool, route: Route, task: Task) -> AnyView {
    let calls: Calls = expect_context();
    let start = move || -> Work {
        Box::pin(async move {
            let board = if is_repeat {
                supervision::repeat_roll_call(id).await?
            } else {
                supervision::take_roll_call_again(id).await?
            };
            calls.follow_roll_call(&board);
            super::show(route, board.batch.id);
            Ok(())
        })
    };
    careful_button(
        if is_repeat { "Repeat for those not heard from" } else { "Take it again" },
        "",
        task,
        Box::new(start),
    )
}

fn row(batch: &Batch, member: &Member, is_desk: bool) -> AnyView {
    let has_had_turn = member.request.is_some() || member.not_sent.is_some();
    let heard = match member.heard_at {
        Some(at) => {
            block("stack", vec![status(("Heard from", Tone::Good)), block("id", vec![time(at)])])
        }
        None if has_had_turn || batch.state != BatchState::Running => {
            status(("Not heard from", Tone::Doubt))
        }
        None => status(("Not yet", Tone::Neutral)),
    };
    // A checklist asks nothing of a radio, and leaves that to the dispatcher.
    let radio = match (batch.checklist, is_desk && member.heard_at.is_none()) {
        (true, true) => {
            let user = Named { id: member.user.clone(), name: member.name.clone() };
            block("actions", vec![responder::call_button(&user), responder::more_menu(&user)])
        }
        (true, false) => text("muted", "Not asked"),
        (false, _) => radio_of_member(member, batch.state),
    };
    let transmitted = member.transmitted_at.map_or_else(|| text("muted", "None"), time);
    let mut row = vec![
        titled(member.label().to_owned(), member.user.short().to_owned()),
        radio,
        transmitted,
        heard,
    ];
    row.extend(is_desk.then(|| mark_button(batch.id, member)));
    let is_current = batch.current == Some(member.position);
    view! { <tr aria-current=is_current.then_some("true")>{cells(row)}</tr> }.into_any()
}

fn mark_button(id: BatchId, member: &Member) -> AnyView {
    let (session, position, is_heard): (Session, _, _) =
        (expect_context(), member.position, member.heard_at.is_some());
    let subject = format!("The mark of {}", member.label());
    // No mark waits for another, however slow the link. The second click of a double one would take it back.
    let toggle = move |event: web_sys::MouseEvent| {
        if event.detail() <= 1 {
            session.attempt(
                &subject,
                "changed",
                Box::pin(supervision::mark_heard(id, position, !is_heard)),
            );
        }
    };
    view! {
        <button
            id=mark_id(position)
            type="button"
            class=if is_heard { "button small quiet" } else { "button small" }
            on:keydown=ignore_held_enter
            on:click=toggle
        >
            {if is_heard { "Unmark" } else { "Mark as heard" }}
            {text("visually-hidden", format!(" {}", member.label()))}
        </button>
    }
    .into_any()
}

fn mark_id(position: u32) -> String {
    format!("mark-{position}")
}
