//! The calls that this desk has missed, until each is returned or dismissed.

use leptos::prelude::*;
use shared::{CallKind, NewCall, VoiceCall};

use crate::{
    client::api,
    state::{board::LiveBoard, calls::Calls, session::Session},
    ui::{Control, Glyph, ago, block, condition, dynamic, nothing, panel, text},
};

/// Draws the missed calls, emergencies first. It draws nothing while there are none.
pub(crate) fn missed_calls() -> AnyView {
    let missed = expect_context::<LiveBoard>().missed_calls;
    dynamic(move || match missed.read().iter().map(row).collect::<Vec<_>>() {
        rows if rows.is_empty() => nothing(),
        rows => {
            panel("Missed calls", vec![text("purpose", format!("{} to return", rows.len()))], rows)
        }
    })
}

/// Draws the button that returns a call, unless its caller is withheld.
pub(crate) fn return_button(label: &'static str, call: &VoiceCall) -> AnyView {
    // An ad hoc group ends with its call, and a patch is called by way of one of its groups.
    let (kind, peer, name) = match call.to_several {
        true => (CallKind::Private, call.caller.as_ref(), call.caller_label()),
        false => (call.kind, call.patched.first().or(call.peer()), call.label()),
    };
    let (Some(peer), calls) = (peer, expect_context::<Calls>()) else { return nothing() };
    let (new, name) = (NewCall::to(kind, peer.clone()), name.to_owned());
    let control = Control::new(label, &name)
        .glyph(Glyph::Phone)
        .obstacle(Signal::derive(move || calls.obstacle()));
    control.view(Box::new(move || calls.place(new.clone(), &name)))
}

fn row(call: &VoiceCall) -> AnyView {
    let (session, id, at): (Session, _, _) = (expect_context(), call.id, call.created_at);
    let name = match (call.caller_label(), call.label()) {
        (caller, group) if caller != group => format!("{caller} on {group}"),
        (caller, _) => caller.to_owned(),
    };
    let dismiss = move || {
        session.attempt("The missed call", "dismissed", Box::pin(api::dismiss_missed_call(id)))
    };
    let dismiss = Control::new("Dismiss", &name).class("quiet").view(Box::new(dismiss));
    let details = block("actions", vec![condition(call.condition), ago(Box::new(move || at))]);
    let who = block("stack", vec![text("name", name), details]);
    block("call-back", vec![who, block("actions", vec![return_button("Call", call), dismiss])])
}
