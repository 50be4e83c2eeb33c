//! The product in five minutes, for someone who has never seen it.

use leptos::prelude::*;
use shared::{Role, training::RadioAction};

use super::Training;
use crate::ui::{Control, block, nothing, text};

pub(super) const HERO: &str = "sip:engine7@mcx.example";

const STEPS: [(&str, &str); 8] = [
    ("A firefighter is in trouble", "Engine 7 presses the emergency button on the radio."),
    ("Acknowledge", "Press F8. The alarm stops, and the record says who took it."),
    ("Make the radio call you", "Press F9. The radio calls this desk, though nobody touches it."),
    ("Talk, and hear it again", "Hold Space and speak. F6 replays what the radio last said."),
    (
        "Find them, and get the others out",
        "Under Dispatch, a map shows the nearest units. Select the tile Fire Ops, press Evacuate, \
         and hold Space.",
    ),
    (
        "Account for everyone",
        "Under Roll call, choose Fire Ops and the pace Checklist. Mark each one whom you hear.",
    ),
    (
        "Keep the record",
        "Under Incidents, open one with Engine 7's emergency, and read its timeline. Then cancel \
         the alert.",
    ),
    (
        "Meet a radio that does not obey",
        "Under Dispatch, ask Engine 9 and then Rescue 3 to call Fire Ops. One fails, and one never \
         reports.",
    ),
];

pub(super) fn guide(training: Training) -> AnyView {
    let raise = move || {
        if let Ok(radio) = HERO.parse() {
            training.work(radio, RadioAction::RaiseAlert);
        }
    };
    let mut start =
        Some(Control::new("Start the drill", "").class("primary").view(Box::new(raise)));
    let steps = STEPS.map(|(title, words)| {
        view! { <li>{text("name", title)}{text("muted", words)}{start.take()}</li> }.into_any()
    });
    let purpose = "A dispatcher can make a responder's radio place a call, and so hear someone who \
        has stopped answering. These radios are simulated.";
    let role = match training.session.role() {
        Role::Dispatcher => nothing(),
        _ => {
            text("purpose", "Steps 2 to 8 are a dispatcher's: sign in as desk1 in another browser.")
        }
    };
    let steps = view! { <ol>{steps}</ol> }.into_any();
    block("guide", vec![text("", purpose), role, steps])
}
