//! The tables of the Calls screen.

use leptos::prelude::*;
use shared::{
    Alert, CallBack, CallBackState, CallState, RemoteRequest, RemoteResult, Role, VoiceCall,
    batch::{Batch, BatchState},
};

use super::Record;
use crate::{
    browser::memo,
    screens::common::{call_backs, missed_calls},
    shell::{self, Screen},
    state::session::Session,
    ui::{
        self, block, link, nothing, status, text, time,
        wording::{self, Tone},
    },
};

/// The records are all of one kind.
pub(super) fn table(records: &[Record]) -> AnyView {
    let is_desk = expect_context::<Session>().role() == Role::Dispatcher;
    let columns: &[_] = match records.first() {
        Some(Record::Alert(_)) => &["Time", "Desk", "User", "State", "Acknowledged", "Position"],
        Some(Record::RollCall(_)) => &["Time", "Desk", "Roll call", "Heard from"],
        Some(Record::CallBack(_)) => &["Time", "Desk", "User", "Urgency", "State", "Actions"],
        Some(Record::RemoteRequest(_)) => &["Time", "Desk", "From", "Request", "Result"],
        _ => &["Time", "Desk", "Call", "State", "Length", "Actions"],
    };
    let row = |record: &Record| match record {
        Record::Call(call) => call_cells(call, is_desk),
        Record::Alert(alert) => alert_cells(alert),
        Record::RollCall(batch) => roll_call_cells(batch),
        Record::CallBack(call_back) => call_back_cells(call_back, is_desk),
        Record::RemoteRequest(request) => remote_request_cells(request),
    };
    ui::table(columns, records.iter().map(row).collect())
}

fn call_cells(call: &VoiceCall, is_desk: bool) -> Vec<AnyView> {
    let state = wording::call_state(call);
    let length = match (call.answered_at, call.ended_at) {
        (Some(start), Some(end)) => text("", wording::elapsed(end.0 - start.0)),
        (Some(start), None) => ui::stopwatch(start),
        (None, _) => nothing(),
    };
    let mut actions = Vec::new();
    actions.extend(
        (is_desk && call.state == CallState::Missed)
            .then(|| missed_calls::return_button("Call back", call)),
    );
    let request =
        |id| link("link", "Its request", format!("{}?request={id}", Screen::History.path()));
    actions.extend(call.request.map(request));
    vec![
        time(call.created_at),
        text("", wording::actor(&call.dispatcher, call.operator.as_ref())),
        detailed(
            block(
                "actions",
                vec![
                    text("name", call.label()),
                    ui::role_mark(wording::peer_role(call)),
                    ui::condition(call.condition),
                    crate::ui::protection(call.protection),
                ],
            ),
            wording::call_details(call),
        ),
        detailed(status(state), call.cause.as_ref().map_or("", |cause| &cause.message)),
        length,
        block("actions", actions),
    ]
}

fn alert_cells(alert: &Alert) -> Vec<AnyView> {
    let desks: Vec<_> = alert.desks.iter().map(|desk| desk.as_str()).collect();
    let about = [Some(wording::alert_group(alert)), alert.organisation.clone()];
    let about: Vec<_> = about.into_iter().flatten().filter(|part| !part.is_empty()).collect();
    let state = if alert.active { ("Active", Tone::Bad) } else { ("Over", Tone::Neutral) };
    let unrecorded = if alert.recorded { "" } else { "Not recorded" };
    let acknowledgement = match (&alert.acknowledged_by, alert.acknowledged_at) {
        (Some(by), Some(at)) => {
            let delay = wording::elapsed(at.0 - alert.raised_at.0);
            detailed(text("", format!("By {by}")), format!("after {delay}"))
        }
        _ => text("muted", "No"),
    };
    vec![
        time(alert.raised_at),
        text("", desks.join(", ")),
        detailed(text("name", alert.user_label()), about.join(" · ")),
        detailed(status(state), alert.cause.as_ref().map_or(unrecorded, |cause| &cause.message)),
        acknowledgement,
        alert.position.map_or_else(nothing, |it| shell::position(memo(move || Some(it)))),
    ]
}

fn roll_call_cells(batch: &Batch) -> Vec<AnyView> {
    let running = if batch.state == BatchState::Running { ", running" } else { "" };
    vec![
        time(batch.created_at),
        text("", wording::actor(&batch.dispatcher, batch.operator.as_ref())),
        link(
            "link name",
            wording::roll_call(batch),
            format!("{}?id={}", Screen::RollCall.path(), batch.id),
        ),
        text("", format!("{} of {}{running}", batch.heard_count, batch.member_count)),
    ]
}

fn call_back_cells(call_back: &CallBack, is_desk: bool) -> Vec<AnyView> {
    let state = match call_back.state {
        CallBackState::Waiting => ("Waiting", Tone::Doubt),
        CallBackState::Called => ("Called", Tone::Good),
        CallBackState::Cancelled => ("Cancelled by the user", Tone::Neutral),
        CallBackState::Dismissed => ("Dismissed", Tone::Neutral),
    };
    let is_open = is_desk && call_back.state == CallBackState::Waiting;
    vec![
        time(call_back.requested_at),
        text("", call_back.dispatcher.as_str()),
        text("name", wording::caller(call_back)),
        status(wording::urgency(call_back.urgency)),
        status(state),
        if is_open { call_backs::call_back_actions(call_back) } else { nothing() },
    ]
}

fn remote_request_cells(request: &RemoteRequest) -> Vec<AnyView> {
    let result = match request.result {
        RemoteResult::Received => ("Received", Tone::Neutral),
        RemoteResult::Succeeded => ("Done", Tone::Good),
        RemoteResult::Failed => ("Failed", Tone::Bad),
    };
    let silent = if request.notify { "" } else { " · Silent" };
    vec![
        time(request.at),
        text("", request.dispatcher.as_str()),
        text("name", request.requester.label()),
        detailed(
            text("name", request.target.label()),
            format!("{}{silent}", wording::kind(request.kind)),
        ),
        detailed(status(result), &request.message),
    ]
}

fn detailed(main: AnyView, detail: impl Into<String>) -> AnyView {
    block("stack", vec![main, text("id", detail)])
}
