//! Who is in a group call: the conference event package (TS 24.379 10.1.3, RFC 4575).

use std::collections::BTreeSet;

use shared::McpttId;

use crate::{
    Envelope, Outgoing, ReadError, Sender, info,
    xml::{self, Element, Limits},
};

pub const EVENT: &str = "conference";
pub const MEDIA_TYPE: &str = "application/conference-info+xml";
const NAMESPACE: &str = "urn:ietf:params:xml:ns:conference-info";
const LIMITS: Limits = Limits { bytes: 1024 * 1024, depth: 32, nodes: 65_536 };
const MAX_PARTICIPANTS: usize = 10_000;
/// The states of an endpoint that does not hear the call, or not yet (RFC 4575 5.7.3).
const ABSENT: [&str; 6] =
    ["pending", "dialing-out", "dialing-in", "alerting", "disconnecting", "disconnected"];

/// The participants of one call, as the notifications of one subscription have told them.
#[derive(Default)]
pub struct Roster {
    version: Option<u32>,
    users: BTreeSet<McpttId>,
}

/// Why a notification leaves the participants unknown, so that they have to be asked for anew.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Gap {
    #[error("an earlier notification is missing")]
    Missed,
    #[error(transparent)]
    Unreadable(#[from] ReadError),
}

/// Writes the SUBSCRIBE, which goes to the call's session identity.
pub fn subscription(sender: &Sender, group: &McpttId) -> Outgoing {
    Outgoing::for_server(sender, info::part([info::identity("mcptt-request-uri", group)]))
}

/// Reads a call's session identity from the `Contact` of its INVITE or 200 (RFC 4579 3.3).
pub fn session_identity(contact: &str) -> Option<shared::SipUri> {
    let (uri, parameters) = match contact.split_once('<') {
        Some((_, bracketed)) => bracketed.split_once('>')?,
        None => contact.split_once(';')?,
    };
    let is_focus = parameters.split(';').any(|it| it.trim().eq_ignore_ascii_case("isfocus"));
    uri.trim().parse().ok().filter(|_| is_focus)
}

impl Roster {
    pub fn users(&self) -> &BTreeSet<McpttId> {
        &self.users
    }

    pub fn handle_notification(&mut self, envelope: &Envelope) -> Result<(), Gap> {
        let wrong = || ReadError::WrongDocument { expected: "conference-info" };
        let part = envelope.part(MEDIA_TYPE).ok_or_else(wrong)?;
        let root = xml::read(&part.bytes, part.media_type().parameter("charset"), LIMITS);
        let root = root.map_err(ReadError::from)?;
        if !root.is(NAMESPACE, "conference-info") {
            return Err(wrong().into());
        }
        let version = root.attribute("version").and_then(|it| it.trim().parse::<u32>().ok());
        match (state(&root), self.version.zip(version)) {
            ("partial", Some((known, version))) if version <= known => return Ok(()),
            ("partial", Some((known, version))) if version - known == 1 => {}
            ("partial", _) => return Err(Gap::Missed),
            _ => self.users.clear(),
        }
        self.version = version;
        for users in root.children_named(NAMESPACE, "users") {
            // A list that is not marked is whole (RFC 4575 4.4).
            if state(users) != "partial" {
                self.users.clear();
            }
            users.children_named(NAMESPACE, "user").for_each(|user| self.follow(user));
        }
        Ok(())
    }

    fn follow(&mut self, user: &Element) {
        let Some(Ok(id)) = user.attribute("entity").map(McpttId::parse_lenient) else { return };
        let is_absent = |endpoint: &Element| {
            let mut statuses = endpoint.children_named(NAMESPACE, "status");
            state(endpoint) == "deleted" || statuses.any(|it| ABSENT.contains(&it.text()))
        };
        let mut endpoints = user.children_named(NAMESPACE, "endpoint").peekable();
        if state(user) == "deleted" || endpoints.peek().is_some() && endpoints.all(is_absent) {
            self.users.remove(&id);
        } else if self.users.len() < MAX_PARTICIPANTS {
            self.users.insert(id);
        }
    }
}

fn state(element: &Element) -> &str {
    element.attribute("state").map_or("full", str::trim)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Notifies the roster of users that are each a name and an endpoint's status, and lists it.
    fn notify(
        roster: &mut Roster,
        state: &str,
        version: u32,
        users: &[(char, &str)],
    ) -> Result<String, Gap> {
        let user = |(name, status): &(char, &str)| match *status {
            "deleted" => format!("<user entity='sip:{name}@x.example' state='deleted'/>"),
            _ => format!(
                "<user entity='sip:{name}@x.example'><endpoint><status>{status}</status></endpoint></user>"
            ),
        };
        let users: String = users.iter().map(user).collect();
        let body = format!(
            "<conference-info xmlns='{NAMESPACE}' state='{state}' version='{version}'>\
             <users state='{state}'>{users}</users></conference-info>"
        );
        roster.handle_notification(&Envelope::open(MEDIA_TYPE, body.as_bytes()))?;
        Ok(roster.users().iter().map(|id| &id.short()[..1]).collect())
    }

    #[test]
    fn partial_notifications_count_only_in_the_order_of_their_versions() {
        let roster = &mut Roster::default();
        assert_eq!(notify(roster, "partial", 1, &[('a', "connected")]), Err(Gap::Missed));
        let all = [('a', "connected"), ('b', "on-hold"), ('c', "alerting")];
        assert_eq!(notify(roster, "full", 1, &all).unwrap(), "ab");
        let changes = [('a', "deleted"), ('c', "connected")];
        assert_eq!(notify(roster, "partial", 2, &changes).unwrap(), "bc");
        assert_eq!(notify(roster, "partial", 2, &[('b', "disconnected")]).unwrap(), "bc");
        assert_eq!(notify(roster, "partial", 3, &[('b', "disconnected")]).unwrap(), "c");
        assert_eq!(notify(roster, "partial", 5, &[]), Err(Gap::Missed));
    }

    #[test]
    fn only_a_focus_names_a_session() {
        let read = |contact| session_identity(contact).map(|uri| uri.to_string());
        assert_eq!(
            read("<sip:s1@x.example;gr=7>;+g.3gpp.mcptt; IsFocus").unwrap(),
            "sip:s1@x.example;gr=7"
        );
        assert_eq!(read("sip:s1@x.example;isfocus").unwrap(), "sip:s1@x.example");
        assert_eq!(read("<sip:isfocus@x.example>"), None);
    }
}
