//! Service authorisation: the PUBLISH that proves who uses a registered client (TS 24.379 7.2.2).

use shared::Secret;

use crate::{Envelope, Outgoing, Sender, info, multipart::Part, xml::Element};

/// Writes the PUBLISH. The SIP layer adds `Event: poc-settings` and `Expires`.
pub fn service_authorisation(
    sender: &Sender,
    access_token: &Secret,
    auto_answer: bool,
) -> Outgoing {
    let parts = vec![proof(sender, access_token), settings(sender, auto_answer)];
    Outgoing::for_server(sender, parts)
}

/// Writes the body for a network that wants the token in the REGISTER instead (TS 24.379 7.2.1).
pub fn registration_body(sender: &Sender, access_token: &Secret) -> Envelope<'static> {
    proof(sender, access_token).into()
}

fn proof(sender: &Sender, access_token: &Secret) -> Part<'static> {
    info::part([
        info::string("mcptt-access-token", access_token.expose()),
        info::string("mcptt-client-id", &sender.client_id),
    ])
}

fn settings(sender: &Sender, auto_answer: bool) -> Part<'static> {
    let mode = if auto_answer { "automatic" } else { "manual" };
    let element = |name| Element::new("urn:oma:params:xml:ns:poc:poc-settings", name);
    let answering = element("am-settings").with_child(element("answer-mode").with_text(mode));
    let entity = element("entity").with_attribute("id", &sender.client_id).with_child(answering);
    let document = element("poc-settings").with_child(entity).to_document();
    Part::new("application/poc-settings+xml", document.into_bytes())
}
