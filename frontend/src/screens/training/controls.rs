//! The buttons of one simulated radio, and the instructor's settings for it.

use leptos::prelude::*;
use shared::{
    GroupCondition, McpttId, Named, Urgency,
    training::{Habit, RadioAction, TrainingAction, TrainingRadio},
};

use super::{Training, display};
use crate::{
    browser::memo,
    client::api,
    state::board::LiveBoard,
    ui::{
        Input, block, button, checkbox, dynamic, fields::Fields, form, nothing, task::Work, text,
    },
};

/// A radio calls the demo's first desk when the instructor has no desk.
const FIRST_DESK: &str = "sip:desk1@mcx.example";

pub(super) type Radio = Memo<Option<TrainingRadio>>;

/// What a button says and does, given the radio's state. `None` while it does not apply.
type Offer = fn(&TrainingRadio, McpttId) -> Option<(&'static str, RadioAction)>;

const CALLS: &[Offer] = &[
    |radio, desk| match radio.call {
        Some(_) => Some(("Talk", RadioAction::Talk)),
        None => Some(("Call the desk", RadioAction::Call { target: desk, condition: None })),
    },
    |radio, _| match radio.call {
        Some(_) => Some(("Hang up", RadioAction::HangUp)),
        None => Some(("Call its group", group_call(radio, None)?)),
    },
    |radio, desk| match radio.awaited_call_backs.first() {
        Some(Named { id, .. }) => {
            Some(("Withdraw the call-back", RadioAction::CancelCallBack { desk: id.clone() }))
        }
        None => {
            let urgency = Urgency::Normal;
            Some(("Ask for a call-back", RadioAction::AskForCallBack { desk, urgency }))
        }
    },
    |_, _| Some(("Report its position", RadioAction::ReportPosition)),
];

const TROUBLE: &[Offer] = &[
    |radio, _| match radio.is_alerting {
        true => Some(("End the emergency", RadioAction::CancelAlert)),
        false => Some(("Raise an emergency", RadioAction::RaiseAlert)),
    },
    |radio, _| {
        let label = if radio.is_on { "Switch off" } else { "Switch on" };
        Some((label, RadioAction::Switch { on: !radio.is_on }))
    },
    |_, desk| Some(("Open its microphone", RadioAction::OpenMicrophone { desk })),
    |radio, _| Some(("Emergency call", group_call(radio, Some(GroupCondition::Emergency))?)),
    |radio, _| {
        Some(("Imminent peril call", group_call(radio, Some(GroupCondition::ImminentPeril))?))
    },
];

const STATUSES: &[Offer] = &[
    |_, _| Some(("Available", RadioAction::SendStatus { status: 1 })),
    |_, _| Some(("En route", RadioAction::SendStatus { status: 2 })),
    |_, _| Some(("On scene", RadioAction::SendStatus { status: 3 })),
    |_, _| Some(("Out of service", RadioAction::SendStatus { status: 4 })),
];

/// Draws the radio's screen, and all that its user can press.
pub(super) fn handset(training: Training, radio: Radio) -> AnyView {
    let buttons = |offers: &[Offer]| {
        let offered = |&offer: &Offer| {
            let current = memo(move || offer(radio.read().as_ref()?, desk(training)?));
            dynamic(move || {
                let Some((label, action)) = current.get() else { return nothing() };
                button(label, "", Box::new(move || work(training, radio, action.clone())))
            })
        };
        block("keypad", offers.iter().map(offered).collect())
    };
    let LiveBoard { texting, .. } = expect_context();
    view! {
        <div class="handset">
            {dynamic(move || radio.read().as_ref().map_or_else(nothing, display::as_seen))}
            {buttons(CALLS)}
            {text("section-title", "Trouble")}
            {buttons(TROUBLE)}
            <div class="texting" hidden=move || texting.read().is_none()>
                {text("section-title", "Send a status")}
                {buttons(STATUSES)}
                {text_form(training, radio)}
            </div>
        </div>
    }
    .into_any()
}

/// Draws what only the instructor knows of the radio, and sets for it.
pub(super) fn settings(training: Training, radio: Radio) -> AnyView {
    let Some(first) = radio.get_untracked() else { return nothing() };
    let habit = |&habit: &Habit| {
        let is_chosen = move || radio.read().as_ref().is_some_and(|radio| radio.habit == habit);
        view! { <option value=habit.as_str() prop:selected=is_chosen>{display::habit(habit)}</option> }
    };
    let set_habit = move |event| {
        if let Ok(habit) = event_target_value(&event).parse() {
            work(training, radio, RadioAction::SetHabit { habit });
        }
    };
    let groups = first.groups.iter().chain(&first.other_groups);
    let groups = groups.map(|group| group_tick(training, radio, group)).collect();
    view! {
        <div class="instructor">
            {dynamic(move || radio.read().as_ref().map_or_else(nothing, display::as_known))}
            <div class="settings">
                <div class="field">
                    <label for="habit">{format!("When {} is asked to call, it", first.name)}</label>
                    <select id="habit" on:change=set_habit>{Habit::ALL.iter().map(habit).collect_view()}</select>
                </div>
                {text("section-title", "Affiliated to")}
                {block("keypad", groups)}
                {roles(training, radio)}
            </div>
        </div>
    }
    .into_any()
}

fn work(training: Training, radio: Radio, action: RadioAction) {
    if let Some(radio) = radio.get_untracked() {
        training.work(radio.id, action);
    }
}

fn desk(training: Training) -> Option<McpttId> {
    training.session.me.read().mcptt_id.clone().or_else(|| FIRST_DESK.parse().ok())
}

fn text_form(training: Training, radio: Radio) -> AnyView {
    let send = move |fields: Fields| -> Work {
        let radio = radio.get_untracked();
        let group = radio.as_ref().and_then(|it| Some(it.selected_group.as_ref()?.id.clone()));
        let to =
            group.filter(|_| fields.is_ticked("to_group")).or_else(|| untrack(|| desk(training)));
        Box::pin(async move {
            let Some((radio, to)) = radio.zip(to) else { return Ok(()) };
            let action = RadioAction::SendText { to, text: fields.required("text")? };
            Ok(api::work_radio(&TrainingAction { radio: radio.id, action }).await?)
        })
    };
    let fields = vec![
        Input::text("text", "A text to the desk").required().view(),
        checkbox("to_group", "To its group instead", false),
    ];
    form("Send the text", fields, Box::new(send))
}

/// Draws a box for each role of the directory, ticked while the radio holds it.
fn roles(training: Training, radio: Radio) -> AnyView {
    let role_tick = move |role: Named| {
        let id = StoredValue::new(role.id.clone());
        let holds = move |it: &TrainingRadio| it.aliases.iter().any(|it| it.id == *id.read_value());
        let toggle = move |held| {
            work(training, radio, RadioAction::SetAlias { alias: id.get_value(), held });
        };
        tick(
            &role,
            Signal::derive(move || radio.read().as_ref().is_some_and(holds)),
            Box::new(toggle),
        )
    };
    dynamic(move || match training.roles.get() {
        roles if roles.is_empty() => nothing(),
        roles => vec![
            text("section-title", "Holds the role"),
            block("keypad", roles.into_iter().map(role_tick).collect()),
        ]
        .into_any(),
    })
}

fn group_tick(training: Training, radio: Radio, group: &Named) -> AnyView {
    let id = StoredValue::new(group.id.clone());
    let is_this = move |group: &Named| group.id == *id.read_value();
    let is_ticked = move || radio.read().as_ref().is_some_and(|it| it.groups.iter().any(is_this));
    let toggle = move |affiliated: bool| {
        work(training, radio, RadioAction::SetGroup { group: id.get_value(), affiliated });
    };
    tick(group, Signal::derive(is_ticked), Box::new(toggle))
}

fn tick(subject: &Named, is_ticked: Signal<bool>, set: Box<dyn Fn(bool)>) -> AnyView {
    let (label, toggle) =
        (subject.label().to_owned(), move |event| set(event_target_checked(&event)));
    view! { <label class="tick"><input type="checkbox" prop:checked=is_ticked on:change=toggle />{label}</label> }
        .into_any()
}

fn group_call(radio: &TrainingRadio, condition: Option<GroupCondition>) -> Option<RadioAction> {
    Some(RadioAction::Call { target: radio.selected_group.as_ref()?.id.clone(), condition })
}
