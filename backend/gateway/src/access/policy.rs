//! The one answer to "may this account see or do this".
//!
//! A route names its [`Audience`] in its handler's arguments, which both enforces and documents it.
//! What depends on a record or on rights is a function here, and takes the [`Actor`]. Its [`Scope`]
//! confines all of that to its agency.

mod actor;
mod scope;
mod sight;

use std::fmt;

use mcptt::referral::{Manner, Referral};
use shared::{
    AccountName, Alert, AliasChange, CallKind, Cause, CauseCode, Kind, McpttId, NewCall, Order,
    Patch, Request, Right, Role, Timer, voice::Press,
};

pub(crate) use self::{actor::*, scope::*, sight::*};
use crate::store::{CredentialKind, StoredAccount};

const OTHER_AGENCY: Denied = Denied("That user or group belongs to another agency.");

/// A refusal, as a sentence for the caller.
#[derive(Debug)]
pub(crate) struct Denied(&'static str);

/// The roles that a route is for.
pub(crate) trait Audience: Send + Sync + 'static {
    const ROLES: &[Role];
    /// The sentence for the API's description, if the route is not for everyone.
    const NOTE: Option<&str>;
    const DENIED: Denied;

    fn admit(actor: &Actor) -> Result<(), Denied> {
        Self::ROLES.contains(&actor.role).then_some(()).ok_or(Self::DENIED)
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

/// Checks one right, whose refusal names the deed and the right's word.
macro_rules! need {
    ($actor:expr, $right:ident, $deed:literal, $word:literal) => {
        $actor.rights.contains(&Right::$right).then_some(()).ok_or(Denied(concat!(
            "This account may not ",
            $deed,
            " (right: ",
            $word,
            ")."
        )))
    };
}

audiences! {
    Anyone: Dispatcher | Supervisor | Admin => "everyone who is signed in";
    ControlRoom: Dispatcher | Supervisor => "dispatchers and supervisors";
    Auditors: Supervisor | Admin => "supervisors and admins";
    Dispatchers: Dispatcher => "dispatchers";
    Supervisors: Supervisor => "supervisors";
    Admins: Admin => "admins";
}

/// The audience of the admins who have no agency, and so run the whole gateway.
pub(crate) enum SystemAdmins {}

impl Audience for SystemAdmins {
    const ROLES: &[Role] = Admins::ROLES;
    const NOTE: Option<&str> = Some("For admins with no agency.");
    const DENIED: Denied = Denied("This is for admins with no agency.");

    fn admit(actor: &Actor) -> Result<(), Denied> {
        Admins::admit(actor)?;
        actor.scope.agency().is_none().then_some(()).ok_or(Self::DENIED)
    }
}

/// Takes an actor who has named a desk, and is `None` if that is not theirs.
pub(crate) fn act_for(actor: Option<Actor>) -> Result<Actor, Denied> {
    actor.ok_or(Denied("That is not among the desks that this account may take or act for."))
}

/// Checks that a user or a group is not another agency's.
pub(crate) fn reach(actor: &Actor, party: &McpttId) -> Result<(), Denied> {
    actor.scope.has_party(party).then_some(()).ok_or(OTHER_AGENCY)
}

/// Whether the actor may acknowledge an alert. Only a desk that has the alert may silence it,
/// since a supervisor cannot answer it.
pub(crate) fn may_acknowledge(actor: &Actor, alert: &Alert) -> bool {
    actor.role == Role::Dispatcher && alert.desks.contains(&actor.desk.name)
}

/// Whether the actor may check a timer in or stop it: its own, or one whose alarm has reached it.
pub(crate) fn keeps_timer<'a>(
    actor: &Actor,
    timer: &Timer,
    mut alerts: impl Iterator<Item = &'a Alert>,
) -> bool {
    timer.dispatcher == actor.desk.name
        || alerts.any(|alert| alert.timer == Some(timer.id) && may_acknowledge(actor, alert))
}

pub(crate) fn locate(actor: &Actor, subject: &McpttId) -> Result<(), Denied> {
    reach(actor, subject)?;
    let may = actor.role == Role::Dispatcher
        && !actor.account.disabled
        && actor.rights.contains(&Right::Locate);
    may.then_some(()).ok_or(Denied("This account may not ask for positions (right: locate)."))
}

/// Gives the cause for which the actor may not send an order, if there is one.
pub(crate) fn objection_to(actor: &Actor, order: &Order) -> Option<Cause> {
    if actor.role != Role::Dispatcher || actor.account.disabled {
        return Some(Cause::new(
            CauseCode::NotADispatcher,
            "Not sent: only dispatchers send requests.",
        ));
    }
    let mut parties = order.errand.target().into_iter().chain([&order.remote_user]);
    if let Some(party) = parties.find(|party| reach(actor, party).is_err()) {
        let message = format!("Not sent: {} belongs to another agency.", party.short());
        return Some(Cause::new(CauseCode::NotAllowed, message));
    }
    let (right, deed) = needed_rights(order).find(|(right, _)| !actor.rights.contains(right))?;
    let lacking = if actor.account.rights.contains(&right) { &actor.desk } else { &actor.account };
    let message = format!("Not sent: {} may not {deed} (right: {right}).", lacking.display_name);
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

/// Checks that the actor may view a subject's affiliation. A desk needs no right for its own.
pub(crate) fn view_affiliation(actor: &Actor, subject: &McpttId) -> Result<(), Denied> {
    reach(actor, subject)?;
    let may = is_own(actor, subject) || actor.rights.contains(&Right::ViewAffiliation);
    may.then_some(())
        .ok_or(Denied("This account may not view affiliation (right: view-affiliation)."))
}

/// Checks that the actor may change a user's affiliation. A desk needs no right for its own.
pub(crate) fn change_affiliation(actor: &Actor, user: &McpttId) -> Result<(), Denied> {
    let has_right = is_own(actor, user) || actor.rights.contains(&Right::ChangeAffiliation);
    (has_right && actor.role == Role::Dispatcher)
        .then_some(())
        .ok_or(Denied("This account may not change affiliation (right: change-affiliation)."))
}

/// Checks that the actor may put a call in a condition or, unless that `holds`, end one.
pub(crate) fn change_condition(actor: &Actor, holds: bool) -> Result<(), Denied> {
    match holds {
        true => need!(actor, EmergencyCall, "place or raise emergency calls", "emergency-call"),
        false => need!(actor, EndEmergency, "end an emergency or a peril", "end-emergency"),
    }
}

pub(crate) fn place_call(actor: &Actor, call: &NewCall) -> Result<(), Denied> {
    call.targets().chain(&call.alias).try_for_each(|party| reach(actor, party))?;
    match call.kind {
        _ if call.also.is_empty() => {}
        CallKind::Private => {
            need!(actor, FirstToAnswer, "call several for the first to answer", "first-to-answer")?
        }
        CallKind::Group => need!(actor, AdHocCall, "call ad hoc groups", "ad-hoc-call")?,
    }
    call.condition.map_or(Ok(()), |_| change_condition(actor, true))
}

pub(crate) fn pass_call_on(actor: &Actor, referral: &Referral) -> Result<(), Denied> {
    reach(actor, &referral.target)?;
    match referral.manner {
        Manner::Transfer => need!(actor, Transfer, "transfer calls", "transfer"),
        Manner::Forward => need!(actor, Forward, "forward calls", "forward"),
    }
}

/// Checks that the actor may take an alias. Giving one up needs no right.
pub(crate) fn change_alias(actor: &Actor, change: &AliasChange) -> Result<(), Denied> {
    if change.active {
        reach(actor, &change.alias)?;
        need!(actor, Alias, "hold roles", "alias")?;
    }
    if change.take_over {
        need!(actor, TakeOverAlias, "take roles over", "take-over-alias")
    } else {
        Ok(())
    }
}

pub(crate) fn make_patch(actor: &Actor, groups: &[McpttId]) -> Result<(), Denied> {
    groups.iter().try_for_each(|group| reach(actor, group))?;
    need!(actor, Patch, "patch groups", "patch")
}

/// Checks that the actor may keep or remove a patch. A desk needs no right for its own.
pub(crate) fn manage_patch(actor: &Actor, patch: &Patch) -> Result<(), Denied> {
    if patch.dispatcher.as_ref() == Some(&actor.desk.name) {
        Ok(())
    } else {
        make_patch(actor, &patch.groups)
    }
}

pub(crate) fn send_text(actor: &Actor, to: &McpttId) -> Result<(), Denied> {
    reach(actor, to)?;
    need!(actor, Text, "send texts", "text")
}

pub(crate) fn press_key(actor: &Actor, press: &Press) -> Result<(), Denied> {
    press.groups.iter().try_for_each(|group| reach(actor, group))?;
    let may = !press.is_override || actor.rights.contains(&Right::Override);
    may.then_some(()).ok_or(Denied("This account may not override a talker (right: override)."))
}

/// Whether another dispatcher can make this desk place a call or select a group.
pub(crate) fn takes_remote_requests(desk: &StoredAccount) -> bool {
    desk.rights.contains(&Right::AcceptRemoteRequests)
}

pub(crate) fn manage_tokens(actor: &Actor, owner: &AccountName) -> Result<(), Denied> {
    let may = actor.role == Role::Admin || actor.name() == owner;
    may.then_some(()).ok_or(Denied("Another account's tokens are for admins."))
}

/// Whether a credential of this kind may make tokens. A leaked token could otherwise outlive its
/// own expiry or revocation, and a session that was handed over could leave a token of the relief's.
pub(crate) fn makes_tokens(kind: CredentialKind, is_relieved: bool) -> bool {
    kind == CredentialKind::Session && !is_relieved
}

pub(crate) fn hand_over(kind: CredentialKind) -> Result<(), Denied> {
    (kind == CredentialKind::Session)
        .then_some(())
        .ok_or(Denied("Only a session can be handed over."))
}

/// Nobody reviews their own request, which a supervisor may have sent as a dispatcher.
pub(crate) fn may_review(actor: &Actor, request: &Request) -> bool {
    actor.role == Role::Supervisor
        && ![&request.dispatcher, request.operator()].contains(&actor.name())
}

fn is_own(actor: &Actor, user: &McpttId) -> bool {
    actor.desk.mcptt_id.as_ref() == Some(user)
}

impl fmt::Display for Denied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl std::error::Error for Denied {}
