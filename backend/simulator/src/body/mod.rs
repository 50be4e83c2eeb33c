//! The bodies of MCPTT and MCData, and the forms in which radios write them.

pub(crate) mod aliases;
pub(crate) mod conference;
pub(crate) mod data_info;
pub(crate) mod documents;
mod form;
mod info;
pub(crate) mod location;
pub(crate) mod presence;
pub(crate) mod regroup;
pub(crate) mod short_data;

use roxmltree::{Document, Node, ParsingOptions};

pub(crate) use form::Form;
pub use info::Urgency;
pub(crate) use info::{AliasQuery, Detour, Info, Procedure};

use crate::sip::{Identity, Request, multipart};

pub(crate) const XML_DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n";
pub(crate) const INFO_TYPE: &str = "application/vnd.3gpp.mcptt-info+xml";
/// The `forwarding-reason` of a call that its callee forwards.
pub(crate) const BY_HAND: &str = "manual-input";
const RESOURCE_LISTS_TYPE: &str = "application/resource-lists+xml";
const RESOURCE_LISTS_NAMESPACE: &str = "urn:ietf:params:xml:ns:resource-lists";
const POC_SETTINGS_TYPE: &str = "application/poc-settings+xml";
const POC_SETTINGS_NAMESPACE: &str = "urn:oma:params:xml:ns:poc:poc-settings";
const MCS_SETTINGS_NAMESPACE: &str = "urn:3gpp:mcsSettings:1.0";
const FILTER_TYPE: &str = "application/simple-filter+xml";
const FILTER_NAMESPACE: &str = "urn:ietf:params:xml:ns:simple-filter";

/// The parser recurses, so this bounds its stack as well as its memory.
const MAX_NODES: u32 = 200;

#[derive(Debug, thiserror::Error)]
pub(crate) enum BodyError {
    #[error("the {0} body is missing")]
    Missing(&'static str),
    #[error("the {0} body is not well-formed XML of a modest size")]
    NotXml(&'static str),
    #[error("the {0} body has the wrong root element or namespace")]
    WrongRoot(&'static str),
    #[error("{0} is not a SIP URI")]
    NotAnIdentity(&'static str),
    #[error("{0} is missing, or is not as the standard has it")]
    Invalid(&'static str),
    #[error("the PIDF body must have one tuple, with an id")]
    NotOneTuple,
    #[error("a value is encrypted")]
    Encrypted,
}

/// The users in the request's resource list.
pub(crate) fn recipients(request: &Request) -> Result<Vec<Identity>, BodyError> {
    let users: Option<_> = entries(request)?.iter().map(|uri| Identity::parse(uri)).collect();
    users.ok_or(BodyError::NotAnIdentity("an entry of the resource list"))
}

/// The URIs in the request's resource list (RFC 5366): none, if it has no list.
pub(crate) fn entries(request: &Request) -> Result<Vec<String>, BodyError> {
    let root = (RESOURCE_LISTS_NAMESPACE, "resource-lists");
    match document(request, RESOURCE_LISTS_TYPE, root) {
        Err(BodyError::Missing(_)) => Ok(Vec::new()),
        lists => Ok(lists?
            .descendants()
            .filter(|node| node.has_tag_name((RESOURCE_LISTS_NAMESPACE, "entry")))
            .map(|entry| entry.attribute("uri").unwrap_or_default().trim().into())
            .collect()),
    }
}

/// Checks that the request carries service settings (RFC 4354) with an answer mode, and tells
/// whether they select a user profile.
pub(crate) fn selects_profile(request: &Request) -> Result<bool, BodyError> {
    let settings = document(request, POC_SETTINGS_TYPE, (POC_SETTINGS_NAMESPACE, "poc-settings"))?;
    let text = |name| settings.descendants().find(|node| node.has_tag_name(name)).map(text_of);
    match text((POC_SETTINGS_NAMESPACE, "answer-mode")).as_deref() {
        Some("automatic" | "manual") => {
            Ok(text((MCS_SETTINGS_NAMESPACE, "user-profile-index")).is_some())
        }
        _ => Err(BodyError::Invalid("answer-mode")),
    }
}

/// Whether a SUBSCRIBE has the filter that marks it as a group's (TS 24.379 9.3.2.2).
pub(crate) fn has_group_filter(request: &Request) -> Result<bool, BodyError> {
    let filter = match document(request, FILTER_TYPE, (FILTER_NAMESPACE, "filter-set")) {
        Err(BodyError::Missing(_)) => return Ok(false),
        filter => filter?,
    };
    let mut includes =
        filter.descendants().filter(|it| it.has_tag_name((FILTER_NAMESPACE, "include")));
    Ok(includes.any(|include| text_of(include).contains("groupCallOngoing")))
}

fn document<'a>(
    request: &'a Request,
    media_type: &'static str,
    root: (&str, &str),
) -> Result<Document<'a>, BodyError> {
    let bytes = multipart::find(&request.headers, &request.body, media_type)
        .ok_or(BodyError::Missing(media_type))?;
    let options = ParsingOptions { nodes_limit: MAX_NODES, ..ParsingOptions::default() };
    let document = std::str::from_utf8(bytes.trim_ascii())
        .ok()
        .and_then(|text| Document::parse_with_options(text, options).ok())
        .ok_or(BodyError::NotXml(media_type))?;
    if !document.root_element().has_tag_name(root) {
        return Err(BodyError::WrongRoot(media_type));
    }
    Ok(document)
}

/// All the text inside an element, without the white space around it.
fn text_of(element: Node) -> String {
    let texts = element.descendants().filter(Node::is_text);
    let text: String = texts.filter_map(|node| node.text()).collect();
    text.trim().into()
}

/// Control characters, most of which XML cannot hold at all, become spaces.
pub(crate) fn escape(text: impl ToString) -> String {
    let text = text.to_string().replace(char::is_control, " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
