//! Writes mcptt-info in the several forms that mean the same, as radios of different makes do.

use super::{
    INFO_TYPE, Info, RESOURCE_LISTS_NAMESPACE, RESOURCE_LISTS_TYPE, XML_DECLARATION, escape,
    info::NAMESPACE,
};
use crate::sip::{Identity, Request, multipart};

/// No part can hold it at the start of a line: every value in them is a URI or a keyword.
const BOUNDARY: &str = "simulated-boundary";

#[derive(Clone, Copy)]
pub(crate) struct Form {
    /// The namespace prefix, or nothing for the default namespace.
    prefix: &'static str,
    /// White space around values, `1` for true, and an element of the maker's own.
    loose: bool,
    /// An outcome follows a resource list in a multipart body, with a quoted boundary.
    multipart: bool,
}

impl Form {
    /// The form of the radio at this place in the network's list. Eight in a row all differ.
    pub(crate) fn nth(place: usize) -> Self {
        Self {
            multipart: place & 1 != 0,
            prefix: if place & 2 != 0 { "mcptt" } else { "" },
            loose: place & 4 != 0,
        }
    }

    pub(crate) fn attach_outcome(self, message: Request, info: &Info, to: &Identity) -> Request {
        let info = self.write(info);
        if !self.multipart {
            return message.with_body(INFO_TYPE, info.into_bytes());
        }
        let list = format!(
            r#"<resource-lists xmlns="{RESOURCE_LISTS_NAMESPACE}"><list><entry uri="{}"/></list></resource-lists>"#,
            escape(to)
        );
        let parts = [(RESOURCE_LISTS_TYPE, list.as_str()), (INFO_TYPE, &info)];
        message.with_body(
            &format!(r#"multipart/mixed; boundary="{BOUNDARY}""#),
            multipart::join(BOUNDARY, &parts),
        )
    }

    pub(crate) fn attach_offer(self, invite: Request, sdp: &str, info: &Info) -> Request {
        let parts = [("application/sdp", sdp), (INFO_TYPE, &self.write(info))];
        invite.with_body(
            &format!("multipart/mixed;boundary={BOUNDARY}"),
            multipart::join(BOUNDARY, &parts),
        )
    }

    /// The children of `mcptt-Params` keep the schema's order.
    fn write(self, info: &Info) -> String {
        let mut parameters = String::new();
        if let Some(session_type) = info.session_type {
            parameters += &self.value("session-type", session_type);
        }
        for (name, identity) in [
            ("mcptt-request-uri", &info.request_uri),
            ("mcptt-calling-user-id", &info.calling_user),
            ("mcptt-called-party-id", &info.called_party),
            ("mcptt-calling-group-id", &info.calling_group),
        ] {
            if let Some(identity) = identity {
                parameters += &self.content(name, "mcpttURI", &identity.to_string());
            }
        }
        parameters += &self.element("anyExt", "", &self.extensions(info));
        let namespace = match self.prefix {
            "" => format!(r#" xmlns="{NAMESPACE}""#),
            prefix => format!(r#" xmlns:{prefix}="{NAMESPACE}""#),
        };
        let parameters = self.element("mcptt-Params", "", &parameters);
        let root = self.element("mcpttinfo", &namespace, &parameters);
        format!("{XML_DECLARATION}{root}")
    }

    fn extensions(self, info: &Info) -> String {
        let mut extensions = String::new();
        if self.loose {
            extensions += r#"<battery xmlns="urn:example:radio-maker">82</battery>"#;
        }
        if let Some((kind, placed)) = info.outcome {
            let outcome = if placed { "success" } else { "fail" };
            extensions += &self.value("response-type", &format!("{}-response", kind.procedure()));
            extensions += &self.value("remotely-initiated-call-outcome", outcome);
        }
        if info.remotely_initiated {
            let yes = if self.loose { "1" } else { "true" };
            extensions += &self.content("remotely-initiated-call-request-ind", "mcpttBoolean", yes);
        }
        extensions
    }

    /// An element of the schema's `contentType`, not encrypted.
    fn content(self, name: &str, kind: &str, text: &str) -> String {
        self.element(name, r#" type="Normal""#, &self.value(kind, text))
    }

    fn value(self, name: &str, text: &str) -> String {
        self.element(name, "", &escape(text))
    }

    fn element(self, name: &str, attributes: &str, inner: &str) -> String {
        let name = match self.prefix {
            "" => name.into(),
            prefix => format!("{prefix}:{name}"),
        };
        let space = if self.loose { "\r\n  " } else { "" };
        format!("<{name}{attributes}>{space}{inner}{space}</{name}>")
    }
}
