//! The controls of a running roll call: whose turn it is, heard, next and stop.
//!
//! Their keys need Alt. Ending a turn opens the next microphone, which no stray letter may do.

use std::rc::Rc;

use gloo_timers::callback::Timeout;
use leptos::{ev, prelude::*};
use shared::batch::{BatchId, BatchState, Board};

use super::board::{name, radio};
use crate::{
    client::api::supervision,
    ui::{
        block, dynamic, ignore_held_enter, keep_focus, nothing,
        task::{Task, Work},
        text,
    },
};

/// A press that was meant for one member must not land on the next, so a new turn takes none
/// for this long.
const SETTLING_MS: u32 = 1000;

pub(super) fn strip(id: BatchId, board: Memo<Option<Board>>, task: Task) -> AnyView {
    let member = Memo::new(move |_| {
        let Board { batch, members } =
            board.get().filter(|it| it.batch.state == BatchState::Running)?;
        members.into_iter().nth(batch.current? as usize)
    });
    let position = Memo::new(move |_| member.read().as_ref().map(|member| member.position));
    let is_moving_on = move || board.read().as_ref().is_some_and(|it| it.batch.moving_on);
    let who = dynamic(move || {
        let Some(member) = member.get() else { return nothing() };
        let title =
            if is_moving_on() { "Moving on once this request or call has ended" } else { "Now" };
        let about = vec![text("turn-name", name(&member)), radio(&member, BatchState::Running)];
        block("stack", vec![text("section-title", title), block("actions", about)])
    });
    let buttons = dynamic(move || {
        keep_focus();
        let Some(position) = position.get() else { return nothing() };
        let is_settled = RwSignal::new(false);
        StoredValue::new_local(Timeout::new(SETTLING_MS, move || _ = is_settled.try_set(true)));
        let heard = move || -> Work {
            Box::pin(async move { Ok(supervision::mark_heard(id, position, true).await?) })
        };
        let next = move || -> Work {
            Box::pin(async move { Ok(supervision::end_turn(id, position).await?) })
        };
        let buttons = vec![
            key_button("button primary", "Heard", 'H', is_settled.into(), task, Rc::new(heard)),
            key_button("button", "Next", 'N', is_settled.into(), task, Rc::new(next)),
        ];
        block("actions", buttons)
    });
    view! {
        <div class="turn" hidden=move || position.read().is_none()>
            <div role="status" aria-label="Whose turn">{who}</div>
            {buttons}
        </div>
    }
    .into_any()
}

pub(super) fn stop_button(id: BatchId, task: Task) -> AnyView {
    let stop =
        move || -> Work { Box::pin(async move { Ok(supervision::stop_roll_call(id).await?) }) };
    key_button("button small", "Stop", 'S', true.into(), task, Rc::new(stop))
}

/// Draws a button that Alt and `letter` also press, wherever the focus is, for as long as it is
/// shown.
fn key_button(
    class: &'static str,
    label: &'static str,
    letter: char,
    is_ready: Signal<bool>,
    task: Task,
    work: Rc<dyn Fn() -> Work>,
) -> AnyView {
    let press = move || {
        if is_ready.get_untracked() {
            task.run(work());
        }
    };
    let press_by_key = press.clone();
    let listener = window_event_listener(ev::keydown, move |event| {
        // The key is known by its place, since Alt changes the letter on a Mac. Alt with Control
        // is AltGr, which types.
        if event.alt_key() && !event.ctrl_key() && event.code() == format!("Key{letter}") {
            event.prevent_default();
            if !event.repeat() {
                press_by_key();
            }
        }
    });
    on_cleanup(move || listener.remove());
    let keys = format!("Alt+{letter}");
    let shortcut = keys.clone();
    view! {
        <button
            id=format!("roll-call-{label}")
            type="button"
            class=class
            aria-keyshortcuts=shortcut
            aria-disabled=move || (!is_ready.get() || task.is_busy()).to_string()
            on:keydown=ignore_held_enter
            on:click=move |_| press()
        >
            {label}<kbd aria-hidden="true">{keys}</kbd>
        </button>
    }
    .into_any()
}
