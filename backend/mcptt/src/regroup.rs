//! The MESSAGEs that make and remove a regroup, and tell its members (TS 24.379 16.2.1, F.7).

use shared::{Cause, CauseCode, McpttId, Patch};

use crate::{
    Outgoing, ReadError, Sender, info,
    multipart::Part,
    xml::{self, Element, Limits},
};

pub(crate) const MEDIA_TYPE: &str = "application/vnd.3gpp.mcptt-regroup+xml";
const NAMESPACE: &str = "urn:3gpp:ns:preconfiguredRegroup:1.0";
/// The warning by which the network says that it has no such regroup (TS 24.379 4.4.2).
pub const UNKNOWN_GROUP: u16 = 163;

/// The network's word that a regroup has been made or removed.
#[derive(Debug, Clone, PartialEq)]
pub struct Notice {
    pub uri: McpttId,
    pub is_removal: bool,
    /// The list is empty for a regroup of users.
    pub groups: Vec<McpttId>,
    pub preconfigured_group: Option<McpttId>,
    pub made_by: Option<McpttId>,
}

pub fn creation(patch: &Patch, sender: &Sender) -> Outgoing {
    let groups = patch.groups.iter().map(|group| element("group").with_text(group.as_str()));
    message(patch, sender, Some(element("groups-for-regroup").with_children(groups)), "create")
}

pub fn removal(patch: &Patch, sender: &Sender) -> Outgoing {
    message(patch, sender, None, "remove")
}

/// Explains the refusal to make or remove a patch. `in_emergency` names its groups that we know to be in one.
pub fn refusal_cause(
    patch: &Patch,
    in_emergency: &[&str],
    status: u16,
    warning: Option<u16>,
) -> Cause {
    let name = &patch.name;
    let (code, message) = match (status, warning) {
        (_, Some(160)) => {
            (CauseCode::NotAllowed, format!("The network does not let this desk patch {name}."))
        }
        (_, Some(161)) => (
            CauseCode::NotAllowed,
            format!("The network does not let this desk remove the patch {name}."),
        ),
        (_, Some(UNKNOWN_GROUP)) => (
            CauseCode::NoSuchGroup,
            format!("The network lacks a group of {name}, or the preconfigured one."),
        ),
        (_, Some(169)) if in_emergency.is_empty() => {
            (CauseCode::InEmergency, format!("A group of {name} is in an emergency."))
        }
        (_, Some(169)) => (
            CauseCode::InEmergency,
            format!(
                "The network refuses while there is an emergency on {}.",
                in_emergency.join(" and ")
            ),
        ),
        (_, Some(148)) => (
            CauseCode::Patched,
            format!("A group of {name} is in another patch, and the network does not say which."),
        ),
        (480, _) => (
            CauseCode::Rejected,
            format!("A group of {name} refused the patch, and the network does not say which."),
        ),
        (405 | 415 | 488 | 501, _) => {
            (CauseCode::NotSupported, format!("This network cannot patch groups such as {name}."))
        }
        _ => (
            CauseCode::Rejected,
            format!("The network refused the request about the patch {name} (SIP {status})."),
        ),
    };
    Cause { code, message, sip_status: Some(status), warning }
}

impl Notice {
    pub(crate) fn read(part: &Part, made_by: Option<McpttId>) -> Result<Self, ReadError> {
        let root = xml::read(&part.bytes, part.media_type().parameter("charset"), Limits::MESSAGE)?;
        if root.descendants().any(info::is_encrypted) {
            return Err(ReadError::Encrypted);
        }
        // Each value is wrapped, and senders differ on how deep.
        let texts = |name| {
            let places = root.descendants().filter(move |it| it.is(NAMESPACE, name));
            places
                .flat_map(|it| [it].into_iter().chain(it.descendants()))
                .map(Element::text)
                .filter(|it| !it.is_empty())
        };
        let ids = |name| texts(name).filter_map(|it| McpttId::parse_lenient(it).ok());
        match (ids("mcptt-regroup-uri").next(), texts("regroup-action").next()) {
            (Some(uri), Some(action @ ("create" | "remove"))) => Ok(Self {
                uri,
                is_removal: action == "remove",
                groups: ids("groups-for-regroup").collect(),
                preconfigured_group: ids("preconfig-group-id").next(),
                made_by,
            }),
            _ => {
                Err(ReadError::WrongDocument { expected: "a regroup with its URI and its action" })
            }
        }
    }
}

fn message(patch: &Patch, sender: &Sender, list: Option<Element>, action: &str) -> Outgoing {
    let lender = patch
        .preconfigured_group
        .iter()
        .map(|it| element("preconfigured-group").with_text(it.as_str()));
    let parameters = element("mcpttregroup-Params")
        .with_child(element("preconfig-group-id").with_children(lender))
        .with_child(
            element("mcptt-regroup-uri")
                .with_child(element("mcptt-regroup-uri").with_text(patch.uri.as_str())),
        )
        .with_children(list)
        .with_child(element("regroup-action").with_text(action));
    let document = element("mcpttregroup").with_child(parameters).to_document();
    let info = info::part([info::string("mcptt-client-id", &sender.client_id)]);
    Outgoing::for_client(sender, vec![info, Part::new(MEDIA_TYPE, document.into_bytes())])
}

fn element(name: &str) -> Element {
    Element::new(NAMESPACE, name)
}
