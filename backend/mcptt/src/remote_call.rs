//! The request that a radio place a call, and the radio's report of how that went
//! (TS 24.379 10.1.5.2 for a group call, 11.1.7.2 for a private one).

use serde::Deserialize;
use shared::{Call, Commencement, Kind, McpttId, Order};

use crate::{
    Outgoing, Sender,
    incoming::excerpt,
    info::{self, BadParameter, Info},
    multipart::{self, Part},
    xml::Element,
};

/// The spelling of the priority and commencement elements, which were renamed between the change
/// request and Release 18. A radio ignores a name that it does not know, and so loses the value.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ElementNames {
    #[default]
    Both,
    Published,
    Draft,
}

/// A radio's report. It names no request, so these fields are all that there is to match on.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Outcome {
    pub kind: Kind,
    pub dispatcher: Option<McpttId>,
    pub remote_user: McpttId,
    /// `None` only where the report names none: an unreadable target makes it no outcome at all.
    pub target: Option<McpttId>,
    pub verdict: Verdict,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Verdict {
    /// The radio placed the call, which is not to say that anyone answered.
    Success,
    Fail,
    /// The start of the value, on one line. Empty if the report has none.
    Unrecognised(String),
}

/// The MESSAGE for the participating function.
pub fn remote_call_request(order: &Order, sender: &Sender, names: ElementNames) -> Outgoing {
    let (target_element, request_type) = match order.call {
        Call::Group { .. } => ("mcptt-request-uri", "remotely-initiated-group-call-request"),
        Call::Private { .. } => {
            ("mcptt-called-party-id", "remotely-initiated-private-call-request")
        }
    };
    let mut extensions = vec![
        info::plain("request-type", request_type),
        info::plain("notify-remote-user", &order.notify.to_string()),
    ];
    if let Some(priority) = &order.priority {
        extensions.extend(PRIORITY.elements(names, priority.as_str()));
    }
    if let Some(commencement) = order.call.commencement() {
        extensions.extend(COMMENCEMENT.elements(names, mode(commencement)));
    }
    let info = info::part([
        info::identity(target_element, order.call.target()),
        info::string("mcptt-client-id", &sender.client_id),
        info::extensions(extensions),
    ]);
    Outgoing::for_client(sender, multipart::write(&[info, recipient_list(&order.remote_user)]))
}

impl Outcome {
    /// `None` if the body is about something else.
    pub(crate) fn read(info: &Info) -> Result<Option<Self>, BadParameter> {
        let (kind, target_element) = match info.value("response-type")? {
            Some("remotely-initiated-group-call-response") => {
                (Kind::Group, "mcptt-calling-group-id")
            }
            Some("remotely-initiated-private-call-response") => {
                (Kind::Private, "mcptt-called-party-id")
            }
            _ => return Ok(None),
        };
        let verdict = match info.value("remotely-initiated-call-outcome")? {
            Some("success") => Verdict::Success,
            Some("fail") => Verdict::Fail,
            other => Verdict::Unrecognised(excerpt(other.unwrap_or_default())),
        };
        let caller = "mcptt-calling-user-id";
        Ok(Some(Self {
            kind,
            dispatcher: info.identity("mcptt-request-uri")?,
            remote_user: info.identity(caller)?.ok_or(BadParameter::Missing(caller))?,
            target: info.identity(target_element)?,
            verdict,
        }))
    }
}

struct Renamed {
    published: &'static str,
    draft: &'static str,
}

const PRIORITY: Renamed = Renamed {
    published: "ric-app-level-priority",
    draft: "remotely-initiated-call-application-level-priority",
};
const COMMENCEMENT: Renamed = Renamed {
    published: "ric-commencement-mode",
    draft: "remotely-initiated-call-commencement-mode",
};

impl Renamed {
    fn elements(&self, names: ElementNames, value: &str) -> Vec<Element> {
        let spellings: &[&str] = match names {
            ElementNames::Both => &[self.published, self.draft],
            ElementNames::Published => &[self.published],
            ElementNames::Draft => &[self.draft],
        };
        spellings.iter().map(|name| info::plain(name, value)).collect()
    }
}

fn mode(commencement: Commencement) -> &'static str {
    match commencement {
        Commencement::Auto => "auto-mode",
        Commencement::Manual => "manual-mode",
        Commencement::ForceAuto => "force-auto-mode",
    }
}

/// RFC 5366. The server refuses a list of any length but one.
pub(crate) fn recipient_list(user: &McpttId) -> Part<'static> {
    let element = |name| Element::new("urn:ietf:params:xml:ns:resource-lists", name);
    let list = element("list").with_child(element("entry").with_attribute("uri", user.as_str()));
    let document = element("resource-lists").with_child(list).to_document();
    Part::new("application/resource-lists+xml", document.into_bytes())
        .with_disposition("recipient-list")
}
