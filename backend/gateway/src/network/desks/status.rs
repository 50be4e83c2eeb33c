//! One status for a desk, from its registration and its service authorisation.

use shared::{NetworkStatus, Registration};
use sip::Published;

use crate::network::envelope::Status;

/// The start of the simulator's `Server` header.
const SIMULATOR: &str = "mcptt-dispatch-simulator";

/// How a registered desk stands with the MCPTT server, and why if that is badly.
pub(super) type Standing = (Registration, Option<String>);

pub(super) fn combine(
    before: &NetworkStatus,
    registration: &sip::Registration,
    standing: Standing,
) -> NetworkStatus {
    let simulated = match registration {
        sip::Registration::Registered { server, .. } => {
            server.as_ref().is_some_and(|server| server.starts_with(SIMULATOR))
        }
        _ => before.simulated,
    };
    let (registration, registration_error) = match registration {
        sip::Registration::Registering => (Registration::Registering, None),
        sip::Registration::Retrying { error } => (Registration::Retrying, Some(error.clone())),
        sip::Registration::Failed { error } => (Registration::Failed, Some(error.clone())),
        sip::Registration::Registered { .. } => standing,
    };
    NetworkStatus { registration, registration_error, simulated, protection: None }
}

/// Gives the standing of a desk whose PUBLISH carries its access token or its CSK.
pub(super) fn of_authorisation(published: &Published) -> Standing {
    match (published, refusal(published)) {
        (_, Some(status)) => {
            let words = match status.is_about_keys() {
                true => "the MCPTT server wants a CSK, or refused the desk's",
                false => "the MCPTT server refused service authorisation with this access token",
            };
            (Registration::Failed, Some(format!("{words} ({status})")))
        }
        (Published::Retrying { error }, _) => {
            (Registration::Retrying, Some(format!("service authorisation failed: {error}")))
        }
        (Published::Active { .. }, _) => (Registration::Registered, None),
        _ => (Registration::Authorising, None),
    }
}

pub(super) fn refusal(published: &Published) -> Option<Status> {
    let Published::Refused { status, warnings } = published else { return None };
    Some(Status::read(*status, warnings.iter().map(String::as_str)))
}

/// Says why the server does not have the desk's answer mode, if it has answered and does not.
pub(super) fn why_unpublished(published: &Published) -> Option<String> {
    match published {
        Published::Retrying { error } => Some(error.clone()),
        other => refusal(other).map(|status| format!("the server refused it ({status})")),
    }
}
