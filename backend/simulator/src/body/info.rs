//! The mcptt-info body (TS 24.379 F.1), as far as the simulator understands it.

use roxmltree::Document;

use super::{BodyError, INFO_TYPE, document, text_of};
use crate::sip::{Identity, Request};

pub(super) const NAMESPACE: &str = "urn:3gpp:ns:mcpttInfo:1.0";

#[derive(Clone, Default)]
pub(crate) struct Info {
    pub(crate) access_token: Option<String>,
    pub(crate) session_type: Option<&'static str>,
    pub(crate) request_uri: Option<Identity>,
    pub(crate) calling_user: Option<Identity>,
    pub(crate) called_party: Option<Identity>,
    pub(crate) calling_group: Option<Identity>,
    pub(crate) client_id: Option<String>,
    /// Set in a request for a remotely initiated call.
    pub(crate) request: Option<CallKind>,
    pub(crate) notify: Option<bool>,
    pub(crate) priority: Option<String>,
    pub(crate) mode: Option<String>,
    /// Set in the outcome of one: whether the call was placed.
    pub(crate) outcome: Option<(CallKind, bool)>,
    /// Set in the INVITE of one.
    pub(crate) remotely_initiated: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CallKind {
    Group,
    Private,
}

impl CallKind {
    /// The start of its `request-type` and `response-type`.
    pub(super) fn procedure(self) -> &'static str {
        match self {
            Self::Group => "remotely-initiated-group-call",
            Self::Private => "remotely-initiated-private-call",
        }
    }

    fn of_request(request_type: &str) -> Option<Self> {
        let procedure = request_type.strip_suffix("-request")?;
        [Self::Group, Self::Private].into_iter().find(|kind| kind.procedure() == procedure)
    }
}

impl Info {
    /// Reads what a desk may send. The rest is for the server and the radios to set.
    pub(crate) fn read(request: &Request) -> Result<Self, BodyError> {
        let info = document(request, INFO_TYPE, (NAMESPACE, "mcpttinfo"))?;
        let mut protections = info.descendants().filter_map(|node| node.attribute("type"));
        if protections.any(|protection| protection == "Encrypted") {
            return Err(BodyError::Encrypted);
        }
        let text = |name| value(&info, name);
        let identity = |name| {
            let parse = |uri: String| Identity::parse(&uri).ok_or(BodyError::NotAnIdentity(name));
            text(name).map(parse).transpose()
        };
        Ok(Self {
            access_token: text("mcptt-access-token"),
            request_uri: identity("mcptt-request-uri")?,
            called_party: identity("mcptt-called-party-id")?,
            client_id: text("mcptt-client-id"),
            request: text("request-type").and_then(|name| CallKind::of_request(&name)),
            notify: text("notify-remote-user").map(|flag| flag == "true" || flag == "1"),
            // Release 18's name for each, then the name in the change request.
            priority: text("ric-app-level-priority")
                .or_else(|| text("remotely-initiated-call-application-level-priority")),
            mode: text("ric-commencement-mode")
                .or_else(|| text("remotely-initiated-call-commencement-mode")),
            ..Self::default()
        })
    }

    /// The body as the server passes it from `sender` to `recipient`, request and outcome alike.
    pub(crate) fn forwarded(self, sender: &Identity, recipient: &Identity) -> Self {
        let kind = self.request.or(self.outcome.map(|(kind, _)| kind));
        Self {
            calling_user: Some(sender.clone()),
            calling_group: self.request_uri.filter(|_| kind == Some(CallKind::Group)),
            request_uri: Some(recipient.clone()),
            ..self
        }
    }
}

fn value(info: &Document, name: &str) -> Option<String> {
    let mut elements = info.descendants();
    let element = elements.find(|node| node.has_tag_name((NAMESPACE, name)));
    element.map(text_of)
}
