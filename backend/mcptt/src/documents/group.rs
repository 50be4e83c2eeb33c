//! The group document (TS 24.481 7.2): a group's name, members and use.

use super::{DocumentError, Notes, Party, descend, display_name, is_set, subject};
use crate::xml::Element;

pub(super) const NAMESPACE: &str = "urn:oma:xml:poc:list-service";
const NAMESPACES: &[&str] =
    &[NAMESPACE, "urn:ietf:params:xml:ns:resource-lists", "urn:3gpp:ns:mcpttGroupInfo:1.0"];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Group {
    pub party: Party,
    /// The members, or `None` if the document has no list: a server may keep it from the reader.
    pub members: Option<Vec<Party>>,
    pub preconfigured_only: bool,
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
    Ok(Group {
        party: Party { id, name: display_name(service, NAMESPACES) },
        members: (!find(&["list"]).is_empty()).then(|| notes.parties(entries)),
        preconfigured_only: is_set(service, NAMESPACES, "preconfigured-group-use-only")?,
    })
}
