//! What a simulated radio's own screen says, and what only the instructor knows of it.

use leptos::prelude::*;
use shared::{
    Commencement, Kind, Named,
    training::{Habit, TrainingCall, TrainingRadio, TrainingRequest},
};

use crate::{
    shell::group_mark,
    ui::{
        Glyph, Status, block, condition, text,
        wording::{self, Tone},
    },
};

pub(super) fn in_brief(radio: &TrainingRadio) -> AnyView {
    let group = radio.selected_group.as_ref().map_or("No group", Named::label);
    let detail = match radio.habit {
        Habit::Prompt => group.to_owned(),
        other => format!("{group} · {}", habit(other)),
    };
    vec![text("name", &radio.name), text("id", detail), state(radio, radio.call.as_ref())]
        .into_any()
}

/// Draws the radio's screen, which has no sign of a silent request or of its call.
pub(super) fn as_seen(radio: &TrainingRadio) -> AnyView {
    let (group, seen_call) =
        (radio.selected_group.as_ref(), radio.call.as_ref().filter(|call| !call.unseen));
    let mut lines = vec![
        block("headline", vec![text("name", &radio.name), state(radio, seen_call)]),
        block(
            "actions",
            vec![
                text("", group.map_or("No group selected", Named::label)),
                group_mark(group.map(|group| &group.id)),
            ],
        ),
    ];
    lines.extend(radio.aliases.iter().map(|role| text("", format!("Holds {}", role.label()))));
    lines.extend(seen_call.map(call));
    let told = radio.last_request.as_ref().filter(|request| request.notified);
    lines.extend(told.map(|request| {
        let words = format!("{} asked this radio to {}.", name(&request.requester), deed(request));
        block("stack", vec![text("section-title", "Notice"), text("", words)])
    }));
    lines.extend(radio.last_text.as_ref().map(|last| {
        block("stack", vec![text("section-title", "Last text"), text("text-body", last)])
    }));
    for desk in &radio.call_backs {
        lines.push(text("", format!("{} asks you to call back.", desk.label())));
    }
    for desk in &radio.awaited_call_backs {
        lines.push(text("", format!("Waiting for {} to call.", desk.label())));
    }
    block("display", lines)
}

/// Draws what has reached the radio, whether or not its user can tell.
pub(super) fn as_known(radio: &TrainingRadio) -> AnyView {
    let mut parts = vec![match &radio.last_request {
        Some(last) => request(last, radio.requests),
        None => text("muted", format!("No request has reached {}.", radio.name)),
    }];
    parts.extend(radio.call.as_ref().map(|call| {
        let mut details = options(call.priority.as_deref(), call.commencement);
        details.extend(call.remotely_initiated.then_some("Remotely initiated"));
        details.extend(call.unseen.then_some("Its user cannot tell that the microphone is open"));
        let lines =
            vec![text("section-title", "Call"), parties(call), text("id", details.join(" · "))];
        block("stack", lines)
    }));
    block("known", parts)
}

pub(super) fn habit(habit: Habit) -> &'static str {
    match habit {
        Habit::Prompt => "Calls at once",
        Habit::Slow => "Is slow",
        Habit::Fails => "Fails",
        Habit::NeverReports => "Never reports",
        Habit::ReportsTwice => "Reports twice",
        Habit::ReportsEarly => "Reports early",
    }
}

fn state(radio: &TrainingRadio, call: Option<&TrainingCall>) -> AnyView {
    let (word, tone, glyph) = match call {
        _ if !radio.is_on => ("Switched off", Tone::Neutral, Glyph::Barred),
        _ if radio.is_alerting => ("Emergency", Tone::Bad, Glyph::Warning),
        Some(call) if call.is_ringing => ("Ringing", Tone::Busy, Glyph::Bell),
        Some(call) if call.unseen => ("In a silent call", Tone::Doubt, Glyph::Phone),
        Some(_) => ("In a call", Tone::Good, Glyph::Phone),
        None if !radio.call_backs.is_empty() => ("Asked to call", Tone::Doubt, Glyph::Bell),
        None => ("Idle", Tone::Neutral, Glyph::Radio),
    };
    view! { <Status word tone glyph /> }.into_any()
}

fn call(call: &TrainingCall) -> AnyView {
    let mut lines = vec![text("section-title", "Call"), parties(call), condition(call.condition)];
    lines.extend(
        call.talker.as_ref().map(|it| text("purpose", format!("{} is talking", it.label()))),
    );
    block("stack", lines)
}

fn parties(call: &TrainingCall) -> AnyView {
    text("", format!("{} to {}", name(&call.caller), name(&call.target)))
}

fn deed(request: &TrainingRequest) -> String {
    let target = name(&request.target);
    match request.kind {
        Kind::Group | Kind::Private => format!("call {target}"),
        Kind::SelectedGroup => format!("select {target}"),
        Kind::CallBack => "call back".into(),
        Kind::CallBackCancel => "forget the call-back".into(),
        Kind::AlertCancel | Kind::Locate | Kind::Listen => "end its alert".into(),
    }
}

fn request(request: &TrainingRequest, count: usize) -> AnyView {
    let mut details = options(request.priority.as_deref(), request.commencement);
    details.insert(0, if request.notified { "Its user was told" } else { "Its user saw nothing" });
    let lines = vec![
        text("section-title", format!("Request {count}")),
        text("", format!("{} asked it to {}.", name(&request.requester), deed(request))),
        text("id", details.join(" · ")),
    ];
    block("stack", lines)
}

fn options(priority: Option<&str>, commencement: Option<Commencement>) -> Vec<&str> {
    let mut options = Vec::from_iter(priority);
    options.extend(commencement.map(wording::commencement));
    options
}

fn name(party: &Option<Named>) -> &str {
    party.as_ref().map_or("Someone", Named::label)
}
