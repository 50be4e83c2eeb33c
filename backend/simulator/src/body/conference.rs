//! Writes who is in a group's call, as conference information (RFC 4575 5).

use super::{XML_DECLARATION, escape};
use crate::sip::Identity;

pub(crate) const CONFERENCE_TYPE: &str = "application/conference-info+xml";
const NAMESPACE: &str = "urn:ietf:params:xml:ns:conference-info";

/// Lists every participant.
pub(crate) fn full(group: &Identity, version: u32, participants: &[Identity]) -> String {
    document(group, version, "full", participants.iter().map(connected))
}

/// Lists those who have joined and those who have left since the version before.
pub(crate) fn partial(
    group: &Identity,
    version: u32,
    joined: &[&Identity],
    left: &[&Identity],
) -> String {
    let deleted = |user| format!(r#"<user entity="{}" state="deleted"/>"#, escape(user));
    let users = joined.iter().copied().map(connected).chain(left.iter().map(deleted));
    document(group, version, "partial", users)
}

fn connected(user: &Identity) -> String {
    let user = escape(user);
    format!(
        r#"<user entity="{user}" state="full"><endpoint entity="{user}"><status>connected</status></endpoint></user>"#
    )
}

fn document(
    group: &Identity,
    version: u32,
    state: &str,
    users: impl Iterator<Item = String>,
) -> String {
    let (group, users) = (escape(group), users.collect::<String>());
    format!(
        r#"{XML_DECLARATION}<conference-info xmlns="{NAMESPACE}" entity="{group}" state="{state}" version="{version}"><users state="{state}">{users}</users></conference-info>"#
    )
}
