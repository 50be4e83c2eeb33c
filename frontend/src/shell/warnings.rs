//! The banners that show while the gateway, the network or the database is out of reach.

use leptos::prelude::*;
use shared::{Me, RecordingState, Registration, Role, SignOnState};

use crate::{
    browser::{memo, time},
    state::{
        live::Live,
        session::{Connection, Session},
    },
    ui::{
        Banner, dynamic, nothing,
        wording::{self, Tone},
    },
};

type Warning = Option<(Tone, String)>;

pub(super) fn view() -> AnyView {
    let session: Session = expect_context();
    let banner = |warning: fn(Session) -> Warning| {
        let warning = memo(move || warning(session));
        dynamic(move || match warning.get() {
            Some((tone, text)) => view! { <Banner tone text /> }.into_any(),
            None => nothing(),
        })
    };
    vec![banner(about_connection), banner(about_storage), banner(about_recording)].into_any()
}

fn about_connection(session: Session) -> Warning {
    if let Connection::Lost { since } = session.connection.get() {
        let since = time::time_of_day(since);
        let text = format!(
            "Connection to the gateway lost at {since}. What you see may be out of date. \
             Reconnecting…"
        );
        return Some((Tone::Doubt, text));
    }
    let Me { network, sign_on, desks, .. } = session.me.get();
    if sign_on == SignOnState::Needed && session.role() == Role::Dispatcher {
        let text = "Your sign-on has expired. Sign out and sign on again to stay on the network.";
        return Some((Tone::Doubt, text.into()));
    }
    let advice = match network.registration {
        _ if session.role() != Role::Dispatcher => return None,
        Registration::Retrying => "This desk is off the network, and is trying again.",
        Registration::Failed => "This desk cannot register. An admin must check its settings.",
        Registration::None if !desks.is_empty() => {
            "You are at no desk. Take one to answer its calls and alerts."
        }
        Registration::None => "This account has no SIP identity. An admin can give it one.",
        _ => return None,
    };
    let cause = network.registration_error.unwrap_or_default();
    Some((wording::registration(network.registration).1, format!("{advice} {cause}")))
}

fn about_storage(session: Session) -> Warning {
    let text = match session.role() {
        _ if session.has_storage.get() || session.is_lost() => return None,
        Role::Dispatcher => "Alerts and calls work. Requests cannot be sent until it is back.",
        Role::Supervisor => "Alerts and calls work. Records cannot be read until it is back.",
        Role::Admin => "Alerts and calls work. Nothing can be changed until it is back.",
    };
    Some((Tone::Doubt, format!("The database is away. {text}")))
}

fn about_recording(session: Session) -> Warning {
    let is_behind = expect_context::<Live>().recording.get() == RecordingState::Behind;
    let text = "Recordings are not being stored. They wait in the gateway's memory for up to 30 \
                minutes, and a restart would lose them.";
    (is_behind && session.role() != Role::Dispatcher && !session.is_lost())
        .then(|| (Tone::Doubt, text.into()))
}
