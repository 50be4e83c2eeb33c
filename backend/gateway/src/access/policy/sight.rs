//! What an actor sees of the control room's work.

use shared::{
    AccountName, Alert, EventType, Incident, IncidentUpdate, Patch, Request, Role, Timestamp,
    Transmission,
};

use super::{Actor, Audience, Auditors, ControlRoom};
use crate::{
    access::accounts,
    store::{Among, LoggedEvent},
};

/// Lists the desks whose work the actor sees, if it is in the control room. A dispatcher sees the desk
/// that they are at, and a program that is at none sees those that it acts for.
pub(crate) fn desks_seen(actor: &Actor) -> Among {
    match actor.role {
        Role::Dispatcher => Some(own_desks(actor).cloned().collect()),
        _ => actor.scope.accounts(),
    }
}

/// Confines a filter by desk to the work that the actor sees.
pub(crate) fn narrow(actor: &Actor, wanted: Option<&AccountName>) -> Among {
    match wanted {
        Some(desk) => Some(Vec::from_iter(sees_work_of(actor, desk).then(|| desk.clone()))),
        None => desks_seen(actor),
    }
}

/// Whether the actor sees a desk's requests, calls and roll calls. An admin runs the system, and
/// sees nothing of the control room's work.
pub(crate) fn sees_work_of(actor: &Actor, desk: &AccountName) -> bool {
    match actor.role {
        Role::Dispatcher => own_desks(actor).any(|own| own == desk),
        Role::Supervisor => actor.scope.has_account(desk),
        Role::Admin => false,
    }
}

/// Whether the actor sees a request: one of its desks', or one that it has sent from another.
pub(crate) fn sees_request(actor: &Actor, request: &Request) -> bool {
    sees_work_of(actor, &request.dispatcher)
        || request.operator() == actor.name()
            && actor.account.desks.contains(&request.dispatcher)
            && actor.scope.has_account(&request.dispatcher)
}

/// Gives a transmission as the actor sees it, if it does: only the part of the desks that it sees.
pub(crate) fn transmission_for(actor: &Actor, mut it: Transmission) -> Option<Transmission> {
    it.calls.retain(|hearing| sees_work_of(actor, &hearing.desk));
    (hears_all(actor) || !it.calls.is_empty()).then_some(it)
}

/// Whether the actor may hear again what is not recorded. A desk may, having heard it once.
pub(crate) fn replays(actor: &Actor) -> bool {
    actor.role == Role::Dispatcher
}

/// Whether the actor may hear the moment that is this far into a transmission.
pub(crate) fn hears_moment(actor: &Actor, transmission: &Transmission, ms: u32) -> bool {
    hears_all(actor)
        || transmission.calls.iter().any(|it| it.covers(ms) && sees_work_of(actor, &it.desk))
}

pub(crate) fn sees_alert(actor: &Actor, alert: &Alert) -> bool {
    actor.role == Role::Supervisor && actor.scope.has_alert(alert)
        || alert.desks.iter().any(|desk| sees_work_of(actor, desk))
}

pub(crate) fn sees_patch(actor: &Actor, patch: &Patch) -> bool {
    ControlRoom::admit(actor).is_ok() && actor.scope.has_patch(patch)
}

/// Whether the actor sees where the radios of its scope are.
pub(crate) fn sees_positions(actor: &Actor) -> bool {
    ControlRoom::admit(actor).is_ok()
}

/// Whether the actor sees an incident, which also lets it change that.
pub(crate) fn sees_incident(actor: &Actor, incident: &Incident) -> bool {
    actor.role == Role::Supervisor && actor.scope.has_incident(incident)
        || incident.desks.iter().any(|desk| sees_work_of(actor, desk))
}

/// Whether an incident's timeline shows the actor what a desk did at a time. The desks that share it
/// see each other's work, but not from before it was made: it must not open a colleague's history.
pub(crate) fn sees_in_incident(
    actor: &Actor,
    incident: &Incident,
    desk: &AccountName,
    at: Timestamp,
) -> bool {
    sees_work_of(actor, desk)
        || incident.desks.contains(desk)
            && actor.scope.has_account(desk)
            && at >= incident.created_at
}

/// Whether `/events` sends the actor this event. It may have to leave out what a
/// `directory.updated` says, which everyone gets.
pub(crate) fn sees_event(actor: &Actor, logged: &LoggedEvent) -> bool {
    use EventType::*;
    let Some(kind) = logged.kind else { return false };
    let is_seen_desk = || logged.account.as_ref().is_some_and(|desk| sees_work_of(actor, desk));
    let is_for = |role| actor.role == role && actor.scope.has_event(logged);
    match kind {
        RequestUpdated | RequestReviewed | CallBackUpdated | RemoteRequestUpdated | CallUpdated
        | BatchUpdated | AffiliationChanged | DeskActed | TimerUpdated | TextUpdated => {
            is_seen_desk()
        }
        AlertUpdated => logged.data().is_some_and(|it| sees_alert(actor, &it)),
        PatchUpdated => logged.data().is_some_and(|it| sees_patch(actor, &it)),
        IncidentUpdated => {
            logged.data().is_some_and(|it: IncidentUpdate| sees_incident(actor, &it.incident))
        }
        ShiftUpdated => is_for(Role::Supervisor),
        PositionReported => is_for(Role::Dispatcher) || is_for(Role::Supervisor),
        MessageUnmatched => is_seen_desk() || is_for(Role::Admin),
        AccountUpdated => {
            let is_own = logged.account.as_ref() == Some(actor.name());
            (is_own || is_for(Role::Admin)) && !accounts::is_routine(logged)
        }
        WebhookUpdated => is_for(Role::Admin),
        DirectoryUpdated | Heartbeat => true,
        // These are for `/audit` alone.
        SessionStarted | SessionRefused | SessionEnded | ExportStarted | RequestKept
        | RecordingStored | RecordingPlayed | RecordingPruned => false,
        LogPruned => Auditors::admit(actor).is_ok() && actor.scope.has_event(logged),
    }
}

fn own_desks(actor: &Actor) -> impl Iterator<Item = &AccountName> {
    let served = actor.account.desks.iter();
    served
        .filter(|desk| !actor.has_desk() && actor.scope.has_account(desk))
        .chain([&actor.desk.name])
}

fn hears_all(actor: &Actor) -> bool {
    actor.role == Role::Supervisor && actor.scope.agency().is_none()
}
