//! What a dispatcher can do to find a responder: locate, follow, listen, and a check-in timer.

use leptos::prelude::*;
use shared::{
    CallKind, Follow, InvalidField, MAX_CREW, McpttId, Named, NewCall, NewFollow, NewTimer, Right,
    Role, Timer, TimerState,
};

use super::conversation;
use crate::{
    browser,
    browser::memo,
    client::api,
    state::{
        board::LiveBoard,
        calls::Calls,
        requests::{Requests, kinds::call_me},
        session::Session,
        whereabouts::Whereabouts,
    },
    ui::{
        Control, Glyph, Input, KeyedRow, block, countdown, dynamic,
        fields::Fields,
        form, keyed, menu, nothing, panel, status,
        task::Work,
        text, twice_pressed,
        wording::{self, Tone},
    },
};

const FOLLOW_INTERVAL_S: u32 = 10;
const FOLLOW_DURATION_S: u32 = 15 * 60;

/// Draws the buttons for a radio on a map, with a menu for those that need more than a press.
pub(crate) fn controls(user: &Named) -> AnyView {
    let (session, requests, calls): (Session, Requests, Calls) =
        (expect_context(), expect_context(), expect_context());
    if session.role() != Role::Dispatcher {
        return nothing();
    }
    let id = user.id.clone();
    let call_me = Control::new("Call me", &format!("for {}", user.label()))
        .obstacle(Signal::derive(move || {
            session.lacks(Right::RemotePrivateCall).or_else(|| calls.obstacle())
        }))
        .view(Box::new(move || requests.ask(call_me(id.clone(), &session.me.read_untracked()))));
    let buttons = vec![
        call_me,
        call_button(user),
        locate_button(user, true),
        conversation::button(user),
        more_menu(user),
    ];
    block("actions wrapping", buttons)
}

pub(crate) fn more_menu(user: &Named) -> AnyView {
    let (radio, menu_id) = (user.clone(), format!("menu-responder-{}", user.id));
    let title = format!("Listen to, follow or time {}", user.label());
    menu(menu_id.clone(), Glyph::More, title, Box::new(move || all(&radio, &menu_id)))
}

/// Draws all that can be done for a radio, in the menu with this ID.
pub(crate) fn all(user: &Named, menu_id: &str) -> AnyView {
    vec![
        locating(user, true),
        listen_form(user, menu_id.to_owned()),
        timer_form(vec![user.id.clone()], menu_id.to_owned()),
    ]
    .into_any()
}

/// Draws Locate and Follow, for a user or a group.
pub(crate) fn locating(subject: &Named, is_user: bool) -> AnyView {
    let (session, board): (Session, LiveBoard) = (expect_context(), expect_context());
    let (id, name) = (StoredValue::new(subject.id.clone()), subject.label().to_owned());
    let current = memo(move || {
        board.follows.read().iter().find(|it| it.subject.id == *id.read_value()).map(|it| it.id)
    });
    let toggle = move || match current.get_untracked() {
        Some(follow) => {
            session.attempt("The follow", "stopped", Box::pin(api::stop_following(follow)))
        }
        None => {
            let new = NewFollow {
                subject: id.get_value(),
                interval_s: FOLLOW_INTERVAL_S,
                duration_s: FOLLOW_DURATION_S,
            };
            session.attempt("The follow", "started", Box::pin(api::follow(new)));
        }
    };
    let label = Signal::derive(move || {
        if current.get().is_some() { "Stop following" } else { "Follow for 15 min" }
    });
    let follow =
        Control::new(label, &name).obstacle(Signal::derive(move || session.lacks(Right::Locate)));
    block("actions wrapping", vec![locate_button(subject, is_user), follow.view(Box::new(toggle))])
}

pub(crate) fn call_button(user: &Named) -> AnyView {
    let (calls, user): (Calls, _) = (expect_context(), user.clone());
    Control::new("Call", user.label())
        .glyph(Glyph::Phone)
        .obstacle(Signal::derive(move || calls.obstacle()))
        .view(Box::new(move || {
            calls.place(NewCall::to(CallKind::Private, user.id.clone()), user.label())
        }))
}

fn locate_button(subject: &Named, is_user: bool) -> AnyView {
    let (session, requests, Whereabouts { spotlight, .. }): (Session, Requests, _) =
        (expect_context(), expect_context(), expect_context());
    let (subject, control) =
        (subject.clone(), Control::new("Locate", subject.label()).glyph(Glyph::Pin));
    let locate = move || {
        requests.locate(subject.id.clone());
        if is_user {
            spotlight.set(Some(subject.clone()));
        }
    };
    control.obstacle(Signal::derive(move || session.lacks(Right::Locate))).view(Box::new(locate))
}

fn listen_form(user: &Named, menu_id: String) -> AnyView {
    if let Some(denial) = expect_context::<Session>().lacks(Right::AmbientListening) {
        return text("id", denial);
    }
    let call = NewCall { listen: true, ..NewCall::to(CallKind::Private, user.id.clone()) };
    let listen = move |fields: Fields| -> Work {
        let (call, menu_id) =
            (NewCall { note: fields.text("note"), ..call.clone() }, menu_id.clone());
        Box::pin(async move {
            Ok(api::place_call(&call).await.map(|()| browser::hide_popover(&menu_id))?)
        })
    };
    let reason = Input::text("note", "Reason for listening")
        .hint("The radio gives its user no sign. A supervisor reviews this.");
    block("listen", vec![form("Listen", vec![reason.required().view()], Box::new(listen))])
}

pub(crate) fn timer_form(users: Vec<McpttId>, menu_id: String) -> AnyView {
    if users.len() > MAX_CREW {
        return text("id", format!("A timer takes a crew of up to {MAX_CREW}."));
    }
    let start = move |fields: Fields| -> Work {
        let (users, menu_id) = (users.clone(), menu_id.clone());
        Box::pin(async move {
            let interval_s = (fields.required::<f64>("minutes")? * 60.0).round() as u32;
            let new = NewTimer { users, interval_s };
            new.validate()
                .or(Err(InvalidField::new("minutes", "must be more than 0, and at most 1440")))?;
            Ok(api::start_timer(new).await.map(|()| browser::hide_popover(&menu_id))?)
        })
    };
    let minutes = Input::text("minutes", "Minutes between check-ins").value(Some("10"));
    form(
        "Start the timer",
        vec![minutes.hint("A press of their own talk key starts it anew.").required().view()],
        Box::new(start),
    )
}

/// Draws the timers and the follows. It draws nothing while there are none.
pub(crate) fn watch_list() -> AnyView {
    let (session, board): (Session, LiveBoard) = (expect_context(), expect_context());
    let is_empty = memo(move || board.timers.read().is_empty() && board.follows.read().is_empty());
    // The rows keep their order, so that none moves from under the pointer when a radio checks in.
    let rows = move || {
        let timer = |it: Timer| {
            KeyedRow::new(format!("{} {}", it.id, it.revision), move || timer_row(session, &it))
        };
        let follow = |it: Follow| {
            KeyedRow::new(format!("{} {:?}", it.id, it.trouble), move || follow_row(session, &it))
        };
        board
            .timers
            .get()
            .into_iter()
            .map(timer)
            .chain(board.follows.get().into_iter().map(follow))
            .collect()
    };
    dynamic(move || {
        if is_empty.get() {
            nothing()
        } else {
            panel("Timers and follows", Vec::new(), vec![keyed(Box::new(rows))])
        }
    })
}

fn timer_row(session: Session, timer: &Timer) -> AnyView {
    let (id, name) = (timer.id, timer.label());
    let state = match timer.state {
        TimerState::Overdue => vec![status(("Overdue", Tone::Bad))],
        _ => vec![
            countdown(timer.due_at),
            text("id", format!("of {}", wording::elapsed(i64::from(timer.interval_s) * 1000))),
        ],
    };
    let check_in = move || session.attempt("The check-in", "stored", Box::pin(api::check_in(id)));
    let stop = move || session.attempt("The timer", "stopped", Box::pin(api::stop_timer(id)));
    let actions = match session.role() {
        Role::Dispatcher => vec![
            Control::new("Checked in", &name).view(Box::new(check_in)),
            twice_pressed("Stop", &format!("the timer of {name}"), Box::new(stop)),
        ],
        _ => vec![text("id", timer.dispatcher.to_string())],
    };
    block(
        "call-back",
        vec![
            block("stack", vec![text("name", name), block("actions", state)]),
            block("actions", actions),
        ],
    )
}

fn follow_row(session: Session, Follow { id, subject, until, trouble, .. }: &Follow) -> AnyView {
    let (id, mut about) = (
        *id,
        vec![
            text("name", subject.label()),
            block("actions", vec![text("id", "Followed for"), countdown(*until)]),
        ],
    );
    about.extend(trouble.as_ref().map(|trouble| text("trouble", trouble)));
    let stop = move || session.attempt("The follow", "stopped", Box::pin(api::stop_following(id)));
    let stop = Control::new("Stop", &format!("following {}", subject.label())).view(Box::new(stop));
    block("call-back", vec![block("stack", about), block("actions", vec![stop])])
}
