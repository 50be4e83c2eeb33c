//! Service authorisation and settings: the PUBLISH that says who uses a registered client, and how
//! it answers calls (TS 24.379 7.2.2, 7.2.3).

use shared::{McpttId, Secret};

use crate::{Envelope, Outgoing, Sender, info, multipart::Part, xml::Element};

/// How a PUBLISH of settings tells the server whose they are.
#[derive(Debug, Clone, Copy)]
pub enum Proof<'a> {
    /// The access token, which also authorises the client.
    Token(&'a Secret),
    /// The user's ID, where the registration is what authorises the client.
    User(&'a McpttId),
}

#[derive(Debug, Clone, Copy)]
pub struct ClientSettings {
    pub auto_answer: bool,
    /// The number of the user profile that the client uses.
    pub profile_index: u8,
}

/// Writes the PUBLISH. The SIP layer adds `Event: poc-settings` and `Expires`.
pub fn service_settings(sender: &Sender, proof: Proof, settings: ClientSettings) -> Outgoing {
    Outgoing::for_server(sender, vec![proof.part(sender), settings.part(sender)])
}

/// Writes the body for a network that wants the token in the REGISTER instead (TS 24.379 7.2.1).
pub fn registration_body(sender: &Sender, access_token: &Secret) -> Envelope<'static> {
    Proof::Token(access_token).part(sender).into()
}

impl Proof<'_> {
    fn part(self, sender: &Sender) -> Part<'static> {
        let proof = match self {
            Self::Token(token) => info::string("mcptt-access-token", token.expose()),
            Self::User(user) => info::identity("mcptt-request-uri", user),
        };
        info::part([proof, info::string("mcptt-client-id", &sender.client_id)])
    }
}

impl ClientSettings {
    pub(crate) fn part(self, sender: &Sender) -> Part<'static> {
        let mode = if self.auto_answer { "automatic" } else { "manual" };
        let element = |name| Element::new("urn:oma:params:xml:ns:poc:poc-settings", name);
        let extension = |name| Element::new("urn:3gpp:mcsSettings:1.0", name);
        let index = extension("user-profile-index").with_text(&self.profile_index.to_string());
        let entity = element("entity")
            .with_attribute("id", &sender.client_id)
            .with_child(element("am-settings").with_child(element("answer-mode").with_text(mode)))
            .with_child(extension("selected-user-profile-index").with_child(index));
        let document = element("poc-settings").with_child(entity).to_document();
        Part::new("application/poc-settings+xml", document.into_bytes())
    }
}
