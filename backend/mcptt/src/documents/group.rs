//! The group document (TS 24.481 7.2): a group's name, members and use.

use std::collections::BTreeMap;

use shared::{McpttId, Safeguard, Safeguards};

use super::{
    DocumentError, Notes, Party, descend, display_name, first_text, is_set, subject, waived,
};
use crate::{incoming::excerpt, xml::Element};

pub(super) const NAMESPACE: &str = "urn:oma:xml:poc:list-service";
const NAMESPACES: &[&str] = &[
    NAMESPACE,
    "urn:ietf:params:xml:ns:resource-lists",
    "urn:ietf:params:xml:ns:common-policy",
    GROUP_INFO,
];
const GROUP_INFO: &str = "urn:3gpp:ns:mcpttGroupInfo:1.0";
const INVITE_MEMBERS: &str = "on-network-invite-members";
const SWITCHES: [(Safeguard, &str); 2] = [
    (Safeguard::Media, "protect-media"),
    (Safeguard::FloorControl, "protect-floor-control-signalling"),
];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Group {
    pub party: Party,
    /// The members, or `None` if the document has no list: a server may keep it from the reader.
    pub members: Option<Vec<Party>>,
    /// Whether a rule lets members read the list. Without one, a server lists only the reader.
    pub shows_members: bool,
    pub preconfigured_only: bool,
    /// Whether members join the group's call by themselves, and nobody is invited.
    pub is_chat: bool,
    /// The protection that the group's calls do without.
    pub waived: Safeguards,
    /// The words for each enhanced status that members can report (TS 24.481 7.2.2).
    pub statuses: BTreeMap<u32, String>,
}

impl Group {
    /// The one listed member, if the list may have been reduced to that reader.
    pub fn possible_reader(&self) -> Option<&McpttId> {
        match self.members.as_deref() {
            Some([only]) if !self.shows_members => Some(&only.id),
            _ => None,
        }
    }
}

pub(super) fn read(root: &Element, notes: &mut Notes) -> Result<Vec<Group>, DocumentError> {
    let services = descend(root, NAMESPACES, &["list-service"]);
    if services.is_empty() {
        return Err(DocumentError::Missing("list-service"));
    }
    services.into_iter().map(|service| group(service, notes)).collect()
}

fn group(service: &Element, notes: &mut Notes) -> Result<Group, DocumentError> {
    let uri = service.attribute("uri").ok_or(DocumentError::Missing("uri in list-service"))?;
    let id = subject("the uri of list-service", uri)?;
    let find = |path: &[&str]| descend(service, NAMESPACES, path);
    if !find(&["list", "external"]).is_empty() || !find(&["list", "entry-ref"]).is_empty() {
        notes.add(format!("Left out the members of {id} that stand in other documents."));
    }
    let entries = find(&["list", "entry"])
        .into_iter()
        .map(|entry| (entry.attribute("uri").unwrap_or_default(), display_name(entry, NAMESPACES)));
    let shows_members =
        |actions| is_set(actions, NAMESPACES, "on-network-allow-getting-member-list");
    let mut rules = find(&["ruleset", "rule", "actions"]).into_iter();
    Ok(Group {
        shows_members: rules.any(|actions| shows_members(actions) == Ok(true)),
        // Where the document is silent, the server's answer to an INVITE tells the type.
        is_chat: first_text(service, NAMESPACES, INVITE_MEMBERS).is_some()
            && is_set(service, NAMESPACES, INVITE_MEMBERS) == Ok(false),
        waived: waived(&[service], NAMESPACES, SWITCHES),
        statuses: statuses(service),
        party: Party { id, name: display_name(service, NAMESPACES) },
        members: (!find(&["list"]).is_empty()).then(|| notes.parties(entries)),
        preconfigured_only: is_set(service, NAMESPACES, "preconfigured-group-use-only")?,
    })
}

fn statuses(service: &Element) -> BTreeMap<u32, String> {
    let tables = service
        .descendants()
        .filter(|it| it.is(GROUP_INFO, "mcdata-enhanced-status-operational-values"));
    let read = |status: &Element| {
        let id = status.attribute("id").or_else(|| first_text(status, NAMESPACES, "id"))?;
        let words = descend(status, NAMESPACES, &["shortText", "langText"]).first()?.text();
        Some((id.trim().parse().ok()?, excerpt(words)))
    };
    tables.flat_map(|table| descend(table, NAMESPACES, &["status"])).filter_map(read).collect()
}
