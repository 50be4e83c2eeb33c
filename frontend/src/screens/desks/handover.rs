//! Leaving a note for the next shift, and signing a relief in at this console.

use leptos::prelude::*;
use shared::SignIn;

use crate::{
    client::api,
    ui::{self, Input, block, fields::Fields, fieldset, form, task::Work, text},
};

pub(super) fn panel() -> AnyView {
    let leave = |fields: Fields| -> Work {
        Box::pin(async move { Ok(api::leave_note(fields.required("text")?).await?) })
    };
    let hand_over = |fields: Fields| -> Work {
        Box::pin(async move {
            let password = fields.secret("password").unwrap_or_default();
            Ok(api::hand_over(&SignIn { name: fields.required("name")?, password }).await?)
        })
    };
    let note = Input::text("text", "Note for the next shift")
        .hint("It shows at this desk until somebody has read it.");
    let advice = "Your relief signs in here, in your place. The calls, groups, alerts and timers stay, \
                  and the sound goes on. A relief at another console takes this desk there.";
    let relief = vec![
        text("muted", advice),
        Input::text("name", "Relief’s account").required().view(),
        Input::secret("password", "Relief’s password").required().view(),
    ];
    let forms = vec![
        form("Leave the note", vec![note.required().view()], Box::new(leave)),
        form("Hand over", vec![fieldset("Relief", relief)], Box::new(hand_over)),
    ];
    ui::panel("Handover", Vec::new(), vec![block("padded tokens", forms)])
}
