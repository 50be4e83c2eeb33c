//! The subscription to a group's keys, and its NOTIFYs (TS 24.481 6.3.13, 7.7).

use shared::{McpttId, Secret};

use crate::{
    Envelope, Outgoing, ReadError, Sender, info,
    xml::{self, Element, Limits},
};

pub const EVENT: &str = "xcap-diff";
pub const MEDIA_TYPE: &str = "application/xcap-diff+xml";
const GKTP: &str = "urn:3gpp:ns:mcpttGKTP:1.0";
/// Opening a key takes a pairing, so only a group's last keys count.
const MAX_KEYS: usize = 16;

/// Writes the SUBSCRIBE. The SIP layer adds `Event`, `Accept` and `Expires`.
pub fn subscription(sender: &Sender, group: &McpttId, access_token: Option<&Secret>) -> Outgoing {
    let token = access_token.map(|token| info::string("mcptt-access-token", token.expose()));
    let names = [
        info::identity("mcptt-request-uri", group),
        info::string("mcptt-client-id", &sender.client_id),
    ];
    // RFC 4825 6: the ID is one segment of the path.
    let id = group.as_str().replace('%', "%25").replace('/', "%2F").replace('?', "%3F");
    let selector = format!(
        "org.3gpp.MCPTT-GKTP/global/byGroupID/{id}/~~/group/list-service/mgktp:GKTPs?xmlns(mgktp={GKTP})"
    );
    let list = crate::remote_call::resource_list([selector.as_str()]);
    Outgoing::for_server(sender, vec![info::part(token.into_iter().chain(names)), list])
}

/// Reads the key messages in a NOTIFY, which are all that the group has. A body that says nothing
/// about keys gives `None`.
pub fn read(envelope: &Envelope) -> Result<Option<Vec<Vec<u8>>>, ReadError> {
    let wrong = ReadError::WrongDocument { expected: "a group's keys" };
    let Some(part) = envelope.part(MEDIA_TYPE) else {
        return envelope.check_whole().and(Err(wrong));
    };
    let root = xml::read(&part.bytes, part.media_type().parameter("charset"), Limits::MESSAGE)?;
    if root.children().next().is_none() {
        return Ok(None);
    }
    let is_list = |element: &&Element| {
        ["GMK-GKTPs", "on-network-regrouped-GKTPs"].iter().any(|name| element.is(GKTP, name))
    };
    let keys =
        root.descendants().filter(is_list).flat_map(|list| list.children_named(GKTP, "GKTP"));
    // One key that cannot be read must not cost the others.
    let mut messages = Vec::from_iter(
        keys.filter_map(|key| hex::decode(key.text().replace(char::is_whitespace, "")).ok()),
    );
    Ok(Some(messages.split_off(messages.len().saturating_sub(MAX_KEYS))))
}
