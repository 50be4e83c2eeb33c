//! The user profile (TS 24.484 8.3): a user's rights, contacts and groups.

use std::collections::BTreeMap;

use shared::{McpttId, Right, Rights, Safeguard, Safeguards};

use super::{
    DocumentError, Notes, Party, descend, display_name, first_text, is_set, subject, waived,
};
use crate::xml::Element;

/// The rights that a profile grants by an action, each with that action. Where a right has several,
/// any grants it, and the server enforces the difference.
pub const MIRRORED_RIGHTS: &[(Right, &str)] = &[
    (Right::RemoteGroupCall, "allow-request-remote-init-group-call"),
    (Right::RemotePrivateCall, "allow-request-remote-init-private-call"),
    (Right::ViewAffiliation, "allow-request-affiliated-groups"),
    (Right::ChangeAffiliation, "allow-request-to-affiliate-other-users"),
    (Right::CallBack, "allow-request-private-call-call-back"),
    (Right::CancelCallBack, "allow-cancel-private-call-call-back"),
    (Right::CancelAlert, "allow-cancel-emergency-alert"),
    (Right::AmbientListening, "allow-request-remote-initiated-ambient-listening"),
    (Right::EmergencyCall, "allow-emergency-group-call"),
    (Right::EmergencyCall, "allow-emergency-private-call"),
    (Right::EmergencyCall, "allow-imminent-peril-call"),
    (Right::EndEmergency, "allow-cancel-group-emergency"),
    (Right::EndEmergency, "allow-cancel-private-emergency-call"),
    (Right::EndEmergency, "allow-cancel-imminent-peril"),
    (Right::Patch, "allow-regroup"),
    (Right::TakeOverAlias, "allow-takeover-functional-alias-other-user"),
    (Right::FirstToAnswer, "allow-request-first-to-answer-call"),
    (Right::AdHocCall, "allow-adhoc-group-call"),
    (Right::Transfer, "allow-call-transfer"),
    (Right::Forward, "allow-call-forward-manual-input"),
    (Right::Forward, "allow-call-fwd-manual-any"),
];

const SWITCHES: [(Safeguard, &str); 2] = [
    (Safeguard::Media, "allow-private-call-media-protection"),
    (Safeguard::FloorControl, "allow-private-call-floor-control-protection"),
];

pub(super) const NAMESPACE: &str = "urn:3gpp:mcptt:user-profile:1.0";
/// Both namespaces are accepted: the rules are RFC 4745's, and writers differ on where its
/// namespace starts and ends.
const NAMESPACES: &[&str] = &[NAMESPACE, "urn:ietf:params:xml:ns:common-policy"];

const CONTACTS: &[&str] = &["Common", "PrivateCall", "PrivateCallList", "PrivateCallURI"];
const ALIASES: &[&str] = &["OnNetwork", "anyExt", "FunctionalAliasList", "entry"];

/// The rights that a profile grants by a list with an entry in it. The server enforces the list.
const LISTED_RIGHTS: [(Right, &[&str]); 2] = [
    (Right::ChangeSelectedGroup, &["OnNetwork", "anyExt", "RemoteGroupSelectionURIList", "entry"]),
    (Right::Alias, ALIASES),
];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Profile {
    pub user: Party,
    /// The rights that the profile grants. One that it does not mention is not granted. A
    /// profile without a ruleset has `None`, and decides no rights.
    pub rights: Option<Rights>,
    pub contacts: Vec<Party>,
    pub groups: Vec<Party>,
    /// The functional aliases that the user may hold.
    pub aliases: Vec<Party>,
    /// The protection that the user's private calls do without.
    pub waived: Safeguards,
    /// The KMS of each contact for whom the profile names one.
    pub kms_uris: BTreeMap<McpttId, String>,
}

/// Applies a profile's rights to an account's. Those that no profile decides are kept.
pub fn mirror_rights(of_account: &Rights, of_profile: &Rights) -> Rights {
    let is_mirrored = |right: &Right| {
        LISTED_RIGHTS.iter().any(|(it, _)| it == right)
            || MIRRORED_RIGHTS.iter().any(|(it, _)| it == right)
    };
    of_account.iter().filter(|right| !is_mirrored(right)).chain(of_profile).copied().collect()
}

pub(super) fn read(root: &Element, notes: &mut Notes) -> Result<Profile, DocumentError> {
    let mut list = |path: &[&str]| {
        let entries = descend(root, NAMESPACES, path).into_iter();
        notes.parties(entries.map(|entry| (uri(entry), display_name(entry, NAMESPACES))))
    };
    let contacts = list(CONTACTS);
    let groups = list(&["OnNetwork", "MCPTTGroupInfo", "entry"]);
    let aliases = list(ALIASES);
    let waived =
        waived(&descend(root, NAMESPACES, &["ruleset", "rule", "actions"]), NAMESPACES, SWITCHES);
    Ok(Profile {
        user: user(root)?,
        rights: rights(root, notes)?,
        contacts,
        groups,
        aliases,
        waived,
        kms_uris: kms_uris(root),
    })
}

fn kms_uris(root: &Element) -> BTreeMap<McpttId, String> {
    let of_contact = |contact: &Element| {
        let mut entries = contact.descendants().filter(|it| it.is(NAMESPACE, "PrivateCallKMSURI"));
        let kms = entries.find_map(|entry| first_text(entry, NAMESPACES, "uri-entry"))?;
        Some((McpttId::parse_lenient(uri(contact)).ok()?, kms.to_owned()))
    };
    descend(root, NAMESPACES, CONTACTS).into_iter().filter_map(of_contact).collect()
}

fn user(root: &Element) -> Result<Party, DocumentError> {
    let entries = descend(root, NAMESPACES, &["Common", "MCPTTUserID"]);
    let entry = entries.first().ok_or(DocumentError::Missing("Common/MCPTTUserID"))?;
    Ok(Party { id: subject("MCPTTUserID", uri(entry))?, name: display_name(entry, NAMESPACES) })
}

fn rights(root: &Element, notes: &mut Notes) -> Result<Option<Rights>, DocumentError> {
    let mut rights = Rights::new();
    if first_text(root, NAMESPACES, "Status").is_some() && !is_set(root, NAMESPACES, "Status")? {
        notes.add("The profile is disabled, so it grants no rights.".to_owned());
        return Ok(Some(rights));
    }
    if descend(root, NAMESPACES, &["ruleset"]).is_empty() {
        notes.add("The profile has no ruleset, so it changes no account's rights.".to_owned());
        return Ok(None);
    }
    let listed =
        LISTED_RIGHTS.iter().filter(|(_, list)| !descend(root, NAMESPACES, list).is_empty());
    rights.extend(listed.map(|(right, _)| right));
    // RFC 4745 10.2: what any rule permits is permitted.
    for actions in descend(root, NAMESPACES, &["ruleset", "rule", "actions"]) {
        for (right, action) in MIRRORED_RIGHTS {
            if is_set(actions, NAMESPACES, action)? {
                rights.insert(*right);
            }
        }
    }
    Ok(Some(rights))
}

fn uri(entry: &Element) -> &str {
    first_text(entry, NAMESPACES, "uri-entry").unwrap_or_default()
}
