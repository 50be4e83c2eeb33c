//! A desk's subscription to the affiliation of one user or group (TS 24.379 9.2.1.3).

use std::sync::Arc;

use mcptt::{
    ReadError,
    affiliation::{self, Obstacle, Presence},
};
use shared::{EntryKind, McpttId};
use sip::{Subscribed, Tap};
use tokio::sync::{Notify, watch};
use tokio_util::task::AbortOnDropHandle;

use super::{
    desks::{Desk, Quirk},
    envelope::{self, Status},
};

/// A subscription to a subject's affiliation. Dropping it unsubscribes.
pub(crate) struct PresenceSubscription {
    readings: watch::Receiver<Option<Reading>>,
    doubts: Arc<Notify>,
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
    pub(crate) fn start(
        desk: &Arc<Desk>,
        subject: McpttId,
        kind: EntryKind,
        tap: Option<Tap>,
    ) -> Self {
        let ((publisher, readings), doubts) = (watch::channel(None), Arc::<Notify>::default());
        let mut subscription = subscribe(desk, &subject, kind, tap.clone());
        let (desk, doubted) = (Arc::downgrade(desk), doubts.clone());
        let reader = tokio::spawn(async move {
            let mut states = subscription.state();
            loop {
                let state = states.borrow_and_update().clone();
                let presence = desk.upgrade().and_then(|desk| read(&desk, &subject, &state));
                let is_final = matches!(state, Subscribed::Ended { .. });
                publisher.send_replace(presence.map(|presence| Reading { presence, is_final }));
                tokio::select! {
                    changed = states.changed() => if changed.is_err() { return },
                    () = doubted.notified() => if let Some(desk) = desk.upgrade() {
                        subscription = subscribe(&desk, &subject, kind, tap.clone());
                        states = subscription.state();
                    },
                }
            }
        });
        Self { readings, doubts, _reader: AbortOnDropHandle::new(reader) }
    }

    /// Subscribes anew, for a server that tells the state only then.
    pub(crate) fn read_again(&self) {
        self.doubts.notify_one();
    }

    /// Watches the latest reading, which is `None` until the server has said anything.
    pub(crate) fn readings(&self) -> watch::Receiver<Option<Reading>> {
        self.readings.clone()
    }
}

fn subscribe(
    desk: &Desk,
    subject: &McpttId,
    kind: EntryKind,
    tap: Option<Tap>,
) -> sip::Subscription {
    let (sender, subject) = (desk.sender.clone(), subject.clone());
    let write = move || affiliation::subscription(&sender, &subject, kind);
    let subscribe =
        desk.envelopes.subscription(&desk.psi, "presence", affiliation::MEDIA_TYPE, write);
    match tap {
        Some(tap) => desk.agent.subscribe_tapped(subscribe, tap),
        None => desk.agent.subscribe(subscribe),
    }
}

fn read(
    desk: &Desk,
    subject: &McpttId,
    state: &Subscribed,
) -> Option<Result<Arc<Presence>, Obstacle>> {
    Some(match state {
        Subscribed::Pending | Subscribed::Active { body: None } => return None,
        Subscribed::Active { body: Some(body) } | Subscribed::Ended { body } => {
            let presence = envelope::with_room_for(body, || read_body(desk, subject, body));
            presence.map(Arc::new).map_err(|error| {
                let fault = error.to_string();
                Obstacle::Failed(format!(
                    "the answer cannot be read ({})",
                    fault.trim_end_matches('.')
                ))
            })
        }
        Subscribed::Refused { status, warnings } => {
            let status = Status::read(*status, warnings.iter().map(String::as_str));
            desk.note_status(status);
            Err(Obstacle::Refused { status: status.code, warning: status.warning })
        }
        Subscribed::Retrying { error } => Err(Obstacle::Failed(error.clone())),
    })
}

/// Reads a NOTIFY's body, and gives the desk the names there that the standard has for it: its
/// client ID as its own device, and its MCPTT ID as a group's member.
fn read_body(desk: &Desk, subject: &McpttId, body: &sip::Body) -> Result<Presence, ReadError> {
    let (envelope, is_own) = (envelope::screened(body), *subject == desk.mcptt_id);
    let (mut presence, mut uses_alias) = match (Presence::read(subject, &envelope), &desk.alias) {
        (Err(error), Some(alias)) if is_own => {
            (Presence::read(alias, &envelope).or(Err(error))?, true)
        }
        (presence, _) => (presence?, false),
    };
    let name = if is_own { &desk.sender.client_id } else { desk.mcptt_id.as_str() };
    if is_own {
        presence.rename_device(subject, name);
    }
    uses_alias |= desk.alias.as_ref().is_some_and(|alias| presence.rename_device(alias, name));
    if uses_alias {
        desk.note_quirk(Quirk::NamesDeskBySipUri);
    }
    Ok(presence)
}
