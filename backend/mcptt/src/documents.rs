//! Reads user profiles and the service configuration (TS 24.484), and groups (TS 24.481).
//!
//! A fault in the ID of a document's user or group, or in a right or a priority, is an error. An
//! entry of a list that we cannot use, such as a `mailto:` member, is left out with a note.

mod group;
mod profile;
mod service;

use std::collections::HashSet;

use shared::{FileKind, InvalidUri, McpttId, Safeguard, Safeguards};

pub use self::{
    group::Group,
    profile::{MIRRORED_RIGHTS, Profile, mirror_rights},
    service::ServiceConfiguration,
};
use crate::{
    incoming::excerpt,
    xml::{self, Element, Limits, XmlError},
};

pub const LIMITS: Limits = Limits { bytes: 16 << 20, depth: 32, nodes: 500_000 };
const MAX_NOTES: usize = 10;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Document {
    Profile(Profile),
    /// The groups of a group document, of which there is at least one.
    Groups(Vec<Group>),
    ServiceConfiguration(ServiceConfiguration),
}

/// A user or a group, as a document mentions it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Party {
    pub id: McpttId,
    pub name: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reading {
    pub document: Document,
    /// Sentences on what was left out.
    pub notes: Vec<String>,
}

/// A fault in a document. Each message completes "The document …".
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum DocumentError {
    #[error(transparent)]
    Xml(#[from] XmlError),
    #[error(
        "is not an MCPTT user profile, group document or service configuration: its root element \
         or that element's namespace is another"
    )]
    UnknownKind,
    #[error("has no {0}")]
    Missing(&'static str),
    #[error("has \"{value}\" in {place}, which {reason}")]
    Invalid { place: &'static str, value: String, reason: String },
}

/// Reads a document, whose root element tells its kind. `charset` is the Content-Type's, if any.
pub fn read(bytes: &[u8], charset: Option<&str>) -> Result<Reading, DocumentError> {
    let root = xml::read(bytes, charset, LIMITS)?;
    let mut notes = Notes::default();
    let document = if root.is(profile::NAMESPACE, "mcptt-user-profile") {
        Document::Profile(profile::read(&root, &mut notes)?)
    } else if root.is(group::NAMESPACE, "group") {
        Document::Groups(group::read(&root, &mut notes)?)
    } else if root.is(service::NAMESPACE, "service-configuration-info") {
        Document::ServiceConfiguration(service::read(&root, &mut notes)?)
    } else {
        return Err(DocumentError::UnknownKind);
    };
    Ok(Reading { document, notes: notes.finish() })
}

impl Document {
    /// Forgets each member list that the server has reduced to the user who asked for it.
    pub fn forget_lists_of_only(&mut self, reader: &McpttId) {
        let Self::Groups(groups) = self else { return };
        for group in groups.iter_mut().filter(|group| group.possible_reader() == Some(reader)) {
            group.members = None;
        }
    }

    pub fn kind(&self) -> FileKind {
        match self {
            Self::Profile(_) => FileKind::UserProfile,
            Self::Groups(_) => FileKind::GroupDocument,
            Self::ServiceConfiguration(_) => FileKind::ServiceConfiguration,
        }
    }
}

#[derive(Default)]
struct Notes {
    kept: Vec<String>,
    dropped: usize,
}

impl Notes {
    fn add(&mut self, note: String) {
        if self.kept.len() < MAX_NOTES { self.kept.push(note) } else { self.dropped += 1 }
    }

    /// Collects the usable entries of a list, each once, from their IDs and names.
    fn parties<'a>(
        &mut self,
        entries: impl IntoIterator<Item = (&'a str, Option<String>)>,
    ) -> Vec<Party> {
        let (mut parties, mut seen) = (Vec::new(), HashSet::new());
        for (text, name) in entries {
            match McpttId::parse_lenient(text) {
                Ok(id) if seen.insert(id.clone()) => parties.push(Party { id, name }),
                Ok(_) => {}
                Err(fault) => self.add(format!("Left out \"{}\": an ID {fault}.", excerpt(text))),
            }
        }
        parties
    }

    fn finish(mut self) -> Vec<String> {
        if self.dropped > 0 {
            self.kept.push(format!("Left out {} more.", self.dropped));
        }
        self.kept
    }
}

/// Finds the elements at the end of a path, where each step may be in any of the namespaces.
fn descend<'a>(from: &'a Element, namespaces: &[&str], path: &[&str]) -> Vec<&'a Element> {
    path.iter().fold(vec![from], |parents, name| {
        let children = parents.into_iter().flat_map(Element::children);
        children.filter(|child| namespaces.iter().any(|it| child.is(it, name))).collect()
    })
}

fn first_text<'a>(from: &'a Element, namespaces: &[&str], name: &str) -> Option<&'a str> {
    descend(from, namespaces, &[name]).into_iter().map(Element::text).find(|it| !it.is_empty())
}

fn display_name(of: &Element, namespaces: &[&str]) -> Option<String> {
    first_text(of, namespaces, "display-name").map(str::to_owned)
}

/// Whether a boolean of this name is true, directly under `parent` or under its `anyExt`: releases
/// and servers differ on the place.
fn is_set(
    parent: &Element,
    namespaces: &[&str],
    name: &'static str,
) -> Result<bool, DocumentError> {
    let places = [&[name][..], &["anyExt", name]];
    let mut flags = places.into_iter().flat_map(|path| descend(parent, namespaces, path));
    flags.try_fold(false, |is_set, flag| match flag.text().to_ascii_lowercase().as_str() {
        "true" | "1" => Ok(true),
        "false" | "0" | "" => Ok(is_set),
        _ => Err(invalid(name, flag.text(), "must be true or false")),
    })
}

/// Lists the safeguards whose switches are there and say false. Any doubt leaves a safeguard on.
fn waived(
    parents: &[&Element],
    namespaces: &[&str],
    switches: [(Safeguard, &'static str); 2],
) -> Safeguards {
    let is_off = |name| {
        let places = parents.iter().flat_map(|parent| {
            [&[name][..], &["anyExt", name]].map(|path| descend(parent, namespaces, path))
        });
        let mut flags = places.flatten().peekable();
        flags.peek().is_some() && flags.all(|flag| matches!(flag.text(), "false" | "0"))
    };
    switches.into_iter().filter(|(_, name)| is_off(*name)).map(|(safeguard, _)| safeguard).collect()
}

fn subject(place: &'static str, text: &str) -> Result<McpttId, DocumentError> {
    McpttId::parse_lenient(text).map_err(|fault: InvalidUri| invalid(place, text, fault))
}

fn invalid(place: &'static str, value: &str, reason: impl ToString) -> DocumentError {
    DocumentError::Invalid { place, value: excerpt(value), reason: reason.to_string() }
}
