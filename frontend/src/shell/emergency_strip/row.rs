//! One alert in the emergency strip. Its buttons stay in place, and keep the focus.

use leptos::prelude::*;
use shared::{Alert, AlertId, Escalation, Kind, NewRequest, Right, Role};

use super::{Strip, pass};
use crate::{
    browser::{
        keys::{self, Command},
        memo,
    },
    client::api,
    shell::board_marks,
    ui::{
        self, Control, Glyph, Icon, block, dynamic, nothing, status, stopwatch, text,
        wording::{self, Tone},
    },
};

pub(super) fn view(strip: Strip, id: AlertId) -> AnyView {
    let Some(whole) = strip.board.alert(id) else { return nothing() };
    let moving = whole.clone();
    let position = memo(move || moving.read().position);
    // The rest of the row reads the alert without its position, and so sleeps through a move.
    let alert = memo(move || Alert { position: None, ..whole.get() });
    let first = alert.get_untracked();
    let name = first.user_label().to_owned();
    let group = memo(move || match alert.read().timer {
        Some(_) => "has not checked in".to_owned(),
        None => wording::alert_group(&alert.read()),
    });
    let has_position = memo(move || position.read().is_some());
    let position = dynamic(move || {
        if has_position.get() { board_marks::position(position) } else { text("", "No position") }
    });
    let standing = dynamic(move || standing(strip, &alert.read()));
    let organisation =
        dynamic(move || alert.read().organisation.clone().map_or_else(nothing, |it| text("", it)));
    let actions = match strip.session.role() {
        Role::Dispatcher => actions(strip, alert, &name),
        _ => silence_button(strip, alert, &name),
    };
    view! {
        <article id=id.to_string() class="emergency" class:waiting=move || is_waiting(alert) tabindex="0">
            <Icon glyph=Glyph::Warning />
            <div class="about">
                <div class="headline">
                    <p role="alert"><b>{move || heading(&alert.read())}</b>" "<strong>{name}</strong>" "{group}</p>
                    {stopwatch(first.raised_at)}
                </div>
                <div class="particulars">{latest_request(strip, alert)}{standing}{position}{organisation}</div>
            </div>
            {actions}{pass::menu(strip.session, alert)}
        </article>
    }
    .into_any()
}

fn heading(alert: &Alert) -> &'static str {
    match (alert.timer, alert.from_call) {
        (Some(_), _) => "Overdue",
        (None, true) => "Emergency call",
        (None, false) => "Emergency",
    }
}

fn is_waiting(alert: Memo<Alert>) -> bool {
    alert.read().acknowledged_at.is_none()
}

fn standing(strip: Strip, alert: &Alert) -> AnyView {
    let mut parts = Vec::new();
    parts.extend((strip.session.role() == Role::Supervisor).then(|| desks(strip, alert)));
    parts.extend(alert.escalation.map(|escalation| match escalation {
        Escalation::Unattended => text("", "Passed on from an empty desk"),
        Escalation::Unacknowledged => text("", "Passed on unacknowledged"),
    }));
    parts.extend(match (&alert.acknowledged_by, &alert.owner) {
        (Some(by), _) => Some(text("", format!("Acknowledged by {by}"))),
        (None, Some(owner)) => Some(text("name", format!("Passed to {owner}"))),
        (None, None) => None,
    });
    parts.extend((!alert.recorded).then(|| status(("Not recorded", Tone::Doubt))));
    parts.into_any()
}

/// Says which desks have an alert, and at which of them nobody is.
fn desks(strip: Strip, alert: &Alert) -> AnyView {
    let empty = strip.board.empty_desks.read();
    let describe = |desk| {
        if empty.contains(desk) { format!("{desk} (nobody there)") } else { desk.to_string() }
    };
    let desks: Vec<_> = alert.desks.iter().map(describe).collect();
    text(
        "name",
        if desks.is_empty() { "At no desk".to_owned() } else { format!("At {}", desks.join(", ")) },
    )
}

/// Draws what became of the desk's latest request about this alert's user.
fn latest_request(strip: Strip, alert: Memo<Alert>) -> AnyView {
    let latest = memo(move || {
        let (alert, recent) = (alert.read(), strip.requests.recent.read());
        let since = recent.newest_first().iter().filter(|it| it.created_at >= alert.raised_at);
        // What has come of "Call me" matters more than the position that was asked for with it.
        since
            .filter(|it| Some(&it.remote_user) == alert.user.as_ref())
            .min_by_key(|it| it.kind == Kind::Locate)
            .cloned()
    });
    dynamic(move || {
        let Some(request) = latest.get() else { return nothing() };
        let cause = request.cause.as_ref().map_or("", |cause| &cause.message);
        block("actions", vec![ui::request_status(&request), text("", cause)])
    })
}

fn actions(strip: Strip, alert: Memo<Alert>, name: &str) -> AnyView {
    let (id, subject) = (alert.read_untracked().id, format!("for {name}"));
    let button = move |label: Signal<_>, subject: &str, command, key, obstacle| {
        let key = memo(move || (strip.subject_of(command) == Some(id)).then_some(key));
        let control = Control::new(label, subject).key(key.into()).obstacle(obstacle);
        let control = match command {
            Command::Acknowledge => control.class("acknowledge"),
            Command::LocateInEmergency => control.class("locate").glyph(Glyph::Pin),
            _ => control,
        };
        control.view(Box::new(move || strip.act(command, id)))
    };
    let no_user = move || alert.read().user.is_none().then(|| "The alert names no user.".into());
    let no_group = move || alert.read().group.is_none().then(|| "The alert names no group.".into());
    let done = Signal::derive(move || (!is_waiting(alert)).then(|| "It is acknowledged.".into()));
    let cannot_reach = Signal::derive(move || no_user().or_else(|| strip.cannot_reach_user.get()));
    let cannot_call = Signal::derive(move || no_group().or_else(|| strip.cannot_call.get()));
    let cannot_cancel = memo(move || strip.cannot_cancel.get().or_else(no_user).or_else(no_group));

    let [acknowledge_key, user_key, group_key, locate_key] = keys::EMERGENCY;
    let acknowledge =
        button("Acknowledge".into(), &subject, Command::Acknowledge, acknowledge_key, done);
    let call_group = button(
        "Call the group".into(),
        &subject,
        Command::CallGroupInEmergency,
        group_key,
        cannot_call,
    );
    let label =
        Signal::derive(
            move || if strip.session.has_storage.get() { "Call me" } else { "Call the radio" },
        );
    let reach_user = button(label, &subject, Command::CallMeInEmergency, user_key, cannot_reach);
    let cannot_locate = Signal::derive(move || no_user().or_else(|| strip.cannot_locate.get()));
    let locate = |label: &'static str, subject: &str| {
        button(label.into(), subject, Command::LocateInEmergency, locate_key, cannot_locate)
    };
    if let Some(timer) = alert.read_untracked().timer {
        let check_in =
            move || strip.session.attempt("The check-in", "stored", Box::pin(api::check_in(timer)));
        let checked_in = ui::twice_pressed("Checked in", name, Box::new(check_in));
        return block("actions", vec![acknowledge, reach_user, locate("Locate", name), checked_in]);
    }
    let locate = locate("", &format!("Locate {name}"));
    let (is_call, name) = (memo(move || alert.read().from_call), format!("of {name}"));
    let cancel = dynamic(move || match is_call.get() {
        true => end_button(strip, alert, name.clone()),
        false => cancel_button(strip, alert, name.clone(), cannot_cancel),
    });
    block("actions", vec![acknowledge, reach_user, call_group, locate, cancel])
}

fn cancel_button(
    strip: Strip,
    alert: Memo<Alert>,
    subject: String,
    obstacle: Memo<Option<String>>,
) -> AnyView {
    let cancel = move || {
        let Alert { user: Some(user), group, .. } = alert.get_untracked() else { return };
        strip
            .requests
            .ask(NewRequest { target: group, ..NewRequest::plain(Kind::AlertCancel, user) });
    };
    guarded("Cancel alert", subject, obstacle, cancel)
}

/// An emergency call has no alert to cancel, so its button ends the emergency itself.
fn end_button(strip: Strip, alert: Memo<Alert>, subject: String) -> AnyView {
    let Strip { session, board, calls, .. } = strip;
    let private_call = memo(move || {
        calls.find(&|it| it.is_emergency() && it.peer() == alert.read().user.as_ref())
    });
    let obstacle = memo(move || {
        let is_on = alert
            .read()
            .group
            .as_ref()
            .map_or(private_call.get().is_some(), |it| board.condition_of(it).is_some());
        session.lacks(Right::EndEmergency).or((!is_on).then(|| "The emergency is over.".to_owned()))
    });
    let end = move || match (alert.get_untracked().group, private_call.get_untracked()) {
        (Some(group), _) => {
            session.attempt("The emergency", "ended", Box::pin(api::clear_condition(group)))
        }
        (None, Some(id)) => {
            session.attempt("The emergency", "ended", Box::pin(api::change_condition(id, None)))
        }
        (None, None) => {}
    };
    guarded("End emergency", subject, obstacle, end)
}

/// Draws a button that takes two presses, or says why it cannot be pressed.
fn guarded(
    label: &'static str,
    subject: String,
    obstacle: Memo<Option<String>>,
    act: impl Fn() + Copy + Send + 'static,
) -> AnyView {
    dynamic(move || match obstacle.get() {
        Some(_) => Control::new(label, &subject).obstacle(obstacle.into()).view(Box::new(|| {})),
        None => ui::twice_pressed(label, &subject, Box::new(act)),
    })
}

/// A supervisor cannot answer an alert, so cannot acknowledge it for the desks.
fn silence_button(strip: Strip, alert: Memo<Alert>, name: &str) -> AnyView {
    let id = alert.read_untracked().id;
    let is_quiet = memo(move || {
        let sounds = strip.board.alerts.read().iter().any(|it| it.id == id && strip.sounds(it));
        (!sounds).then(|| "It is quiet.".into())
    });
    let control = Control::new("Silence here", &format!("for {name}")).glyph(Glyph::SoundOff);
    let silence = move || strip.silenced.write().push((id, alert.get_untracked().group));
    block("actions", vec![control.obstacle(is_quiet.into()).view(Box::new(silence))])
}
