//! One status for a desk, from its registration and its service authorisation.

use shared::{NetworkStatus, Registration};
use sip::Published;

/// The start of the simulator's `Server` header.
const SIMULATOR: &str = "mcptt-dispatch-simulator";

/// Works out a desk's status. `authorisation` is `None` for a desk without an access token.
pub(super) fn combine(
    before: &NetworkStatus,
    registration: &sip::Registration,
    authorisation: Option<&Published>,
) -> NetworkStatus {
    let simulated = match registration {
        sip::Registration::Registered { server, .. } => {
            server.as_ref().is_some_and(|server| server.starts_with(SIMULATOR))
        }
        _ => before.simulated,
    };
    let (registration, registration_error) = match (registration, authorisation) {
        (sip::Registration::Registering, _) => (Registration::Registering, None),
        (sip::Registration::Retrying { error }, _) => (Registration::Retrying, Some(error.clone())),
        (sip::Registration::Failed { error }, _) => (Registration::Failed, Some(error.clone())),
        (_, None | Some(Published::Active)) => (Registration::Registered, None),
        (_, Some(Published::Pending)) => (Registration::Authorising, None),
        (_, Some(Published::Retrying { error })) => {
            (Registration::Retrying, Some(format!("service authorisation failed: {error}")))
        }
        (_, Some(Published::Refused { status, warnings })) => {
            (Registration::Failed, Some(refusal(*status, warnings.iter().map(String::as_str))))
        }
    };
    NetworkStatus { registration, registration_error, simulated }
}

pub(super) fn refusal<'a>(status: u16, warnings: impl Iterator<Item = &'a str>) -> String {
    let warning = mcptt::warning_number(warnings).map(|number| format!(", warning {number}"));
    let answer = format!("SIP {status}{}", warning.unwrap_or_default());
    format!("the MCPTT server refused service authorisation with this access token ({answer})")
}
