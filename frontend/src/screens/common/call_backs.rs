//! The users who are waiting for this desk to call them (TS 24.379 11.1.5).

use leptos::prelude::*;
use shared::{CallBack, CallKind, NewCall};

use crate::{
    client::api,
    state::{board::LiveBoard, calls::Calls, session::Session},
    ui::{Control, Glyph, ago, block, dynamic, nothing, panel, status, text, wording},
};

/// Draws the waiting call-backs, most urgent first. It draws nothing while nobody waits.
pub(crate) fn call_back_queue() -> AnyView {
    let waiting = expect_context::<LiveBoard>().call_backs;
    dynamic(move || {
        let rows: Vec<_> = waiting.read().iter().map(row).collect();
        if rows.is_empty() {
            return nothing();
        }
        panel("Call-backs", vec![text("purpose", format!("{} waiting", rows.len()))], rows)
    })
}

pub(crate) fn call_back_actions(call_back: &CallBack) -> AnyView {
    let (session, calls): (Session, Calls) = (expect_context(), expect_context());
    let (id, user, name) = (call_back.id, call_back.user.clone(), wording::caller(call_back));
    let call = Control::new("Call", name).glyph(Glyph::Phone);
    let call = call.obstacle(Signal::derive(move || calls.obstacle()));
    let label = name.to_owned();
    let place = move || calls.place(NewCall::to(CallKind::Private, user.clone()), &label);
    let dismiss = move || {
        session.attempt("The call-back", "dismissed", Box::pin(api::dismiss_call_back(id)));
    };
    let dismiss = Control::new("Dismiss", name).class("quiet").view(Box::new(dismiss));
    block("actions", vec![call.view(Box::new(place)), dismiss])
}

fn row(call_back: &CallBack) -> AnyView {
    let CallBack { urgency, requested_at, .. } = *call_back;
    let details = vec![status(wording::urgency(urgency)), ago(Box::new(move || requested_at))];
    let who =
        block("stack", vec![text("name", wording::caller(call_back)), block("actions", details)]);
    block("call-back", vec![who, call_back_actions(call_back)])
}
