//! What the response to a REGISTER means.

use std::time::Duration;

use sipx_sip::Address;

use crate::message::{leading_number, parse_address};
use crate::{Response, digest};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Outcome {
    Granted {
        seconds: u32,
        server: Option<String>,
    },
    /// RFC 3261 10.2.8.
    TooBrief {
        minimum: u32,
    },
    /// The registrar may think otherwise later.
    Refused {
        error: String,
        retry_after: Option<Duration>,
    },
    /// Asking again would not help, and could lock the account.
    Denied(String),
    Unanswered(String),
}

impl Outcome {
    pub(super) fn of(response: &Response, contact: &str, asked: u32, has_password: bool) -> Self {
        let refused = |error| Self::Refused { error, retry_after: response.retry_after() };
        match (response.status(), response.seconds("Min-Expires")) {
            (200..=299, _) => match granted_seconds(response, contact).unwrap_or(asked) {
                0 => refused("the registrar granted no time".to_owned()),
                seconds => {
                    Self::Granted { seconds, server: response.header("Server").map(str::to_owned) }
                }
            },
            (423, Some(minimum)) if minimum > asked => Self::TooBrief { minimum },
            (401 | 407, _) => {
                let challenges = digest::challenges(response);
                let fault = if !has_password {
                    "asks for a password, and this identity has none"
                } else if challenges.is_empty() {
                    "asks for a kind of authentication that is not supported"
                } else if challenges.iter().all(|challenge| challenge.stale) {
                    return refused(format!("the registrar calls every nonce stale ({response})"));
                } else {
                    "refused the user name or password"
                };
                Self::Denied(format!("the registrar {fault} ({response})"))
            }
            (403, _) if response.retry_after().is_none() => Self::Denied(format!(
                "the registrar refused this identity or its password ({response})"
            )),
            _ => refused(format!("the registrar answered {response}")),
        }
    }
}

/// RFC 3261 10.2.4: the 200 lists every device's binding, and only ours says how long we have.
/// Where a border controller has rewritten ours beyond recognition, any may be meant that does not
/// name another device. The shortest of those counts, because an early refresh does no harm.
fn granted_seconds(response: &Response, contact: &str) -> Option<u32> {
    let seconds = |it: Address| leading_number(str::from_utf8(it.param("expires")?).ok()?);
    let stated = response.seconds("Expires");
    if let Some(ours) = our_binding(response, contact) {
        return seconds(ours).or(stated);
    }
    let bindings = response.headers("Contact").filter_map(parse_address);
    let nameless = bindings.filter(|binding| binding.param("+sip.instance").is_none());
    nameless.filter_map(seconds).filter(|seconds| *seconds > 0).chain(stated).min()
}

pub(super) fn our_binding(response: &Response, contact: &str) -> Option<Address> {
    let ours = parse_address(contact)?;
    let bindings: Vec<_> = response.headers("Contact").filter_map(parse_address).collect();
    // Behind a NAT the registrar may rewrite our address. The instance or the user then tells.
    let is_rewritten = |binding: &&Address| match binding.param("+sip.instance") {
        Some(instance) => Some(instance) == ours.param("+sip.instance"),
        None => bindings.len() == 1 && binding.uri.user() == ours.uri.user(),
    };
    bindings
        .iter()
        .find(|binding| binding.uri.equivalent(&ours.uri))
        .or_else(|| bindings.iter().find(is_rewritten))
        .cloned()
}

/// The URIs that another process, since dead or replaced, registered for this very device. Where
/// the registrar rewrites addresses, they cannot be told from ours.
pub(super) fn former_bindings(response: &Response, contact: &str) -> Vec<String> {
    let Some(ours) = parse_address(contact) else { return Vec::new() };
    let instance = ours.param("+sip.instance");
    let bindings = response.headers("Contact").filter_map(parse_address);
    let (current, former): (Vec<_>, Vec<_>) = bindings
        .filter(|binding| instance.is_some() && binding.param("+sip.instance") == instance)
        .partition(|binding| binding.uri.equivalent(&ours.uri));
    if current.is_empty() {
        return Vec::new();
    }
    former.iter().map(|binding| binding.uri.to_string()).collect()
}
