//! Affiliation in PIDF (RFC 3863, TS 24.379 9.3.1).

use std::collections::BTreeSet;

use roxmltree::Node;

use super::{BodyError, XML_DECLARATION, document, escape, text_of};
use crate::{
    CallType,
    affiliation::{Device, GroupState, Standing},
    sip::{Identity, Request},
};

pub(crate) const PIDF_TYPE: &str = "application/pidf+xml";
pub(super) const PIDF_NAMESPACE: &str = "urn:ietf:params:xml:ns:pidf";
const MCPTT_NAMESPACE: &str = "urn:3gpp:ns:mcpttPresInfo:1.0";
const MCDATA_NAMESPACE: &str = "urn:3gpp:ns:mcdataPresInfo:1.0";

/// The groups, or the functional aliases, that a PUBLISH wants for one device.
pub(crate) struct Wish {
    pub(crate) user: Identity,
    pub(crate) client_id: String,
    pub(crate) wanted: BTreeSet<Identity>,
    pub(crate) p_id: Option<String>,
}

impl Wish {
    pub(crate) fn read(request: &Request) -> Result<Self, BodyError> {
        Self::read_as(request, MCPTT_NAMESPACE, ["affiliation", "group", "p-id"])
    }

    pub(crate) fn read_for_data(request: &Request) -> Result<Self, BodyError> {
        Self::read_as(request, MCDATA_NAMESPACE, ["affiliation", "group", "p-id"])
    }

    /// Reads a PUBLISH of the same shape in another extension of PIDF. The names are those of an
    /// entry, of the entry's URI and of the publication's ID.
    pub(super) fn read_as(
        request: &Request,
        namespace: &'static str,
        [entry, uri, p_id]: [&'static str; 3],
    ) -> Result<Self, BodyError> {
        let pidf = document(request, PIDF_TYPE, (PIDF_NAMESPACE, "presence"))?;
        let presence = pidf.root_element();
        let tuples: Vec<_> = children(presence, (PIDF_NAMESPACE, "tuple")).collect();
        let [tuple] = tuples[..] else { return Err(BodyError::NotOneTuple) };
        let wanted = children(tuple, (PIDF_NAMESPACE, "status"))
            .flat_map(|status| children(status, (namespace, entry)))
            .map(|entry| identity(entry, uri));
        Ok(Self {
            user: identity(presence, "entity")?,
            client_id: tuple.attribute("id").ok_or(BodyError::NotOneTuple)?.into(),
            wanted: wanted.collect::<Result<_, _>>()?,
            p_id: children(presence, (namespace, p_id)).next().map(text_of),
        })
    }
}

/// One tuple for each device, with its groups.
pub(crate) fn of_user(user: &Identity, devices: &[Device], p_id: Option<&str>) -> String {
    let mut content = String::new();
    for device in devices {
        let affiliations = device.groups.iter().map(|(group, standing)| {
            let status = match standing {
                Standing::Affiliating => "affiliating",
                Standing::Affiliated => "affiliated",
                Standing::Deaffiliating => "deaffiliating",
            };
            format!(r#"group="{}" status="{status}""#, escape(group))
        });
        content += &tuple(&device.client_id, affiliations);
    }
    if let Some(p_id) = p_id {
        content += &format!("<mp:p-id>{}</mp:p-id>", escape(p_id));
    }
    presence(user, &content)
}

/// One tuple for each affiliated member, with the devices that are affiliated, and then what
/// goes on in the group (TS 24.379 9.2.1.6).
pub(crate) fn of_group(
    group: &Identity,
    state: GroupState,
    members: &[(&Identity, Vec<&Device>)],
) -> String {
    let client = |device: &&Device| format!(r#"client="{}""#, escape(&device.client_id));
    let tuples = members.iter().map(|(user, devices)| tuple(user, devices.iter().map(client)));
    let mut content: String = tuples.collect();
    content += match state.status {
        CallType::Normal => "",
        CallType::ImminentPeril => "<mp:groupStatus>in-peril</mp:groupStatus>",
        CallType::Emergency => "<mp:groupStatus>emergency</mp:groupStatus>",
    };
    content += &format!(r#"<mp:additionalData groupCallOngoing="{}"/>"#, state.has_call);
    presence(group, &content)
}

fn presence(entity: &Identity, content: &str) -> String {
    format!(
        r#"{XML_DECLARATION}<presence xmlns="{PIDF_NAMESPACE}" xmlns:mp="{MCPTT_NAMESPACE}" entity="{}">{content}</presence>"#,
        escape(entity)
    )
}

/// Each affiliation is given as its attributes.
fn tuple(id: impl ToString, affiliations: impl Iterator<Item = String>) -> String {
    let status: String = affiliations.map(|it| format!("<mp:affiliation {it}/>")).collect();
    format!(r#"<tuple id="{}"><status>{status}</status></tuple>"#, escape(id))
}

fn children<'a, 'input>(
    parent: Node<'a, 'input>,
    name: (&'static str, &'static str),
) -> impl Iterator<Item = Node<'a, 'input>> {
    parent.children().filter(move |child| child.has_tag_name(name))
}

fn identity(element: Node, attribute: &'static str) -> Result<Identity, BodyError> {
    let uri = element.attribute(attribute).map(str::trim);
    uri.and_then(Identity::parse).ok_or(BodyError::NotAnIdentity(attribute))
}
