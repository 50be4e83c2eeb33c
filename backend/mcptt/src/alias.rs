//! Functional aliases (TS 24.379 9A.2.1): holding them, and asking who does.

use shared::{Cause, CauseCode, McpttId};

pub use crate::pidf::MEDIA_TYPE;
use crate::{Envelope, Outgoing, ReadError, Sender, info, pidf, xml::Element};

const NAMESPACE: &str = "urn:3gpp:ns:mcpttPresInfoFA:1.0";

/// What a subscription asks about.
#[derive(Debug, Clone, PartialEq)]
pub enum Subject {
    /// The aliases that this user holds.
    User(McpttId),
    /// The users who hold this alias.
    Alias(McpttId),
}

/// What a NOTIFY says of a [`Subject`].
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Holdings {
    /// The user's aliases, or the alias's users.
    entries: Vec<(McpttId, Status)>,
    /// The `p-id-fa` of the PUBLISH that this answers.
    publication_id: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Status {
    Activating,
    Activated,
    Deactivating,
    TakeOverPossible,
}

/// The whole list of aliases that a user wants to hold.
#[derive(Debug, Clone, PartialEq)]
pub struct Claim {
    pub user: McpttId,
    pub aliases: Vec<McpttId>,
    pub takes_over: bool,
    pub publication_id: String,
}

impl Subject {
    /// Writes the SUBSCRIBE. The SIP layer adds `Event: presence`, `Accept` and `Expires`.
    pub fn subscription(&self, sender: &Sender) -> Outgoing {
        let (id, kind) = match self {
            Self::User(id) => {
                (id, info::plain("request-type", "functional-alias-status-determination"))
            }
            Self::Alias(id) => (id, info::string("req-type", "fa-user-status-determination")),
        };
        let parameters = [info::identity("mcptt-request-uri", id), info::extensions([kind])];
        Outgoing::for_server(sender, info::part(parameters))
    }

    pub fn read(&self, envelope: &Envelope) -> Result<Holdings, ReadError> {
        let (root, attribute) = match self {
            Self::User(id) => (pidf::read(id, envelope)?, "functionalAliasID"),
            Self::Alias(id) => (pidf::read(id, envelope)?, "user"),
        };
        let named = |name| root.descendants().filter(move |it| it.is(NAMESPACE, name));
        let entry = |element: &Element| {
            let status = match element.attribute("status").map(str::trim) {
                Some("activated") => Status::Activated,
                // A list of holders need not say that each holds it.
                None if matches!(self, Self::Alias(_)) => Status::Activated,
                Some("deactivating") => Status::Deactivating,
                Some("take-over-possible") => Status::TakeOverPossible,
                Some("activating") | None => Status::Activating,
                Some(_) => return None,
            };
            Some((McpttId::parse_lenient(element.attribute(attribute)?).ok()?, status))
        };
        Ok(Holdings {
            entries: named("functionalAlias").filter_map(entry).collect(),
            publication_id: named("p-id-fa").next().map(|id| id.text().to_owned()),
        })
    }
}

impl Holdings {
    /// Lists the aliases that the user holds, or the users who hold the alias, each once.
    pub fn held(&self) -> Vec<McpttId> {
        let held = self.entries.iter().filter(|(_, status)| *status == Status::Activated);
        let mut held = Vec::from_iter(held.map(|(id, _)| id.clone()));
        held.sort();
        held.dedup();
        held
    }

    pub fn offers_take_over(&self, alias: &McpttId) -> bool {
        self.entries.contains(&(alias.clone(), Status::TakeOverPossible))
    }

    /// Whether nothing is still being activated or deactivated.
    pub fn is_settled(&self) -> bool {
        self.entries
            .iter()
            .all(|(_, status)| !matches!(status, Status::Activating | Status::Deactivating))
    }

    pub fn answers(&self, claim: &Claim) -> bool {
        self.publication_id.as_ref() == Some(&claim.publication_id)
    }
}

impl Claim {
    /// Writes the PUBLISH (TS 24.379 9A.2.1.2).
    pub fn publication(&self, sender: &Sender) -> Outgoing {
        let element = |name| Element::new(NAMESPACE, name);
        let aliases = self.aliases.iter();
        let status = aliases
            .map(|alias| {
                element("functionalAlias").with_attribute("functionalAliasID", alias.as_str())
            })
            .chain(self.takes_over.then(|| element("take-over").with_text("true")));
        let id = element("p-id-fa").with_text(&self.publication_id);
        let parts = vec![
            info::part([info::identity("mcptt-request-uri", &self.user)]),
            pidf::part(&self.user, &sender.client_id, status, id),
        ];
        Outgoing::for_server(sender, parts).publishing(self.aliases.is_empty())
    }
}

/// Picks the user whom an alias of this name stands for: the chosen one, or else the only one.
pub fn choose_holder(
    name: &str,
    holders: &[McpttId],
    chosen: Option<&McpttId>,
) -> Result<McpttId, Cause> {
    let (code, words) = match (holders, chosen) {
        (_, Some(chosen)) if holders.contains(chosen) => return Ok(chosen.clone()),
        ([only], None) => return Ok(only.clone()),
        ([], _) => (CauseCode::NoHolder, format!("Nobody holds the role {name}.")),
        (_, Some(chosen)) => (
            CauseCode::NotTheHolder,
            format!("{} does not hold the role {name} now.", chosen.short()),
        ),
        (several, None) => {
            let users = Vec::from_iter(several.iter().map(McpttId::as_str)).join(", ");
            (
                CauseCode::SeveralHolders,
                format!("Several hold the role {name}. Choose one of {users}."),
            )
        }
    };
    Err(Cause::new(code, words))
}
