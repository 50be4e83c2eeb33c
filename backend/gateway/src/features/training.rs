//! Translates between the API's types for a simulated radio and the simulator's own.

use std::time::Duration;

use shared::{
    Commencement, GroupCondition, Kind, McpttId, Named, Urgency,
    training::{Habit, RadioAction, TrainingAction, TrainingCall, TrainingRadio, TrainingRequest},
};
use simulator::{AnswerMode, CallType, CallView, Control, RadioView, RequestKind};

const SLOW: Duration = Duration::from_secs(6);

pub(crate) fn radios(control: &Control, name: impl Fn(&McpttId) -> Named) -> Vec<TrainingRadio> {
    let named = |id: &str| Some(name(&id.parse().ok()?));
    control.radios().iter().filter_map(|radio| describe(radio, &named)).collect()
}

pub(crate) fn act(control: &Control, action: TrainingAction) -> Result<(), simulator::Error> {
    let radio = action.radio.as_str();
    match action.action {
        RadioAction::Switch { on } => control.switch(radio, on),
        RadioAction::SetHabit { habit } => control.set_habit(radio, to_habit(habit)),
        RadioAction::SetGroups { groups } => {
            control.set_groups(radio, &groups.iter().map(McpttId::as_str).collect::<Vec<_>>())
        }
        RadioAction::SetGroup { group, affiliated } => {
            control.set_group(radio, group.as_str(), affiliated)
        }
        RadioAction::RaiseAlert => control.raise_alert(radio),
        RadioAction::CancelAlert => control.cancel_alert(radio),
        RadioAction::AskForCallBack { desk, urgency } => {
            let urgency = match urgency {
                Urgency::Low => simulator::Urgency::Low,
                Urgency::Normal => simulator::Urgency::Normal,
                Urgency::High => simulator::Urgency::High,
            };
            control.ask_for_call_back(radio, desk.as_str(), urgency)
        }
        RadioAction::CancelCallBack { desk } => control.cancel_call_back(radio, desk.as_str()),
        RadioAction::ReportPosition => control.report_position(radio),
        RadioAction::Call { target, condition } => {
            let call_type = match condition {
                None => CallType::Normal,
                Some(GroupCondition::ImminentPeril) => CallType::ImminentPeril,
                Some(GroupCondition::Emergency) => CallType::Emergency,
            };
            control.call(radio, target.as_str(), call_type)
        }
        RadioAction::OpenMicrophone { desk } => control.open_microphone(radio, desk.as_str()),
        RadioAction::Talk => control.talk(radio),
        RadioAction::SendText { to, text } => control.send_text(radio, to.as_str(), &text),
        RadioAction::SendStatus { status } => control.send_status(radio, status),
        RadioAction::SetAlias { alias, held } => control.set_alias(radio, alias.as_str(), held),
        RadioAction::HangUp => control.hang_up(radio),
    }
}

fn describe(radio: &RadioView, named: &impl Fn(&str) -> Option<Named>) -> Option<TrainingRadio> {
    let desks = |call_backs: &[simulator::CallBackView]| {
        call_backs.iter().filter_map(|call_back| named(&call_back.desk)).collect()
    };
    let others = radio.joinable_groups.iter().filter(|group| !radio.groups.contains(group));
    Some(TrainingRadio {
        id: radio.id.parse().ok()?,
        name: radio.name.clone(),
        is_on: radio.is_on,
        habit: from_habit(radio.habit),
        groups: radio.groups.iter().filter_map(|group| named(group)).collect(),
        other_groups: others.filter_map(|group| named(group)).collect(),
        selected_group: radio.selected_group.as_deref().and_then(named),
        requests: radio.requests,
        last_request: radio.kind.map(|kind| TrainingRequest {
            kind: match kind {
                RequestKind::GroupCall => Kind::Group,
                RequestKind::PrivateCall => Kind::Private,
                RequestKind::GroupChange => Kind::SelectedGroup,
                RequestKind::CallBack => Kind::CallBack,
                RequestKind::CallBackCancel => Kind::CallBackCancel,
            },
            requester: radio.requester.as_deref().and_then(named),
            target: radio.target.as_deref().and_then(named),
            notified: radio.notify.unwrap_or(true),
            priority: radio.priority.clone(),
            commencement: radio.mode.as_deref().and_then(mcptt::commencement_of_mode),
        }),
        call: radio.call.as_ref().map(|call| describe_call(radio, call, named)),
        is_alerting: radio.alert.is_some(),
        call_backs: desks(&radio.call_backs),
        awaited_call_backs: desks(&radio.awaited_call_backs),
        aliases: radio.aliases.iter().filter_map(|alias| named(alias)).collect(),
        last_text: radio.texts.last().map(|it| it.text.clone()),
    })
}

fn describe_call(
    radio: &RadioView,
    call: &CallView,
    named: &impl Fn(&str) -> Option<Named>,
) -> TrainingCall {
    TrainingCall {
        caller: named(&call.caller),
        target: named(&call.target),
        is_ringing: call.is_ringing,
        condition: match call.call_type {
            CallType::Normal => None,
            CallType::ImminentPeril => Some(GroupCondition::ImminentPeril),
            CallType::Emergency => Some(GroupCondition::Emergency),
        },
        priority: call.priority.clone(),
        commencement: call.answer_mode.map(|mode| match mode {
            AnswerMode::Auto => Commencement::Auto,
            AnswerMode::Manual => Commencement::Manual,
            AnswerMode::Forced => Commencement::ForceAuto,
        }),
        remotely_initiated: call.is_remotely_initiated,
        unseen: match call.caller == radio.id {
            true => call.is_remotely_initiated && radio.notify == Some(false),
            false => call.is_listening,
        },
        talker: call.talker.as_deref().and_then(named),
    }
}

fn to_habit(habit: Habit) -> simulator::Habit {
    match habit {
        Habit::Prompt => simulator::Habit::Prompt,
        Habit::Slow => simulator::Habit::Slow(SLOW),
        Habit::Fails => simulator::Habit::Fails,
        Habit::NeverReports => simulator::Habit::NeverReports,
        Habit::ReportsTwice => simulator::Habit::ReportsTwice,
        Habit::ReportsEarly => simulator::Habit::ReportsEarly,
    }
}

fn from_habit(habit: simulator::Habit) -> Habit {
    match habit {
        // The API reports separately whether a radio is on. Once switched on, it is prompt.
        simulator::Habit::Prompt | simulator::Habit::SwitchedOff => Habit::Prompt,
        simulator::Habit::Slow(_) => Habit::Slow,
        simulator::Habit::Fails => Habit::Fails,
        simulator::Habit::NeverReports => Habit::NeverReports,
        simulator::Habit::ReportsTwice => Habit::ReportsTwice,
        simulator::Habit::ReportsEarly => Habit::ReportsEarly,
    }
}
