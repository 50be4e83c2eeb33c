//! A desk's subscription to the affiliation of one user or group (TS 24.379 9.2.1.3).

use std::sync::Arc;

use mcptt::affiliation::{self, Obstacle, Presence};
use shared::McpttId;
use sip::{Subscribed, Tap};
use tokio::{sync::watch, task::block_in_place};
use tokio_util::task::AbortOnDropHandle;

use super::{
    desks::Desk,
    envelope::{self, Status},
};

/// A larger body takes so long to read that the thread's other tasks are moved off it first.
const LARGE_BODY_BYTES: usize = 32 * 1024;

/// A subscription to a subject's affiliation. Dropping it unsubscribes.
pub(crate) struct PresenceSubscription {
    readings: watch::Receiver<Option<Reading>>,
    _reader: AbortOnDropHandle<()>,
}

/// What the server last said. Each NOTIFY is read once, however many look at it.
#[derive(Clone)]
pub(crate) struct Reading {
    pub(crate) presence: Result<Arc<Presence>, Obstacle>,
    /// The server has ended the subscription, so this reading will not be kept current.
    pub(crate) is_final: bool,
}

impl PresenceSubscription {
    pub(crate) fn start(desk: &Arc<Desk>, subject: McpttId, tap: Option<Tap>) -> Self {
        let (headers, body) =
            envelope::seal_for_refreshing(affiliation::subscription(&desk.sender, &subject));
        let subscribe = sip::Subscribe {
            uri: desk.psi.to_string(),
            event: "presence".to_owned(),
            accept: affiliation::MEDIA_TYPE.to_owned(),
            expires: mcptt::EXPIRES_NEVER,
            headers,
            body: Some(body),
        };
        let subscription = match tap {
            Some(tap) => desk.agent.subscribe_tapped(subscribe, tap),
            None => desk.agent.subscribe(subscribe),
        };
        let ((publisher, readings), desk) = (watch::channel(None), Arc::downgrade(desk));
        let reader = tokio::spawn(async move {
            let mut states = subscription.state();
            states.mark_changed();
            while states.changed().await.is_ok() {
                let state = states.borrow_and_update().clone();
                let presence = read(&subject, &state);
                if let (Some(Err(Obstacle::Refused { status, warning })), Some(desk)) =
                    (&presence, desk.upgrade())
                {
                    desk.note_status(Status { code: *status, warning: *warning });
                }
                let is_final = matches!(state, Subscribed::Ended { .. });
                publisher.send_replace(presence.map(|presence| Reading { presence, is_final }));
            }
        });
        Self { readings, _reader: AbortOnDropHandle::new(reader) }
    }

    /// Watches the latest reading, which is `None` until the server has said anything.
    pub(crate) fn readings(&self) -> watch::Receiver<Option<Reading>> {
        self.readings.clone()
    }
}

fn read(subject: &McpttId, state: &Subscribed) -> Option<Result<Arc<Presence>, Obstacle>> {
    Some(match state {
        Subscribed::Pending | Subscribed::Active { body: None } => return None,
        Subscribed::Active { body: Some(body) } | Subscribed::Ended { body } => {
            let read = || Presence::read(subject, &envelope::open(Some(body)));
            let presence =
                if body.bytes.len() > LARGE_BODY_BYTES { block_in_place(read) } else { read() };
            presence.map(Arc::new).map_err(|error| {
                let fault = error.to_string();
                Obstacle::Failed(format!(
                    "the answer cannot be read ({})",
                    fault.trim_end_matches('.')
                ))
            })
        }
        Subscribed::Refused { status, warnings } => {
            let Status { code, warning } =
                Status::read(*status, warnings.iter().map(String::as_str));
            Err(Obstacle::Refused { status: code, warning })
        }
        Subscribed::Retrying { error } => Err(Obstacle::Failed(error.clone())),
    })
}
