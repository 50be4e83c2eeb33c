//! The product in two minutes, for someone who has never seen it.

use leptos::prelude::*;
use shared::{Role, training::RadioAction};

use super::Training;
use crate::ui::{Control, block, nothing, text};

pub(super) const HERO: &str = "sip:engine7@mcx.example";

const STEPS: [(&str, &str); 6] = [
    ("A firefighter is in trouble", "Engine 7 presses the emergency button on the radio."),
    ("Acknowledge", "Press F8. The alarm stops, and the record says who took it."),
    (
        "Make the radio call you",
        "Press F9. The radio calls this desk by itself, though nobody touches it.",
    ),
    ("Talk", "When Engine 7 has finished, hold Space and speak. The radio plays your words back."),
    ("Cancel the alert", "Then find the alert and the call under Calls."),
    (
        "Send any request",
        "Under Dispatch, ask a radio to call a group, and see here what its user saw. Engine 9 \
         fails, and Rescue 3 never reports.",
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
            text("purpose", "Steps 2 to 6 are a dispatcher's: sign in as desk1 in another browser.")
        }
    };
    let steps = view! { <ol>{steps}</ol> }.into_any();
    block("guide", vec![text("", purpose), role, steps])
}
