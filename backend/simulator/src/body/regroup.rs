//! The body that makes or removes a regroup of groups (TS 24.379 F.7).

use std::collections::BTreeSet;

use roxmltree::Node;

use super::{BodyError, XML_DECLARATION, document, escape, text_of};
use crate::sip::{Identity, Request, multipart::Part};

const REGROUP_TYPE: &str = "application/vnd.3gpp.mcptt-regroup+xml";
const NAMESPACE: &str = "urn:3gpp:ns:preconfiguredRegroup:1.0";

/// What a desk's MESSAGE asks for.
pub(crate) enum Regroup {
    Create { uri: Identity, preconfigured: Identity, groups: BTreeSet<Identity> },
    CreateOfUsers,
    Remove { uri: Identity },
}

impl Regroup {
    /// Gives nothing for a request that has no such body.
    pub(crate) fn read(request: &Request) -> Result<Option<Self>, BodyError> {
        let document = match document(request, REGROUP_TYPE, (NAMESPACE, "mcpttregroup")) {
            Err(BodyError::Missing(_)) => return Ok(None),
            document => document?,
        };
        let texts = |parent: &'static str, name: &'static str| {
            let is_wanted = move |node: &Node| {
                node.has_tag_name((NAMESPACE, name))
                    && node.parent().is_some_and(|it| it.has_tag_name((NAMESPACE, parent)))
            };
            document.descendants().filter(is_wanted).map(text_of)
        };
        let identity = |parent, name| {
            let uri = texts(parent, name).next().and_then(|uri| Identity::parse(&uri));
            uri.ok_or(BodyError::Invalid(name))
        };
        let uri = identity("mcptt-regroup-uri", "mcptt-regroup-uri")?;
        let action = texts("mcpttregroup-Params", "regroup-action").next();
        Ok(Some(match action.as_deref() {
            Some("remove") => Self::Remove { uri },
            Some("create") if texts("users-for-regroup", "user").next().is_some() => {
                Self::CreateOfUsers
            }
            Some("create") => {
                let groups: Option<BTreeSet<_>> =
                    texts("groups-for-regroup", "group").map(|it| Identity::parse(&it)).collect();
                let groups = groups.filter(|groups| !groups.is_empty());
                Self::Create {
                    uri,
                    preconfigured: identity("preconfig-group-id", "preconfigured-group")?,
                    groups: groups.ok_or(BodyError::Invalid("groups-for-regroup"))?,
                }
            }
            _ => return Err(BodyError::Invalid("regroup-action")),
        }))
    }
}

/// Writes the document that announces a regroup of these groups or, without them, its removal.
pub(crate) fn write(
    uri: &Identity,
    preconfigured: &Identity,
    groups: Option<&BTreeSet<Identity>>,
) -> Part {
    let list = groups.map(|groups| {
        let entries: String =
            groups.iter().map(|group| format!("<group>{}</group>", escape(group))).collect();
        format!("<groups-for-regroup>{entries}</groups-for-regroup>")
    });
    let action = if list.is_some() { "create" } else { "remove" };
    let xml = format!(
        "{XML_DECLARATION}<mcpttregroup xmlns=\"{NAMESPACE}\"><mcpttregroup-Params>\
         <preconfig-group-id><preconfigured-group>{}</preconfigured-group></preconfig-group-id>\
         <mcptt-regroup-uri><mcptt-regroup-uri>{}</mcptt-regroup-uri></mcptt-regroup-uri>\
         {}<regroup-action>{action}</regroup-action></mcpttregroup-Params></mcpttregroup>",
        escape(preconfigured),
        escape(uri),
        list.unwrap_or_default(),
    );
    Part::new(REGROUP_TYPE, xml)
}
