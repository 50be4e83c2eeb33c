//! The desk's running roll call and its reminders, on every screen: whose turn it is, heard, next
//! and stop.
//!
//! Their keys need Alt. Ending a turn opens the next microphone, which no stray letter may do.

use std::rc::Rc;

use gloo_timers::callback::Timeout;
use leptos::{ev, prelude::*};
use shared::{
    CauseCode,
    batch::{BatchId, BatchState, Reminder, Running},
};

use super::Screen;
use crate::{
    browser::{effect, memo},
    client::api::supervision,
    state::{board::LiveBoard, calls::Calls, session::Session},
    ui::{
        Control, block, dynamic, ignore_held_enter, keep_focus, link, nothing, radio_of_member,
        sound::{self, Cue},
        text, twice_pressed, wording,
    },
};

/// A press that was meant for one member must not land on the next, so a new turn takes none
/// for this long.
const SETTLING_MS: u32 = 1000;

pub(super) fn view() -> AnyView {
    let (session, board): (Session, LiveBoard) = (expect_context(), expect_context());
    let running = memo(move || board.roll_calls.read().first().cloned());
    let id = memo(move || Some(running.read().as_ref()?.batch.id));
    let due = memo(move || {
        let is_due = |it: &&Reminder| it.due_at <= session.now.get();
        board.reminders.read().iter().rfind(is_due).cloned()
    });
    effect(move || due.read().iter().for_each(|_| sound::cue(Cue::Attention)));
    let strip = dynamic(move || id.get().map_or_else(nothing, |id| strip(session, id, running)));
    vec![strip, dynamic(move || due.get().map_or_else(nothing, |due| reminder(session, due)))]
        .into_any()
}

fn strip(session: Session, id: BatchId, running: Memo<Option<Running>>) -> AnyView {
    let progress = move || {
        let Running { batch, .. } = running.get()?;
        Some(format!(
            "{}: {} of {} heard",
            wording::roll_call(&batch),
            batch.heard_count,
            batch.member_count
        ))
    };
    let who = dynamic(move || match running.get() {
        Some(Running { waiting: Some(cause), .. }) => text("turn-held", cause.message),
        Some(Running { member: Some(member), batch, .. }) => {
            let title = if batch.moving_on {
                "Moving on once this request or call has ended"
            } else {
                "Now"
            };
            let radio = radio_of_member(&member, BatchState::Running);
            block(
                "actions",
                vec![text("section-title", title), text("turn-name", member.label()), radio],
            )
        }
        _ => nothing(),
    });
    // Only these change the buttons, which must not be replaced under a finger.
    let standing = memo(move || {
        let Running { member, waiting, .. } = running.get()?;
        Some((waiting.map(|it| it.code), member.map(|it| it.position)))
    });
    let buttons = dynamic(move || {
        keep_focus();
        match standing.get() {
            Some((Some(CauseCode::OtherCall), _)) => {
                let go_on = move || {
                    session.attempt(
                        "The roll call",
                        "taken further",
                        Box::pin(supervision::go_on(id)),
                    )
                };
                Control::new("Go on beside it", "").view(Box::new(go_on))
            }
            Some((_, Some(position))) => turn_buttons(session, id, position),
            _ => nothing(),
        }
    });
    let stop = move || {
        session.attempt("The roll call", "stopped", Box::pin(supervision::stop_roll_call(id)))
    };
    view! {
        <section class="turn" aria-label="Running roll call">
            <a class="link" href=format!("{}?id={id}", Screen::RollCall.path())>{progress}</a>
            <div role="status" aria-label="Whose turn">{who}</div>
            {buttons}
            {key_button("button", "Stop", 'S', true.into(), Rc::new(stop))}
        </section>
    }
    .into_any()
}

fn turn_buttons(session: Session, id: BatchId, position: u32) -> AnyView {
    let is_settled = RwSignal::new(false);
    StoredValue::new_local(Timeout::new(SETTLING_MS, move || _ = is_settled.try_set(true)));
    let heard = move || {
        session.attempt("The mark", "stored", Box::pin(supervision::mark_heard(id, position, true)))
    };
    let next =
        move || session.attempt("The turn", "ended", Box::pin(supervision::end_turn(id, position)));
    let buttons = vec![
        key_button("button primary", "Heard", 'H', is_settled.into(), Rc::new(heard)),
        key_button("button", "Next", 'N', is_settled.into(), Rc::new(next)),
    ];
    block("actions", buttons)
}

fn reminder(session: Session, Reminder { batch: id, name, .. }: Reminder) -> AnyView {
    let calls: Calls = expect_context();
    let again = move || {
        let start = async move {
            supervision::take_roll_call_again(id).await.map(|board| calls.follow_roll_call(&board))
        };
        session.attempt("The roll call", "started", Box::pin(start));
    };
    let dismiss = move || {
        session.attempt("The reminder", "dismissed", Box::pin(supervision::drop_reminder(id)))
    };
    let subject =
        name.map_or("The roll call".to_owned(), |name| format!("The roll call of {name}"));
    view! {
        <section class="turn due" aria-label="Reminder">
            {link("link", "Its last board", format!("{}?id={id}", Screen::RollCall.path()))}
            <div role="alert" class="turn-held">{subject}" is due again."</div>
            {twice_pressed("Take it again", "", Box::new(again))}
            {Control::new("Dismiss", "the reminder").view(Box::new(dismiss))}
        </section>
    }
    .into_any()
}

/// Draws a button that Alt and `letter` also press, wherever the focus is, for as long as it is
/// shown.
fn key_button(
    class: &'static str,
    label: &'static str,
    letter: char,
    is_ready: Signal<bool>,
    act: Rc<dyn Fn()>,
) -> AnyView {
    let press = move || {
        if is_ready.get_untracked() {
            act();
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
            aria-disabled=move || (!is_ready.get()).to_string()
            on:keydown=ignore_held_enter
            on:click=move |_| press()
        >
            {label}<kbd aria-hidden="true">{keys}</kbd>
        </button>
    }
    .into_any()
}
