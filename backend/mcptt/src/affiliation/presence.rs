//! The PIDF bodies of affiliation (TS 24.379 9.3.1), and the requests that carry them.

use shared::{AffiliationStatus, EntryKind, GroupCondition, McpttId};

pub use crate::pidf::MEDIA_TYPE;
use crate::{
    Envelope, Outgoing, ReadError, Sender, info,
    multipart::Part,
    pidf::{self, PIDF, is_id},
    xml::Element,
};

const MCPTT: &str = "urn:3gpp:ns:mcpttPresInfo:1.0";
const FILTER: &str = "urn:ietf:params:xml:ns:simple-filter";

/// What a NOTIFY says of a user or a group.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Presence {
    /// A user's devices. For a group, each stands for an affiliated member.
    pub devices: Vec<Device>,
    pub condition: Option<GroupCondition>,
    pub call_ongoing: bool,
    /// The `p-id` of the PUBLISH that this answers.
    pub publication_id: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Device {
    /// The client ID. In a group's presence, the member's MCPTT ID.
    pub id: String,
    /// Each group as the server spelt it: one that we cannot parse must still be published back.
    pub groups: Vec<(String, AffiliationStatus)>,
}

/// The whole list of groups for one device.
#[derive(Debug, Clone, PartialEq)]
pub struct GroupList {
    pub user: McpttId,
    pub device: String,
    pub groups: Vec<String>,
    pub publication_id: String,
}

/// The SIP layer adds `Event: presence`, `Accept` and `Expires` (TS 24.379 9.2.1.3, 9.2.1.6).
pub fn subscription(sender: &Sender, subject: &McpttId, kind: EntryKind) -> Outgoing {
    let filter = (kind == EntryKind::Group).then(group_filter);
    Outgoing::for_server(sender, Vec::from_iter([about(subject)].into_iter().chain(filter)))
}

/// The PUBLISH that replaces a device's list (TS 24.379 9.2.1.2).
pub fn publication(sender: &Sender, list: &GroupList) -> Outgoing {
    let parts = vec![about(&list.user), list.part(MCPTT)];
    Outgoing::for_server(sender, parts).publishing(list.groups.is_empty())
}

impl GroupList {
    /// Writes the list in the namespace of one service.
    pub(crate) fn part(&self, namespace: &str) -> Part<'static> {
        let affiliation =
            |group: &String| Element::new(namespace, "affiliation").with_attribute("group", group);
        let id = Element::new(namespace, "p-id").with_text(&self.publication_id);
        pidf::part(&self.user, &self.device, self.groups.iter().map(affiliation), id)
    }
}

impl Presence {
    /// Fails if the body is about anyone but `subject`.
    pub fn read(subject: &McpttId, envelope: &Envelope) -> Result<Self, ReadError> {
        let root = pidf::read(subject, envelope)?;
        let find = |name| root.descendants().find(|element| element.is(MCPTT, name));
        let ongoing = find("additionalData").and_then(|data| data.attribute("groupCallOngoing"));
        Ok(Self {
            devices: root.children_named(PIDF, "tuple").filter_map(Device::read).collect(),
            condition: match find("groupStatus").map(|status| status.text()) {
                Some("emergency") => Some(GroupCondition::Emergency),
                Some("in-peril") => Some(GroupCondition::ImminentPeril),
                _ => None,
            },
            call_ongoing: matches!(ongoing.map(str::trim), Some("true" | "1")),
            publication_id: find("p-id").map(|id| id.text().to_owned()),
        })
    }

    /// Gives the tuple that is named after `user` the name `id`, and tells whether there was one.
    /// Where a tuple has that name already, the other is left as it is.
    pub fn rename_device(&mut self, user: &McpttId, id: &str) -> bool {
        let is_taken = self.devices.iter().any(|device| device.id.eq_ignore_ascii_case(id));
        let bare = user.short().split('@').next();
        let is_users = |it: &&mut Device| is_id(&it.id, user) || bare == Some(&it.id);
        let device = self.devices.iter_mut().find(is_users).filter(|_| !is_taken);
        device.map(|device| id.clone_into(&mut device.id)).is_some()
    }
}

impl Device {
    pub fn status_of(&self, group: &McpttId) -> Option<AffiliationStatus> {
        let entries = self.groups.iter().filter(|(other, _)| is_id(other, group));
        entries.map(|(_, status)| *status).min()
    }

    /// What a new list must hold if the device is to lose nothing but `group`.
    pub(super) fn groups_except(&self, group: &McpttId) -> Vec<String> {
        let is_kept = |(other, status): &&(String, _)| {
            *status != AffiliationStatus::Deaffiliating && !is_id(other, group)
        };
        self.groups.iter().filter(is_kept).map(|(other, _)| other.clone()).collect()
    }

    fn read(tuple: &Element) -> Option<Self> {
        let read_group = |element: &Element| {
            let status = match element.attribute("status").map(str::trim) {
                Some("affiliated") => AffiliationStatus::Affiliated,
                Some("deaffiliating" | "deaffiliated") => AffiliationStatus::Deaffiliating,
                // What we do not understand does not count, and is not taken away either.
                _ => AffiliationStatus::Affiliating,
            };
            Some((element.attribute("group")?.trim().to_owned(), status))
        };
        let groups = tuple.descendants().filter(|it| it.is(MCPTT, "affiliation"));
        let id = tuple.attribute("id").map(str::trim).filter(|id| !id.is_empty())?;
        Some(Self { id: id.to_owned(), groups: groups.filter_map(read_group).collect() })
    }
}

fn about(subject: &McpttId) -> Part<'static> {
    info::part([info::identity("mcptt-request-uri", subject)])
}

/// The filter by which a server tells a group's subscription from a user's (TS 24.379 9.3.2.2).
fn group_filter() -> Part<'static> {
    let element = |name| Element::new(FILTER, name);
    let binding = |(prefix, urn)| {
        element("ns-binding").with_attribute("prefix", prefix).with_attribute("urn", urn)
    };
    let bindings = [("pidf", PIDF), ("mcpttPI10", MCPTT)].map(binding);
    let includes = ["groupStatus/@pidf:ModifiedBy", "additionalData/@pidf:groupCallOngoing"]
        .map(|path| element("include").with_text(&format!("//pidf:presence/pidf:{path}")));
    let filter = element("filter").with_attribute("id", "group");
    let set = element("filter-set")
        .with_child(element("ns-bindings").with_children(bindings))
        .with_child(filter.with_child(element("what").with_children(includes)));
    Part::new("application/simple-filter+xml", set.to_document().into_bytes())
}
