//! A subscription to one user's or group's presence, and what it says.

use mcptt::{
    Outgoing,
    affiliation::{self, Obstacle, Presence},
};
use shared::{McpttId, SipUri};
use sip::{Subscribed, Subscription, Tap};

use crate::network::{desks::Desk, wire};

pub(super) fn subscribe(
    desk: &Desk,
    psi: &SipUri,
    subject: &McpttId,
    tap: Option<Tap>,
) -> Subscription {
    let Outgoing { headers, body } = affiliation::subscription(&desk.sender, subject);
    let subscribe = sip::Subscribe {
        uri: psi.to_string(),
        event: "presence".to_owned(),
        accept: affiliation::MEDIA_TYPE.to_owned(),
        expires: mcptt::EXPIRES_NEVER,
        headers: wire::headers(headers),
        body: Some(wire::body(body)),
    };
    match tap {
        Some(tap) => desk.agent.subscribe_tapped(subscribe, tap),
        None => desk.agent.subscribe(subscribe),
    }
}

/// `None` while the server has yet to say.
pub(super) fn interpret(
    subject: &McpttId,
    state: &Subscribed,
) -> Option<Result<Presence, Obstacle>> {
    Some(match state {
        Subscribed::Pending | Subscribed::Active { body: None } => return None,
        Subscribed::Active { body: Some(body) } | Subscribed::Ended { body } => {
            Presence::read(subject, &body.content_type, &body.bytes).map_err(|error| {
                let fault = error.to_string();
                Obstacle::Failed(format!(
                    "the answer cannot be read ({})",
                    fault.trim_end_matches('.')
                ))
            })
        }
        Subscribed::Refused { status, warnings } => Err(Obstacle::Refused {
            status: *status,
            warning: mcptt::warning_number(warnings.iter().map(String::as_str)),
        }),
        Subscribed::Retrying { error } => Err(Obstacle::Failed(error.clone())),
    })
}
