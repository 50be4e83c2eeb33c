//! Says in a dispatcher's words why the network turned a request down.

use shared::{
    Cause,
    CauseCode::{self, *},
    Kind, Request,
};

/// Explains a rejection by its warning where we know that, and otherwise by its status.
pub fn rejection_cause(request: &Request, status: u16, warning: Option<u16>) -> Cause {
    let (user, target) = (request.remote_user_label(), request.target_label());
    explain(request.kind, user, target, status, warning)
}

/// Explains the rejection of a location request that has no record of its own.
pub fn locating_rejected(subject: &str, status: u16, warning: Option<u16>) -> Cause {
    explain(Kind::Locate, subject, subject, status, warning)
}

fn explain(kind: Kind, user: &str, target: &str, status: u16, warning: Option<u16>) -> Cause {
    let (code, message) = warning
        .and_then(|number| explain_warning(number, user, target))
        .or_else(|| explain_old_network(status).filter(|_| kind == Kind::Locate))
        .unwrap_or_else(|| explain_status(status, warning.is_some(), user));
    Cause { code, message, sip_status: Some(status), warning }
}

pub(crate) fn is_explained(warning: u16) -> bool {
    explain_warning(warning, "", "").is_some()
}

/// A stable code and a sentence.
type Explanation = (CauseCode, String);

/// Explains a warning number of TS 24.379 4.4.2.
#[rustfmt::skip]
fn explain_warning(number: u16, user: &str, target: &str) -> Option<Explanation> {
    Some(match number {
        100 => (FunctionNotAllowed, "The network does not allow you this function.".into()),
        101 => (AuthorisationFailed, "The network did not accept your access token. Tell your administrator.".into()),
        102 => (TooManyAffiliations, format!("{user} is affiliated to too many groups.")),
        107 => (PrivateCallsNotAllowed, format!("{user} may not make private calls.")),
        110 => (Declined, "The call was declined.".into()),
        115 => (GroupDisabled, format!("{target} is disabled.")),
        116 => (NotAMember, format!("{user} is not a member of {target}.")),
        119 => (GroupCallNotAllowed, format!("{user} may not start a call on {target}.")),
        120 => (NotAffiliated, format!("{user} is not affiliated to {target}.")),
        122 => (TooManyParticipants, format!("The call on {target} has too many participants.")),
        125 => (AutoCommencementNotAllowed, format!("{user} may not place calls that are answered automatically.")),
        126 => (ManualCommencementNotAllowed, format!("{user} may not place calls that are answered manually.")),
        127 => (CalleeNotCallable, format!("{target} may not receive private calls.")),
        136 => (KeyCheckFailed, "The network could not verify an encryption key. Tell your administrator.".into()),
        139 => (IntegrityCheckFailed, "The request failed the network's integrity check. Tell your administrator.".into()),
        140 => (CannotDecrypt, "The network could not decrypt the request. Tell your administrator.".into()),
        141 => (DispatcherUnknown, "The network does not know your desk: its authorisation is missing or has lapsed.".into()),
        143 => (ForcedAnswerNotAllowed, format!("{user} may not force an automatic answer.")),
        144 => (CalleeNotAllowed, format!("{user} may not call {target}.")),
        145 => (RecipientUnclear, "The network could not tell which radio the request is for.".into()),
        151 => (CallBackNotAllowed, "The network does not allow you to ask for a call-back.".into()),
        152 => (CallBackCancelNotAllowed, "The network does not allow you to cancel a call-back.".into()),
        154 => (ListeningNotAllowed, "The network does not allow you to listen to a radio.".into()),
        155 => (GroupChangeNotAllowed, format!("The network does not allow you to change the selected group of {user}.")),
        157 => (GroupRequestNotAllowed, "The network does not allow you to request group calls.".into()),
        158 => (PrivateRequestNotAllowed, "The network does not allow you to request private calls.".into()),
        163 => (NoSuchGroup, format!("The network has no group {target}.")),
        164 => (TooManyAuthorisations, "You are signed in to the network on too many devices.".into()),
        167 => (PreconfiguredGroup, format!("{target} is for preconfigured use only, and takes no calls.")),
        192 => (RecipientUnclear, "The network could not tell whose position is asked for.".into()),
        193 => (LocatingNotAllowed, format!("The network does not allow you to locate {user}.")),
        _ => return None,
    })
}

/// Explains how a server that is older than Release 18 turns a location request down.
fn explain_old_network(status: u16) -> Option<Explanation> {
    let words = "This network cannot be asked for a position, which takes Release 18. \
        Positions still come with alerts, calls and talk.";
    matches!(status, 400 | 405 | 406 | 415 | 420 | 488 | 501 | 606)
        .then(|| (NotSupported, words.into()))
}

/// Explains a status (RFC 3261 21). A 404 or 480 is about the remote user only without a warning.
#[rustfmt::skip]
fn explain_status(status: u16, has_warning: bool, user: &str) -> Explanation {
    match status {
        404 | 480 if !has_warning => (NotRegistered, format!("{user} is not on the network. The radio may be off or out of coverage.")),
        410 | 604 => (NoSuchUser, format!("The network has no user {user}.")),
        486 | 600 => (Busy, format!("{user} is busy.")),
        603 => (Declined, "The request was declined.".into()),
        300..=399 => (Redirected, "The network wants the request sent elsewhere. Tell your administrator.".into()),
        401 | 407 => (CredentialsRefused, "The network did not accept your desk's SIP credentials. Tell your administrator.".into()),
        403 => (Forbidden, "The network does not allow this request.".into()),
        400 | 416 | 484 | 485 => (NotUnderstood, "The network could not understand the request. Tell your administrator.".into()),
        405 | 406 | 415 | 420 | 488 | 501 | 606 => (NotSupported, format!("The network or the radio of {user} does not support this request.")),
        413 | 513 => (TooLarge, "The request is too large for the network. Tell your administrator.".into()),
        482 | 483 => (RoutingFailed, "The network could not route the request. Tell your administrator.".into()),
        500 | 503 => (NetworkUnavailable, "The network is overloaded or has a fault. Try again shortly.".into()),
        _ if status / 100 == 5 => (NetworkError, "The network failed to handle the request.".into()),
        _ => (Rejected, "The network turned the request down.".into()),
    }
}
