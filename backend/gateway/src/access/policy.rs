//! The one answer to "may this account see or do this".
//!
//! A route names its [`Audience`] in its handler's arguments, which both enforces and documents it.
//! What depends on a record or on rights is a function here.

use std::fmt;

use shared::{
    AccountName, Alert, Cause, CauseCode, EventType, Kind, McpttId, NewCall, Order, Request, Right,
    Role, Timer, Transmission, voice::Press,
};

use super::accounts;
use crate::store::{CredentialKind, LoggedEvent, StoredAccount};

/// A refusal, as a sentence for the caller.
#[derive(Debug)]
pub(crate) struct Denied(&'static str);

/// The roles that a route is for.
pub(crate) trait Audience: Send + Sync + 'static {
    const ROLES: &[Role];
    /// The sentence for the API's description, if the route is not for everyone.
    const NOTE: Option<&str>;
    const DENIED: Denied;

    fn admit(account: &StoredAccount) -> Result<(), Denied> {
        Self::ROLES.contains(&account.role).then_some(()).ok_or(Self::DENIED)
    }
}

macro_rules! audiences {
    ($($name:ident: $($role:ident)|+ => $words:literal;)+) => {$(
        #[doc = concat!("The audience of ", $words, ".")]
        pub(crate) enum $name {}

        impl Audience for $name {
            const ROLES: &[Role] = &[$(Role::$role),+];
            const NOTE: Option<&str> =
                if Self::ROLES.len() < Role::ALL.len() { Some(concat!("For ", $words, ".")) } else { None };
            const DENIED: Denied = Denied(concat!("This is for ", $words, "."));
        }
    )+};
}

audiences! {
    Anyone: Dispatcher | Supervisor | Admin => "everyone who is signed in";
    ControlRoom: Dispatcher | Supervisor => "dispatchers and supervisors";
    Auditors: Supervisor | Admin => "supervisors and admins";
    Dispatchers: Dispatcher => "dispatchers";
    Supervisors: Supervisor => "supervisors";
    Admins: Admin => "admins";
}

/// Names the one desk whose work the account sees. `None` means every desk's, for a role that sees any.
pub(crate) fn only_desk(account: &StoredAccount) -> Option<&AccountName> {
    (account.role == Role::Dispatcher).then_some(&account.name)
}

/// Whether the account sees a desk's requests, calls and roll calls. An admin runs the system, and
/// sees nothing of the control room's work.
pub(crate) fn sees_work_of(account: &StoredAccount, desk: &AccountName) -> bool {
    ControlRoom::admit(account).is_ok() && only_desk(account).is_none_or(|own| own == desk)
}

/// Confines a filter to the work that the account sees, and returns whether that leaves any.
pub(crate) fn narrow(account: &StoredAccount, desk: &mut Option<AccountName>) -> bool {
    only_desk(account).is_none_or(|own| desk.get_or_insert(own.clone()) == own)
}

/// Gives a transmission as the account sees it, if it does: a dispatcher sees their own desk's part.
pub(crate) fn transmission_for(
    account: &StoredAccount,
    mut transmission: Transmission,
) -> Option<Transmission> {
    transmission.calls.retain(|hearing| sees_work_of(account, &hearing.desk));
    (account.role == Role::Supervisor || !transmission.calls.is_empty()).then_some(transmission)
}

/// Whether the account may hear again what is not recorded. A desk may, having heard it once.
pub(crate) fn replays(account: &StoredAccount) -> bool {
    account.role == Role::Dispatcher
}

/// Whether the account may hear the moment that is this far into a transmission.
pub(crate) fn hears_moment(account: &StoredAccount, transmission: &Transmission, ms: u32) -> bool {
    account.role == Role::Supervisor
        || transmission.calls.iter().any(|it| it.desk == account.name && it.covers(ms))
}

pub(crate) fn sees_alert(account: &StoredAccount, alert: &Alert) -> bool {
    account.role == Role::Supervisor || may_acknowledge(account, alert)
}

/// Whether the account may acknowledge an alert. Only a desk that has the alert may silence it,
/// since a supervisor cannot answer it.
pub(crate) fn may_acknowledge(account: &StoredAccount, alert: &Alert) -> bool {
    account.role == Role::Dispatcher && alert.desks.contains(&account.name)
}

/// Whether the account may check a timer in or stop it: its own, or one whose alarm has reached it.
pub(crate) fn keeps_timer<'a>(
    account: &StoredAccount,
    timer: &Timer,
    mut alerts: impl Iterator<Item = &'a Alert>,
) -> bool {
    timer.dispatcher == account.name
        || alerts.any(|alert| alert.timer == Some(timer.id) && may_acknowledge(account, alert))
}

pub(crate) fn locate(account: &StoredAccount) -> Result<(), Denied> {
    let may = account.role == Role::Dispatcher
        && !account.disabled
        && account.rights.contains(&Right::Locate);
    may.then_some(()).ok_or(Denied("This account may not ask for positions (right: locate)."))
}

/// Whether `/events` sends the account this event.
pub(crate) fn sees_event(account: &StoredAccount, logged: &LoggedEvent) -> bool {
    use EventType::*;
    let Some(kind) = logged.kind else { return false };
    let is_own = logged.account.as_ref() == Some(&account.name);
    match kind {
        RequestUpdated | RequestReviewed | CallBackUpdated | RemoteRequestUpdated | CallUpdated
        | BatchUpdated | AffiliationChanged | DeskActed | TimerUpdated => {
            logged.account.as_ref().is_some_and(|desk| sees_work_of(account, desk))
        }
        AlertUpdated => {
            serde_json::from_str(logged.event.data.get()).is_ok_and(|it| sees_alert(account, &it))
        }
        PositionReported => ControlRoom::admit(account).is_ok(),
        MessageUnmatched => is_own || only_desk(account).is_none(),
        AccountUpdated => account.role == Role::Admin && !accounts::is_routine(logged),
        WebhookUpdated => account.role == Role::Admin,
        DirectoryUpdated | Heartbeat => true,
        // These are for `/audit` alone.
        SessionStarted | SessionRefused | SessionEnded | ExportStarted | RequestKept
        | RecordingStored | RecordingPlayed | RecordingPruned => false,
        LogPruned => Auditors::admit(account).is_ok(),
    }
}

/// Whether `/audit` lists entries of this type for the account.
pub(crate) fn audits(account: &StoredAccount, kind: EventType) -> bool {
    use EventType::*;
    let is_about_the_system = matches!(
        kind,
        AccountUpdated
            | DirectoryUpdated
            | WebhookUpdated
            | MessageUnmatched
            | SessionStarted
            | SessionRefused
            | SessionEnded
            | ExportStarted
            | LogPruned
            | RecordingPruned
    );
    account.role == Role::Supervisor || account.role == Role::Admin && is_about_the_system
}

/// Gives the cause for which the account may not send an order, if there is one.
pub(crate) fn objection_to(account: &StoredAccount, order: &Order) -> Option<Cause> {
    if account.role != Role::Dispatcher || account.disabled {
        return Some(Cause::new(
            CauseCode::NotADispatcher,
            "Not sent: only dispatchers send requests.",
        ));
    }
    let (right, deed) = needed_rights(order).find(|(right, _)| !account.rights.contains(right))?;
    let message = format!("Not sent: {} may not {deed} (right: {right}).", account.display_name);
    Some(Cause::new(CauseCode::NotAllowed, message))
}

/// Lists the rights that an order needs, each with the words for its refusal.
fn needed_rights(order: &Order) -> impl Iterator<Item = (Right, &'static str)> {
    let (right, deed) = match order.errand.kind() {
        Kind::Group => (Right::RemoteGroupCall, "request group calls"),
        Kind::Private => (Right::RemotePrivateCall, "request private calls"),
        Kind::SelectedGroup => (Right::ChangeSelectedGroup, "change a user's selected group"),
        Kind::CallBack => (Right::CallBack, "ask for call-backs"),
        Kind::CallBackCancel => (Right::CancelCallBack, "cancel call-backs"),
        Kind::AlertCancel => (Right::CancelAlert, "cancel emergency alerts"),
        Kind::Locate => (Right::Locate, "ask for positions"),
        Kind::Listen => (Right::AmbientListening, "listen to a radio"),
    };
    let needs = [
        (true, right, deed),
        (order.errand.verifies_affiliation(), Right::ViewAffiliation, "check affiliation"),
        (!order.notify && order.errand.kind().is_call(), Right::Silent, "send silent requests"),
    ];
    needs.into_iter().filter_map(|(is_needed, right, deed)| is_needed.then_some((right, deed)))
}

/// Checks that the account may view a subject's affiliation. A desk needs no right for its own.
pub(crate) fn view_affiliation(account: &StoredAccount, subject: &McpttId) -> Result<(), Denied> {
    let may = is_own(account, subject) || account.rights.contains(&Right::ViewAffiliation);
    may.then_some(())
        .ok_or(Denied("This account may not view affiliation (right: view-affiliation)."))
}

/// Checks that the account may change a user's affiliation. A desk needs no right for its own.
pub(crate) fn change_affiliation(account: &StoredAccount, user: &McpttId) -> Result<(), Denied> {
    let has_right = is_own(account, user) || account.rights.contains(&Right::ChangeAffiliation);
    (has_right && account.role == Role::Dispatcher)
        .then_some(())
        .ok_or(Denied("This account may not change affiliation (right: change-affiliation)."))
}

/// Checks that the account may put a call in a condition or, unless that `holds`, end one.
pub(crate) fn change_condition(account: &StoredAccount, holds: bool) -> Result<(), Denied> {
    let (right, words) = match holds {
        true => (
            Right::EmergencyCall,
            "This account may not place or raise emergency calls (right: emergency-call).",
        ),
        false => (
            Right::EndEmergency,
            "This account may not end an emergency or a peril (right: end-emergency).",
        ),
    };
    account.rights.contains(&right).then_some(()).ok_or(Denied(words))
}

pub(crate) fn place_call(account: &StoredAccount, call: &NewCall) -> Result<(), Denied> {
    call.condition.map_or(Ok(()), |_| change_condition(account, true))
}

pub(crate) fn press_key(account: &StoredAccount, press: &Press) -> Result<(), Denied> {
    let may = !press.is_override || account.rights.contains(&Right::Override);
    may.then_some(()).ok_or(Denied("This account may not override a talker (right: override)."))
}

/// Whether another dispatcher can make the account's desk place a call or select a group.
pub(crate) fn takes_remote_requests(account: &StoredAccount) -> bool {
    account.rights.contains(&Right::AcceptRemoteRequests)
}

pub(crate) fn manage_tokens(account: &StoredAccount, owner: &AccountName) -> Result<(), Denied> {
    let may = account.role == Role::Admin || account.name == *owner;
    may.then_some(()).ok_or(Denied("Another account's tokens are for admins."))
}

/// Whether a credential of this kind may make tokens. A leaked token could otherwise outlive its
/// own expiry or revocation.
pub(crate) fn makes_tokens(kind: CredentialKind) -> bool {
    kind == CredentialKind::Session
}

/// Nobody reviews their own request, which a supervisor may have sent as a dispatcher.
pub(crate) fn may_review(account: &StoredAccount, request: &Request) -> bool {
    account.role == Role::Supervisor && request.dispatcher != account.name
}

fn is_own(account: &StoredAccount, user: &McpttId) -> bool {
    account.mcptt_id.as_ref() == Some(user)
}

impl fmt::Display for Denied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl std::error::Error for Denied {}
