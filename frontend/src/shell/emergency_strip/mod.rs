//! The strip of emergency alerts (TS 24.379 12.1), on every screen of a dispatcher or supervisor.
//!
//! It can hold hundreds. Whatever all rows depend on is worked out here once, so that a row wakes
//! only for its own alert or for a change that it has to show.

mod attention;
mod row;

use leptos::prelude::*;
use shared::{AlertId, CallKind, Kind, Right, Role};

use crate::{
    browser::{self, audio::Devices, effect, keyboard, keys::Command},
    client::api,
    state::{
        board::LiveBoard,
        calls::Calls,
        live::Live,
        requests::{
            NO_STORAGE, Requests,
            kinds::{call_me, right_for},
        },
        session::Session,
    },
    ui::sound::{self, Alarm},
};

#[derive(Clone, Copy)]
struct Strip {
    session: Session,
    board: LiveBoard,
    requests: Requests,
    calls: Calls,
    /// The alert that the keys for calling act on.
    current: RwSignal<Option<AlertId>>,
    /// The alert that the key for acknowledging acts on.
    next_to_acknowledge: Memo<Option<AlertId>>,
    /// The alerts whose sound a supervisor has stopped, in this page alone.
    silenced: RwSignal<Vec<AlertId>>,
    /// Why this desk cannot reach the user of any alert.
    cannot_reach_user: Memo<Option<String>>,
    /// Why this desk cannot call the group of any alert.
    cannot_call: Memo<Option<String>>,
    /// Why this desk cannot cancel any alert.
    cannot_cancel: Memo<Option<String>>,
}

pub(super) fn view() -> AnyView {
    let strip = Strip::new();
    let Strip { session, board, current, silenced, .. } = strip;
    let (live, devices): (Live, ReadSignal<Devices>) = (expect_context(), expect_context());
    // The rows are oldest first whatever their state, so that none moves from under the pointer.
    let ids = Memo::new(move |_| board.alerts.read().iter().map(|it| it.id).collect::<Vec<_>>());
    let mut known = Vec::new();
    effect(move || {
        let (ids, alerts) = (ids.get(), &board.alerts.read_untracked());
        strip.point_at(attention::current(current.get_untracked(), &known, alerts));
        if silenced.read_untracked().iter().any(|id| !ids.contains(id)) {
            silenced.write().retain(|id| ids.contains(id));
        }
        known = ids;
    });
    let sounds = Memo::new(move |_| {
        let silenced = silenced.read();
        board.alerts.read().iter().any(|it| it.is_waiting && !silenced.contains(&it.id))
    });
    sound::sound_while(Alarm::Emergency, sounds);
    keyboard::on_command(move |command, event| {
        if let Some(id) = strip.subject_of(command) {
            strip.act(command, id);
            event.prevent_default();
        }
    });

    let remarks = Memo::new(move |_| {
        let alerts = board.alerts.read();
        let waiting = alerts.iter().filter(|alert| alert.is_waiting).count();
        let mut remarks = Vec::new();
        if alerts.len() > 1 {
            remarks.push(format!("{} emergencies, {waiting} not acknowledged.", alerts.len()));
        }
        if sounds.get() && devices.read().is_held_back {
            remarks.push("The browser holds the alarm back until you click.".into());
        }
        if live.is_lost.get() && (!alerts.is_empty() || !session.is_lost()) {
            remarks.push("Emergency alerts are cut off, and may be out of date.".into());
        }
        remarks.join(" ")
    });
    view! {
        <section class="emergencies" aria-label="Emergencies" hidden=move || ids.read().is_empty() && remarks.read().is_empty()>
            <p class="remarks" role="status" hidden=move || remarks.read().is_empty()>{remarks}</p>
            <div class="alerts">
                <For each=move || ids.get() key=|id| *id let:id>{row::view(strip, id)}</For>
            </div>
        </section>
    }
    .into_any()
}

impl Strip {
    fn new() -> Self {
        let (session, board, calls): (Session, LiveBoard, Calls) =
            (expect_context(), expect_context(), expect_context());
        let current = RwSignal::new(None);
        let cannot_ask = move || session.lacks(right_for(Kind::Private));
        let no_storage = move || (!session.has_storage.get()).then(|| NO_STORAGE.to_owned());
        Self {
            session,
            board,
            requests: expect_context(),
            calls,
            current,
            next_to_acknowledge: Memo::new(move |_| {
                attention::next_to_acknowledge(current.get(), &board.alerts.read())
            }),
            silenced: RwSignal::default(),
            cannot_reach_user: Memo::new(move |_| {
                cannot_ask().filter(|_| session.has_storage.get()).or_else(|| calls.obstacle())
            }),
            cannot_call: Memo::new(move |_| calls.obstacle()),
            cannot_cancel: Memo::new(move |_| {
                session.lacks(Right::CancelAlert).or_else(no_storage)
            }),
        }
    }

    fn point_at(self, id: Option<AlertId>) {
        if self.current.get_untracked() != id {
            self.current.set(id);
            request_animation_frame(move || _ = id.map(|id| browser::reveal(&id.to_string())));
        }
    }

    /// Returns the alert that this key is for just now.
    fn subject_of(self, command: Command) -> Option<AlertId> {
        match command {
            _ if self.session.role() != Role::Dispatcher => None,
            Command::Acknowledge => self.next_to_acknowledge.get(),
            Command::CallMeInEmergency | Command::CallGroupInEmergency => self.current.get(),
            _ => None,
        }
    }

    /// Every command acknowledges: whoever calls has seen the alert, and the alarm must not drown
    /// the radio's voice.
    fn act(self, command: Command, id: AlertId) {
        let Some(alert) = self.board.alert(id).map(|it| it.get_untracked()) else { return };
        self.point_at(Some(id));
        if alert.acknowledged_at.is_none() {
            let acknowledge = Box::pin(api::acknowledge_alert(id));
            self.session.attempt("The alert was not acknowledged.", acknowledge);
        }
        match (command, alert.user, alert.group) {
            // "Call me" is a request, and needs the database. A call from the desk does not.
            (Command::CallMeInEmergency, Some(user), _) => {
                if self.session.has_storage.get_untracked() && self.calls.call_with(&user).is_none()
                {
                    self.requests.ask(call_me(user, &self.session.me.read_untracked()));
                } else {
                    self.calls.place(CallKind::Private, user, None);
                }
            }
            (Command::CallGroupInEmergency, _, Some(group)) => {
                self.calls.place(CallKind::Group, group, None);
            }
            _ => {}
        }
    }
}
