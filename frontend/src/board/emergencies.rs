//! The banner of emergency alerts (TS 24.379 12.1), on every screen of a dispatcher or supervisor.

use leptos::prelude::*;
use shared::{Alert, AlertId, CallKind, Kind, NewRequest, Right, Role};

use super::attention::{self, is_waiting};
use crate::{
    api,
    browser::{
        self,
        audio::Devices,
        keyboard,
        sound::{self, Alarm},
    },
    dispatch::{Desk, call_me, plain_request},
    keys::{self, Command},
    session::Session,
    voice::Voice,
    widgets::{self, Control, Glyph, Icon, block, live, nothing, status, stopwatch, text},
    wording::{self, Tone},
};

#[derive(Clone, Copy)]
struct Banner {
    session: Session,
    desk: Desk,
    voice: Voice,
    /// The alert that the keys act on.
    current: RwSignal<Option<AlertId>>,
    /// Those whose sound a supervisor has stopped, in this page alone.
    silenced: RwSignal<Vec<AlertId>>,
}

pub(crate) fn emergency_banner() -> AnyView {
    let (session, devices): (Session, ReadSignal<Devices>) = (expect_context(), expect_context());
    let (current, silenced) = (RwSignal::new(None), RwSignal::new(Vec::new()));
    let banner =
        Banner { session, desk: expect_context(), voice: expect_context(), current, silenced };
    // Oldest first, whatever their state: a row must not move from under the pointer.
    let ids = Memo::new(move |_| {
        let mut ids: Vec<_> = session.board.read().alerts.iter().map(|alert| alert.id).collect();
        ids.sort_unstable();
        ids
    });
    Effect::new(move |known: Option<Vec<AlertId>>| {
        let (ids, alerts) = (ids.get(), &session.board.read_untracked().alerts);
        banner.point_at(attention::current(current.get(), &known.unwrap_or_default(), alerts));
        silenced.write().retain(|id| ids.contains(id));
        ids
    });
    let sounds = Memo::new(move |_| {
        session.board.read().alerts.iter().any(|alert| banner.is_sounding(alert))
    });
    sound::sound_while(Alarm::Emergency, sounds);
    keyboard::on_command(move |command, event| {
        if banner.obey(command) {
            event.prevent_default();
        }
    });

    let remarks = Memo::new(move |_| {
        let alerts = &session.board.read().alerts;
        let waiting = alerts.iter().filter(|alert| is_waiting(alert)).count();
        let mut remarks = Vec::new();
        if alerts.len() > 1 {
            remarks.push(format!("{} emergencies, {waiting} not acknowledged.", alerts.len()));
        }
        if sounds.get() && devices.read().is_held_back {
            remarks.push("The browser holds the alarm back until you click.".into());
        }
        if session.is_board_lost.get() && (!alerts.is_empty() || !session.is_lost()) {
            remarks.push("Emergency alerts are cut off, and may be out of date.".into());
        }
        remarks.join(" ")
    });
    view! {
        <section class="emergencies" aria-label="Emergencies" hidden=move || ids.read().is_empty() && remarks.read().is_empty()>
            <p class="remarks" role="status" hidden=move || remarks.read().is_empty()>{remarks}</p>
            <div class="alerts">
                <For each=move || ids.get() key=|id| *id let:id>{banner.row(id)}</For>
            </div>
        </section>
    }
    .into_any()
}

impl Banner {
    fn alert(self, id: AlertId) -> Option<Alert> {
        self.session.board.read().alerts.iter().find(|alert| alert.id == id).cloned()
    }

    fn is_sounding(self, alert: &Alert) -> bool {
        is_waiting(alert) && !self.silenced.read().contains(&alert.id)
    }

    fn point_at(self, id: Option<AlertId>) {
        if self.current.get_untracked() != id {
            self.current.set(id);
            request_animation_frame(move || _ = id.map(|id| browser::reveal(&id.to_string())));
        }
    }

    /// The alert that this key is for just now.
    fn subject_of(self, command: Command) -> Option<AlertId> {
        let current = self.current.get();
        match command {
            _ if self.session.role() != Role::Dispatcher => None,
            Command::Acknowledge => {
                attention::next_to_acknowledge(current, &self.session.board.read().alerts)
            }
            Command::CallMeInEmergency | Command::CallGroupInEmergency => current,
            _ => None,
        }
    }

    fn obey(self, command: Command) -> bool {
        self.subject_of(command).map(|id| self.act(command, id)).is_some()
    }

    /// Whoever calls has seen the alert, and the alarm must not drown the radio's voice.
    fn act(self, command: Command, id: AlertId) {
        let Some(alert) = self.alert(id) else { return };
        self.point_at(Some(id));
        if is_waiting(&alert) {
            let acknowledge = Box::pin(api::acknowledge_alert(id));
            self.session.attempt("The alert was not acknowledged.", acknowledge);
        }
        match (command, alert.user, alert.group) {
            (Command::CallMeInEmergency, Some(user), _) => match self.voice.call_with(&user) {
                Some(call) => self.voice.select(call),
                None => self.desk.ask(call_me(user, &self.session.me.read_untracked())),
            },
            (Command::CallGroupInEmergency, _, Some(group)) => {
                self.voice.place(CallKind::Group, group, None);
            }
            _ => {}
        }
    }

    fn row(self, id: AlertId) -> AnyView {
        let Some(first) = untrack(|| self.alert(id)) else { return nothing() };
        let (name, raised_at) = (first.user_label().to_owned(), first.raised_at);
        let alert = Memo::new(move |last: Option<&Alert>| {
            self.alert(id).unwrap_or_else(|| last.unwrap_or(&first).clone())
        });
        let group = Memo::new(move |_| wording::alert_group(&alert.read()));
        let actions = match self.session.role() {
            Role::Dispatcher => self.actions(alert, &name),
            _ => self.silence_button(alert, &name),
        };
        view! {
            <article id=id.to_string() class="emergency" class:waiting=move || is_waiting(&alert.read()) tabindex="0">
                <Icon glyph=Glyph::Warning />
                <div class="stack">
                    <div class="headline">
                        <p role="alert"><b>"Emergency"</b>" "<strong>{name}</strong>" "{group}</p>
                        {stopwatch(raised_at)}
                    </div>
                    <div class="particulars">{live(move || particulars(&alert.read()))}{self.progress(alert)}</div>
                </div>
                {actions}
            </article>
        }
        .into_any()
    }

    /// What became of the desk's latest request about this alert's user.
    fn progress(self, alert: Memo<Alert>) -> AnyView {
        let latest = Memo::new(move |_| {
            let (alert, ledger) = (alert.read(), self.session.ledger.read());
            let mut since =
                ledger.newest_first().iter().filter(|it| it.created_at >= alert.raised_at);
            since.find(|it| Some(&it.remote_user) == alert.user.as_ref()).cloned()
        });
        live(move || {
            let Some(request) = latest.get() else { return nothing() };
            let cause = request.cause.as_ref().map_or("", |cause| &cause.message);
            block("actions", vec![widgets::request_status(&request), text("", cause)])
        })
    }

    fn actions(self, alert: Memo<Alert>, name: &str) -> AnyView {
        let id = alert.read_untracked().id;
        let keyed = |label, command, key, obstacle| {
            let key = Signal::derive(move || (self.subject_of(command) == Some(id)).then_some(key));
            let control = Control::new(label, &format!("for {name}")).key(key).obstacle(obstacle);
            let class = if command == Command::Acknowledge { "acknowledge" } else { "" };
            control.class(class).view(Box::new(move || self.act(command, id)))
        };
        let no_user =
            move || alert.read().user.is_none().then(|| "The alert names no user.".into());
        let no_group =
            move || alert.read().group.is_none().then(|| "The alert names no group.".into());
        let done = move || (!is_waiting(&alert.read())).then(|| "It is acknowledged.".into());
        let cannot_ask = move || no_user().or_else(|| self.desk.obstacle_to_call_me());
        let cannot_call = move || no_group().or_else(|| self.voice.obstacle());
        let cannot_cancel = Memo::new(move |_| {
            self.desk.lacks(Right::CancelAlert).or_else(no_user).or_else(no_group)
        });

        let subject = format!("of {name}");
        let cancel = live(move || {
            if cannot_cancel.read().is_some() {
                let disabled =
                    Control::new("Cancel alert", &subject).obstacle(cannot_cancel.into());
                return disabled.view(Box::new(|| {}));
            }
            let cancel = move || {
                let Alert { user: Some(user), group, .. } = alert.get_untracked() else { return };
                let request = plain_request(Kind::AlertCancel, user);
                self.desk.ask(NewRequest { target: group, ..request });
            };
            widgets::twice_pressed("Cancel alert", &subject, Box::new(cancel))
        });
        let [acknowledge, call_me, call_group] = keys::EMERGENCY;
        let buttons = vec![
            keyed("Acknowledge", Command::Acknowledge, acknowledge, Signal::derive(done)),
            keyed("Call me", Command::CallMeInEmergency, call_me, Signal::derive(cannot_ask)),
            keyed(
                "Call the group",
                Command::CallGroupInEmergency,
                call_group,
                Signal::derive(cannot_call),
            ),
            cancel,
        ];
        block("actions", buttons)
    }

    /// A supervisor cannot answer an alert, so cannot acknowledge it for the desks.
    fn silence_button(self, alert: Memo<Alert>, name: &str) -> AnyView {
        let is_quiet = move || (!self.is_sounding(&alert.read())).then(|| "It is quiet.".into());
        let silence = move || self.silenced.write().push(alert.read_untracked().id);
        let control = Control::new("Silence here", &format!("for {name}")).glyph(Glyph::SoundOff);
        block("actions", vec![control.obstacle(Signal::derive(is_quiet)).view(Box::new(silence))])
    }
}

fn particulars(alert: &Alert) -> AnyView {
    let mut parts = Vec::new();
    parts.extend(alert.organisation.clone().map(|organisation| text("", organisation)));
    parts.push(alert.position.map_or_else(|| text("", "No position"), widgets::position));
    parts
        .extend(alert.acknowledged_by.as_ref().map(|by| text("", format!("Acknowledged by {by}"))));
    parts.extend((!alert.recorded).then(|| status(("Not recorded", Tone::Doubt))));
    parts.into_any()
}
