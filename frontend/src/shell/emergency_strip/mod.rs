//! The strip of emergency alerts (TS 24.379 12.1), on every screen of a dispatcher or supervisor.
//!
//! A dispatcher's strip is one line that never changes its height, so that nothing below it moves.
//! It shows the alert that the keys are for, and unfolds over the screen to show the others.
//!
//! It can hold hundreds, and draws only as many as have been scrolled to: drawing them all would
//! stall the keys. Whatever all rows depend on is worked out here once, so that a row wakes only for
//! its own alert or for a change that it has to show.

mod attention;
mod pass;
mod row;

use leptos::prelude::*;
use shared::{AlertId, CallKind, Kind, McpttId, Named, NewCall, Right, Role};

use crate::{
    browser::{
        self,
        audio::Devices,
        effect, keyboard,
        keys::{self, Command},
        memo,
    },
    client::api,
    state::{
        board::{LiveAlert, LiveBoard},
        calls::Calls,
        live::Live,
        requests::{
            NO_STORAGE, Requests,
            kinds::{call_me, right_for},
        },
        session::Session,
        whereabouts::Whereabouts,
    },
    ui::{
        self, Glyph, Icon, Rows,
        sound::{self, Alarm},
        wording,
    },
};

/// The list draws this many rows at first, and as many again each time that its end is reached.
const ROWS_AT_ONCE: usize = 20;

#[derive(Clone, Copy)]
struct Strip {
    session: Session,
    board: LiveBoard,
    requests: Requests,
    calls: Calls,
    whereabouts: Whereabouts,
    /// The alert that the keys for calling act on.
    current: RwSignal<Option<AlertId>>,
    /// The alert that the key for acknowledging acts on.
    next_to_acknowledge: Memo<Option<AlertId>>,
    /// Whether every alert shows, as it always does for a supervisor.
    is_unfolded: RwSignal<bool>,
    /// The alerts whose sound a supervisor has stopped in this page, each while it is on that group.
    silenced: RwSignal<Vec<(AlertId, Option<McpttId>)>>,
    /// Why this desk cannot reach the user of any alert.
    cannot_reach_user: Memo<Option<String>>,
    /// Why this desk cannot call the group of any alert.
    cannot_call: Memo<Option<String>>,
    /// Why this desk cannot ask for any position.
    cannot_locate: Memo<Option<String>>,
    /// Why this desk cannot cancel any alert.
    cannot_cancel: Memo<Option<String>>,
}

pub(super) fn view() -> AnyView {
    let strip = Strip::new();
    let Strip { session, board, current, silenced, is_unfolded, .. } = strip;
    let (live, devices): (Live, ReadSignal<Devices>) = (expect_context(), expect_context());
    let is_desk = session.role() == Role::Dispatcher;

    let ids = memo(move || board.alerts.read().iter().map(|it| it.id).collect::<Vec<_>>());
    // Those that wait come first. A desk's order is fixed as the list unfolds, so that no row moves
    // from under the pointer.
    let acknowledged = memo(move || {
        is_unfolded.track();
        if !is_desk {
            board.alerts.track();
        }
        let alerts = board.alerts.read_untracked();
        alerts.iter().filter(|it| !it.is_waiting).map(|it| it.id).collect::<Vec<_>>()
    });
    let room = RwSignal::new(0);
    effect(move || room.set(if is_unfolded.get() { ROWS_AT_ONCE } else { 0 }));
    let rows = memo(move || {
        let (mut ids, acknowledged) = (ids.get(), acknowledged.read());
        ids.sort_by_key(|id| acknowledged.binary_search(id).is_ok());
        let beyond = ids.split_off(room.get().min(ids.len()));
        ids.extend(current.get().filter(|id| beyond.contains(id)));
        ids
    });
    let undrawn = move || if is_unfolded.get() { ids.read().len() - rows.read().len() } else { 0 };
    let draw_more = move || *room.write() += ROWS_AT_ONCE;
    let follow_scroll = move |event| {
        let list: web_sys::Element = event_target(&event);
        if undrawn() > 0 && list.scroll_top() + 2 * list.client_height() > list.scroll_height() {
            draw_more();
        }
    };
    let mut known = Vec::new();
    effect(move || {
        let alerts = &board.alerts.read();
        strip.point_at(attention::current(current.get_untracked(), &known, alerts));
        let is_as_silenced =
            |(id, group): &(_, _)| alerts.iter().any(|it| it.id == *id && it.group == *group);
        if !silenced.read_untracked().iter().all(is_as_silenced) {
            silenced.write().retain(is_as_silenced);
        }
        if is_desk && alerts.len() < 2 && is_unfolded.get_untracked() {
            is_unfolded.set(false);
        }
        // An alert that has been acknowledged is news again if it moves to another group.
        known = alerts.iter().filter(|it| it.is_waiting).map(|it| it.id).collect();
    });

    let sounds = memo(move || board.alerts.read().iter().any(|it| strip.sounds(it)));
    sound::sound_while(Alarm::Emergency, sounds);
    keyboard::on_command(move |command, event| {
        if let Some(id) = strip.subject_of(command) {
            strip.act(command, id);
            event.prevent_default();
        }
    });

    let remarks = memo(move || {
        let is_held_back = sounds.get() && devices.read().is_held_back;
        let is_cut_off = live.is_lost.get() && (!ids.read().is_empty() || !session.is_lost());
        let remarks = [
            is_held_back.then_some("The browser holds the alarm back until you click."),
            is_cut_off.then_some("Emergency alerts are cut off, and may be out of date."),
        ];
        remarks.into_iter().flatten().collect::<Vec<_>>().join(" ")
    });
    let tally = memo(move || {
        let alerts = board.alerts.read();
        let waiting = alerts.iter().filter(|alert| alert.is_waiting).count();
        (alerts.len() > 1)
            .then(|| format!("{} emergencies, {waiting} not acknowledged.", alerts.len()))
    });
    let is_calm = memo(move || ids.read().is_empty() && remarks.read().is_empty());
    let calm = move || {
        if board.is_known.get() && !live.is_lost.get() {
            "No emergencies"
        } else {
            "Emergencies not known"
        }
    };

    view! {
        <section class="emergencies" class:folding=is_desk class:unfolded=is_unfolded class:calm=is_calm aria-label="Emergencies">
            <p class="all-clear" hidden=move || !is_calm.get()><Icon glyph=Glyph::Bell />{calm}</p>
            <p class="remarks" role="status">
                <span class:visually-hidden=is_desk>{tally}</span>" "{remarks}
            </p>
            <div class="alerts" on:scroll=follow_scroll>
                <Rows each=move || rows.get() key=|id| *id let:id>{row::view(strip, id)}</Rows>
                <p class="undrawn" hidden=move || undrawn() == 0>
                    {undrawn}" further emergencies. "{ui::button("Show more", "emergencies", Box::new(draw_more))}
                </p>
            </div>
            {is_desk.then(|| more_button(strip))}
        </section>
    }
    .into_any()
}

/// Draws the count of the alerts that are out of sight, and names the next to be acknowledged.
fn more_button(strip: Strip) -> AnyView {
    let Strip { board, current, is_unfolded, .. } = strip;
    let others = memo(move || {
        let alerts = board.alerts.read();
        let others = alerts.iter().filter(|it| Some(it.id) != current.get());
        let waiting: Vec<_> = others.clone().filter(|it| it.is_waiting).collect();
        (
            others.count(),
            waiting.len(),
            waiting.first().map(|it| it.alert.read_untracked().user_label().to_owned()),
        )
    });
    let detail = move || match others.get() {
        (_, 1, Some(next)) => format!("Waiting: {next}"),
        (_, waiting, Some(next)) => format!("{waiting} waiting: {next}, …"),
        (_, _, None) => "Acknowledged".to_owned(),
    };
    let has_key =
        move || strip.next_to_acknowledge.get().is_some_and(|id| Some(id) != current.get());
    view! {
        <button
            type="button"
            class="button more-alerts"
            class:waiting=move || { others.read().1 > 0 }
            hidden=move || others.read().0 == 0
            aria-expanded=move || is_unfolded.get().to_string()
            on:click=move |_| is_unfolded.update(|it| *it = !*it)
        >
            <span class="stack"><span>"+"{move || others.read().0}" more"</span>" "<small>{detail}</small></span>
            <kbd aria-hidden="true" hidden=move || !has_key()>{keys::EMERGENCY[0]}</kbd>
            <Icon glyph=Glyph::Chevron />
        </button>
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
            whereabouts: expect_context(),
            current,
            next_to_acknowledge: memo(move || {
                attention::next_to_acknowledge(current.get(), &board.alerts.read())
            }),
            is_unfolded: RwSignal::new(session.role() != Role::Dispatcher),
            silenced: RwSignal::default(),
            cannot_reach_user: memo(move || {
                cannot_ask().filter(|_| session.has_storage.get()).or_else(|| calls.obstacle())
            }),
            cannot_call: memo(move || calls.obstacle()),
            cannot_locate: memo(move || session.lacks(Right::Locate).or_else(no_storage)),
            cannot_cancel: memo(move || session.lacks(Right::CancelAlert).or_else(no_storage)),
        }
    }

    fn sounds(self, alert: &LiveAlert) -> bool {
        alert.is_waiting
            && !self
                .silenced
                .read()
                .iter()
                .any(|(id, group)| (id, group) == (&alert.id, &alert.group))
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
            Command::CallMeInEmergency
            | Command::CallGroupInEmergency
            | Command::LocateInEmergency => self.current.get(),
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
            self.session.attempt("The alert", "acknowledged", acknowledge);
        }
        let (name, group_name) = (alert.user_label().to_owned(), wording::alert_group(&alert));
        alert.user.iter().chain(&alert.group).for_each(|peer| self.calls.unmute(peer));
        // Without the right to ask, the map still shows where the radio was last.
        if let (Command::CallMeInEmergency | Command::LocateInEmergency, Some(user)) =
            (command, &alert.user)
        {
            self.whereabouts.spotlight.set(Some(Named { id: user.clone(), name: alert.user_name }));
            if self.cannot_locate.read_untracked().is_none() {
                self.requests.locate(user.clone());
            }
        }
        match (command, alert.user, alert.group) {
            // "Call me" is a request, and needs the database. A call from the desk does not.
            (Command::CallMeInEmergency, Some(user), _) => {
                if self.session.has_storage.get_untracked() && self.calls.call_with(&user).is_none()
                {
                    self.requests.ask(call_me(user, &self.session.me.read_untracked()));
                } else {
                    self.calls.place(NewCall::to(CallKind::Private, user), &name);
                }
            }
            (Command::CallGroupInEmergency, _, Some(group)) => {
                self.calls.place(NewCall::to(CallKind::Group, group), &group_name);
            }
            _ => {}
        }
    }
}
