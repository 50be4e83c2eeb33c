//! What a simulated radio's own screen says.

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
    vec![text("name", &radio.name), text("id", detail), state(radio)].into_any()
}

pub(super) fn in_full(radio: &TrainingRadio) -> AnyView {
    let group = radio.selected_group.as_ref();
    let mut lines = vec![
        block("headline", vec![text("name", &radio.name), state(radio)]),
        block(
            "actions",
            vec![
                text("", group.map_or("No group selected", Named::label)),
                group_mark(group.map(|group| &group.id)),
            ],
        ),
    ];
    lines.extend(radio.aliases.iter().map(|role| text("", format!("Holds {}", role.label()))));
    lines.extend(radio.call.as_ref().map(call));
    lines.extend(radio.last_request.as_ref().map(|last| request(last, radio.requests)));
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

fn state(radio: &TrainingRadio) -> AnyView {
    let (word, tone, glyph) = match &radio.call {
        _ if !radio.is_on => ("Switched off", Tone::Neutral, Glyph::Barred),
        _ if radio.is_alerting => ("Emergency", Tone::Bad, Glyph::Warning),
        Some(call) if call.is_ringing => ("Ringing", Tone::Busy, Glyph::Bell),
        Some(_) => ("In a call", Tone::Good, Glyph::Phone),
        None if !radio.call_backs.is_empty() => ("Asked to call", Tone::Doubt, Glyph::Bell),
        None => ("Idle", Tone::Neutral, Glyph::Radio),
    };
    view! { <Status word tone glyph /> }.into_any()
}

fn call(call: &TrainingCall) -> AnyView {
    let mut details = options(call.priority.as_deref(), call.commencement);
    details.extend(call.remotely_initiated.then_some("Remotely initiated"));
    let mut lines = vec![
        text("section-title", "Call"),
        text("", format!("{} to {}", name(&call.caller), name(&call.target))),
        condition(call.condition),
        text("id", details.join(" · ")),
    ];
    lines.extend(
        call.talker.as_ref().map(|it| text("purpose", format!("{} is talking", it.label()))),
    );
    block("stack", lines)
}

fn request(request: &TrainingRequest, count: usize) -> AnyView {
    let target = name(&request.target);
    let deed = match request.kind {
        Kind::Group | Kind::Private => format!("call {target}"),
        Kind::SelectedGroup => format!("select {target}"),
        Kind::CallBack => "call back".into(),
        Kind::CallBackCancel => "forget the call-back".into(),
        Kind::AlertCancel | Kind::Locate | Kind::Listen => "end its alert".into(),
    };
    let mut details = options(request.priority.as_deref(), request.commencement);
    details.insert(0, if request.notified { "Its user was told" } else { "Its user saw nothing" });
    let lines = vec![
        text("section-title", format!("Request {count}")),
        text("", format!("{} asked it to {deed}.", name(&request.requester))),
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
