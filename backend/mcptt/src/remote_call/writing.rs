//! The MESSAGEs that a desk sends, for the participating function.

use shared::{Errand, McpttId, Order, Timestamp};

use super::{Asked, COMMENCEMENT, ElementNames, PRIORITY, Renamed, SPELLINGS, Spelling, mode};
use crate::{Outgoing, Sender, info, multipart::Part, xml::Element};

/// Writes the MESSAGE for an order, unless it is to locate or to listen. `now` is the time that a call-back request states.
pub fn remote_call_request(
    order: &Order,
    sender: &Sender,
    names: ElementNames,
    now: Timestamp,
) -> Outgoing {
    let Some(spelling) = Spelling::of(order) else { return alert_cancellation(order, sender) };
    let mut extensions = vec![info::plain("request-type", &format!("{}-request", spelling.stem))];
    if order.errand.kind().is_call() {
        extensions.push(info::plain("notify-remote-user", &order.notify.to_string()));
    }
    if let Some(priority) = &order.priority {
        extensions.extend(PRIORITY.elements(names, priority.as_str()));
    }
    if let Some(commencement) = order.errand.commencement() {
        extensions.extend(COMMENCEMENT.elements(names, mode(commencement)));
    }
    if let Some(urgency) = order.errand.urgency() {
        extensions.push(info::plain("urgency-ind", urgency.as_str()));
        extensions.push(info::plain("time-of-request", &time_of_request(now)));
    }
    spelling.message(order, sender, extensions)
}

/// Writes `YYYY-MM-DDThh:mm:ss` in UTC: TS 24.379 F.1.3 leaves no room for a fraction or a zone.
fn time_of_request(now: Timestamp) -> String {
    now.to_string().split('.').next().unwrap_or_default().to_owned()
}

/// Writes the response to another client's request, or `None` for a kind that has no response.
pub fn response(Asked(order): &Asked, sender: &Sender, succeeded: bool) -> Option<Outgoing> {
    let spelling = Spelling::of(order)?;
    let verdict = if succeeded { "success" } else { "fail" };
    let mut extensions = vec![info::plain("response-type", &format!("{}-response", spelling.stem))];
    extensions.extend(spelling.outcome.map(|name| info::plain(name, verdict)));
    Some(spelling.message(order, sender, extensions))
}

/// Writes the cancel of another user's alert (TS 24.379 12.1.1.2). It goes to the group, and has no
/// recipient.
fn alert_cancellation(order: &Order, sender: &Sender) -> Outgoing {
    let group = match &order.errand {
        Errand::AlertCancel { group } => Some(info::identity("mcptt-request-uri", group)),
        _ => None,
    };
    let rest = [
        info::boolean("alert-ind", false),
        info::identity("originated-by", &order.remote_user),
        info::string("mcptt-client-id", &sender.client_id),
    ];
    Outgoing::for_client(sender, info::part(group.into_iter().chain(rest)))
}

impl Spelling {
    fn of(order: &Order) -> Option<&'static Self> {
        SPELLINGS.iter().find(|spelling| spelling.kind == order.errand.kind())
    }

    fn message(&self, order: &Order, sender: &Sender, extensions: Vec<Element>) -> Outgoing {
        let target = self.target.zip(order.errand.target());
        let target = target.map(|((element, _), target)| info::identity(element, target));
        let rest =
            [info::string("mcptt-client-id", &sender.client_id), info::extensions(extensions)];
        let parts =
            [info::part(target.into_iter().chain(rest)), recipient_list([&order.remote_user])];
        Outgoing::for_client(sender, Vec::from(parts))
    }
}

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

/// Writes a recipient list (RFC 5366). Only a location request may have more than one user in it.
pub(crate) fn recipient_list<'a>(users: impl IntoIterator<Item = &'a McpttId>) -> Part<'static> {
    resource_list(users.into_iter().map(McpttId::as_str)).with_disposition("recipient-list")
}

pub(crate) fn resource_list<'a>(uris: impl IntoIterator<Item = &'a str>) -> Part<'static> {
    let element = |name| Element::new("urn:ietf:params:xml:ns:resource-lists", name);
    let entries = uris.into_iter().map(|uri| element("entry").with_attribute("uri", uri));
    let list = element("list").with_children(entries);
    let document = element("resource-lists").with_child(list).to_document();
    Part::new("application/resource-lists+xml", document.into_bytes())
}
