//! Functional aliases in PIDF (TS 24.379 9A.3.1).

use super::{
    BodyError, XML_DECLARATION, document, escape,
    presence::{PIDF_NAMESPACE, PIDF_TYPE, Wish},
    text_of,
};
use crate::sip::{Identity, Request};

const NAMESPACE: &str = "urn:3gpp:ns:mcpttPresInfoFA:1.0";

/// A PUBLISH of the aliases that a user wants to hold.
pub(crate) struct Activation {
    pub(crate) wish: Wish,
    pub(crate) takes_over: bool,
}

impl Activation {
    /// Gives nothing for a PUBLISH whose PIDF has no element of the aliases' namespace.
    pub(crate) fn read(request: &Request) -> Result<Option<Self>, BodyError> {
        let Ok(pidf) = document(request, PIDF_TYPE, (PIDF_NAMESPACE, "presence")) else {
            return Ok(None);
        };
        if pidf.descendants().all(|node| node.tag_name().namespace() != Some(NAMESPACE)) {
            return Ok(None);
        }
        let take_over = pidf.descendants().find(|node| node.has_tag_name((NAMESPACE, "take-over")));
        let names = ["functionalAlias", "functionalAliasID", "p-id-fa"];
        Ok(Some(Self {
            wish: Wish::read_as(request, NAMESPACE, names)?,
            takes_over: matches!(take_over.map(text_of).as_deref(), Some("true" | "1")),
        }))
    }
}

/// Writes the aliases that a user's client holds, and those that it is `offered` to take over.
pub(crate) fn of_user(
    user: &Identity,
    client_id: Option<&str>,
    held: &[&Identity],
    offered: &[Identity],
    p_id: Option<&str>,
) -> String {
    let held = held.iter().map(|alias| entry(alias, "", "activated"));
    let offered = offered.iter().map(|alias| entry(alias, "", "take-over-possible"));
    let tuple = client_id.map(|id| tuple(id, &held.chain(offered).collect::<String>()));
    let p_id = p_id.map(|p_id| format!("<fa:p-id-fa>{}</fa:p-id-fa>", escape(p_id)));
    presence(user, &[tuple, p_id].into_iter().flatten().collect::<String>())
}

/// Writes a tuple for each holder of an alias.
pub(crate) fn of_alias(alias: &Identity, holders: &[&Identity]) -> String {
    let holder = |user: &&Identity| {
        tuple(user, &entry(alias, &format!(r#" user="{}""#, escape(user)), "activated"))
    };
    presence(alias, &holders.iter().map(holder).collect::<String>())
}

fn presence(entity: &Identity, content: &str) -> String {
    format!(
        r#"{XML_DECLARATION}<presence xmlns="{PIDF_NAMESPACE}" xmlns:fa="{NAMESPACE}" entity="{}">{content}</presence>"#,
        escape(entity)
    )
}

fn tuple(id: impl ToString, status: &str) -> String {
    format!(r#"<tuple id="{}"><status>{status}</status></tuple>"#, escape(id))
}

fn entry(alias: &Identity, attributes: &str, status: &str) -> String {
    let alias = escape(alias);
    format!(r#"<fa:functionalAlias functionalAliasID="{alias}"{attributes} status="{status}"/>"#)
}
