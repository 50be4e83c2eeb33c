//! Writes user profiles and the service configuration (TS 24.484), and groups (TS 24.481).

use super::{RESOURCE_LISTS_NAMESPACE, XML_DECLARATION, escape};
use crate::{
    Priorities, Rights, ServerHabit, ServerHabits, affiliation::GroupPolicy, protection::Keyring,
    sip::Identity,
};

/// The schema requires them all, though the floor arbiter keeps only T1, T3, T8, T20 and C20.
const FLOOR_SETTINGS: [(&str, &str); 17] = [
    ("T1-end-of-rtp-media", "PT4S"),
    ("T3-stop-talking-grace", "PT3S"),
    ("T7-floor-idle", "PT1S"),
    ("T8-floor-revoke", "PT1S"),
    ("T11-end-of-RTP-dual", "PT4S"),
    ("T12-stop-talking-dual", "PT30S"),
    ("T15-conversation", "PT30S"),
    ("T16-map-group-to-bearer", "PT1S"),
    ("T17-unmap-group-to-bearer", "PT1S"),
    ("T20-floor-granted", "PT1S"),
    ("T55-connect", "PT2S"),
    ("T56-disconnect", "PT2S"),
    ("C7-floor-idle", "10"),
    ("C17-unmap-group-to-bearer", "3"),
    ("C20-floor-granted", "3"),
    ("C55-connect", "3"),
    ("C56-disconnect", "3"),
];

/// The rights to supplementary services that belong in `anyExt`.
const SUPPLEMENTARY_RIGHTS: [&str; 6] = [
    "allow-adhoc-group-call",
    "allow-call-transfer",
    "allow-call-forward-manual-input",
    "allow-query-functional-alias-other-user",
    "allow-takeover-functional-alias-other-user",
    "allow-transmit-data",
];

/// The enhanced statuses of every group. Their IDs count from 1.
const STATUSES: [&str; 4] = ["Available", "En route", "On scene", "Out of service"];

/// A user or a group, and its name.
pub(crate) type Entry<'a> = (&'a Identity, &'a str);

pub(crate) struct Profile<'a> {
    pub(crate) user: Entry<'a>,
    pub(crate) index: u8,
    pub(crate) rights: Rights,
    pub(crate) contacts: Vec<Entry<'a>>,
    pub(crate) groups: Vec<Entry<'a>>,
    /// The functional aliases that the user may activate.
    pub(crate) aliases: Vec<Entry<'a>>,
    pub(crate) max_affiliations: usize,
    pub(crate) has_ruleset: bool,
}

pub(crate) fn user_profile(profile: &Profile, keyring: Option<&Keyring>) -> String {
    let Profile { user, index, rights, contacts, groups, aliases, max_affiliations, has_ruleset } =
        profile;
    let entries = |name, entries: &[Entry]| -> String {
        let parts = |(id, label): &Entry| {
            let kms = keyring.filter(|_| name == "PrivateCallURI");
            let kms = kms.and_then(|keyring| keyring.kms.foreign_uri_of(id)).map(private_call_kms);
            value("uri-entry", id) + &value("display-name", label) + &kms.unwrap_or_default()
        };
        entries.iter().map(|entry| element(name, &parts(entry))).collect()
    };
    let mut common = entries("MCPTTUserID", &[*user]);
    // The schema has no empty list of contacts.
    if !contacts.is_empty() {
        let list = element("PrivateCallList", &entries("PrivateCallURI", contacts));
        common += &element("PrivateCall", &list);
    }
    let mut on_network = element("MCPTTGroupInfo", &entries("entry", groups))
        + &value("MaxAffiliationsN2", max_affiliations);
    let mut lists = String::new();
    // TS 24.484 has no flag for this right, but a list of the users whom it covers.
    if rights.change_selected_group && !contacts.is_empty() {
        lists += &element("RemoteGroupSelectionURIList", &entries("entry", contacts));
    }
    if !aliases.is_empty() {
        lists += &element("FunctionalAliasList", &entries("entry", aliases));
    }
    if !lists.is_empty() {
        on_network += &element("anyExt", &lists);
    }
    let extensions = value("allow-request-private-call-call-back", rights.request_call_back)
        + &value("allow-cancel-private-call-call-back", rights.cancel_call_back)
        + &value("allow-request-remote-init-private-call", rights.request_private_call)
        + &value("allow-request-remote-init-group-call", rights.request_group_call)
        + &value("allow-request-remote-initiated-ambient-listening", rights.listen)
        + &SUPPLEMENTARY_RIGHTS.map(|name| value(name, rights.supplementary_services)).concat();
    let protection = keyring.map(|Keyring { settings, .. }| {
        value("allow-private-call-media-protection", settings.media)
            + &value("allow-private-call-floor-control-protection", settings.floor_control)
    });
    let actions = value("allow-private-call", rights.private_call)
        + &value("allow-manual-commencement", rights.private_call)
        + &value("allow-automatic-commencement", rights.private_call)
        + &value("allow-force-auto-answer", rights.force_auto_answer)
        + &value("allow-emergency-group-call", rights.emergency_call)
        + &value("allow-emergency-private-call", rights.emergency_call)
        + &value("allow-cancel-group-emergency", rights.end_emergency)
        + &value("allow-cancel-private-emergency-call", rights.end_emergency)
        + &value("allow-imminent-peril-call", rights.emergency_call)
        + &value("allow-cancel-imminent-peril", rights.end_emergency)
        + &value("allow-cancel-emergency-alert", rights.cancel_alert)
        + &protection.unwrap_or_default()
        + &value("allow-request-first-to-answer-call", rights.supplementary_services)
        + &value("allow-regroup", rights.supplementary_services)
        + &value("allow-request-affiliated-groups", rights.view_affiliation)
        + &value("allow-request-to-affiliate-other-users", rights.change_affiliation)
        + &element("anyExt", &extensions);
    let ruleset = if *has_ruleset { ruleset(&actions) } else { String::new() };
    format!(
        r#"{XML_DECLARATION}<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0"
 xmlns:cp="urn:ietf:params:xml:ns:common-policy" XUI-URI="{id}" user-profile-index="{index}">
<Status>true</Status>
<Common index="1">{common}</Common>
<OnNetwork index="1">{on_network}</OnNetwork>
{ruleset}</mcptt-user-profile>
"#,
        id = escape(user.0),
    )
}

pub(crate) fn group(
    id: &Identity,
    policy: &GroupPolicy,
    members: &[Entry],
    habits: ServerHabits,
    keyring: Option<&Keyring>,
) -> String {
    let protection = keyring.map(|keyring| keyring.switches_of(id)).map(|(media, floor)| {
        value("gi:protect-media", media) + &value("gi:protect-floor-control-signalling", floor)
    });
    let entry = |(id, name): &Entry| {
        format!(r#"<entry uri="{}">{}</entry>"#, escape(id), value("rl:display-name", name))
    };
    let statuses = (1..).zip(STATUSES).map(|(id, text)| {
        let text = element("gi:shortText", &value("gi:langText", text));
        format!(r#"<gi:status id="{id}">{text}</gi:status>"#)
    });
    let content = value("display-name", &policy.name)
        + &element("list", &members.iter().map(entry).collect::<String>())
        + &ruleset(&value(
            "gi:on-network-allow-getting-member-list",
            !habits.has(ServerHabit::HidesMembers),
        ))
        + &value("gi:on-network-invite-members", !habits.has(ServerHabit::ChatGroups))
        + &protection.unwrap_or_default()
        + &value("gi:preconfigured-group-use-only", policy.preconfigured_only)
        + &value("gi:mcdata-allow-short-data-service", !policy.preconfigured_only)
        + &value("gi:mcdata-allow-enhanced-status", true)
        + &element("gi:mcdata-enhanced-status-operational-values", &statuses.collect::<String>());
    format!(
        r#"{XML_DECLARATION}<group xmlns="urn:oma:xml:poc:list-service"
 xmlns:cp="urn:ietf:params:xml:ns:common-policy"
 xmlns:rl="{RESOURCE_LISTS_NAMESPACE}" xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
<list-service uri="{}">{content}</list-service>
</group>
"#,
        escape(id)
    )
}

pub(crate) fn service_configuration(
    domain: &str,
    priorities: &Priorities,
    keyring: Option<&Keyring>,
) -> String {
    let floor: String = FLOOR_SETTINGS.iter().map(|(name, text)| value(name, text)).collect();
    // Both are on by default, so a clear network has to state them too.
    let settings = keyring.map(|keyring| &keyring.settings);
    let protection =
        value("confidentiality-protection", settings.is_some_and(|it| it.confidentiality))
            + &value("integrity-protection", settings.is_some_and(|it| it.integrity));
    let mut on_network =
        element("fc-timers-counters", &floor) + &element("signalling-protection", &protection);
    for (name, priority) in [
        ("emergency-resource-priority", priorities.emergency),
        ("imminent-peril-resource-priority", priorities.imminent_peril),
        ("normal-resource-priority", priorities.normal),
    ] {
        let parts = value("resource-priority-namespace", &priorities.namespace)
            + &value("resource-priority-priority", priority);
        on_network += &element(name, &parts);
    }
    format!(
        r#"{XML_DECLARATION}<service-configuration-info xmlns="urn:3gpp:ns:mcpttServiceConfig:1.0">
<service-configuration-params domain="{}">
<on-network>{on_network}</on-network>
</service-configuration-params>
</service-configuration-info>
"#,
        escape(domain)
    )
}

/// Names the KMS of a contact. The schema has one element of this name within another.
fn private_call_kms(uri: &str) -> String {
    let entry = element("PrivateCallKMSURI", &value("uri-entry", uri));
    element("anyExt", &element("PrivateCallKMSURI", &entry))
}

fn ruleset(actions: &str) -> String {
    element(
        "cp:ruleset",
        &format!(r#"<cp:rule id="rights"><cp:actions>{actions}</cp:actions></cp:rule>"#),
    )
}

fn value(name: &str, text: impl ToString) -> String {
    element(name, &escape(text))
}

fn element(name: &str, content: &str) -> String {
    format!("<{name}>{content}</{name}>\n")
}
