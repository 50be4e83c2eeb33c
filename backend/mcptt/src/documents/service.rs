//! The service configuration (TS 24.484 8.4): the network's priorities, and its protection of signalling.

use shared::{NamedPriorities, Safeguard, Safeguards};

use super::{DocumentError, Notes, descend, first_text, invalid, waived};
use crate::xml::Element;

pub(super) const NAMESPACE: &str = "urn:3gpp:ns:mcpttServiceConfig:1.0";
const NAMESPACES: &[&str] = &[NAMESPACE];
const SWITCHES: [(Safeguard, &str); 2] = [
    (Safeguard::Confidentiality, "confidentiality-protection"),
    (Safeguard::Integrity, "integrity-protection"),
];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ServiceConfiguration {
    pub priorities: NamedPriorities,
    pub waived: Safeguards,
}

pub(super) fn read(
    root: &Element,
    notes: &mut Notes,
) -> Result<ServiceConfiguration, DocumentError> {
    let priority = |name: &'static str| {
        let found =
            descend(root, NAMESPACES, &["service-configuration-params", "on-network", name]);
        let Some(element) = found.first() else { return Ok(None) };
        let part = |name| first_text(element, NAMESPACES, name).unwrap_or_default();
        let text =
            [part("resource-priority-namespace"), part("resource-priority-priority")].join(".");
        let reason = "must be a namespace and a level, as in mcpttp.7";
        text.parse().map(Some).map_err(|_| invalid(name, &text, reason))
    };
    let priorities = NamedPriorities {
        normal: priority("normal-resource-priority")?,
        imminent_peril: priority("imminent-peril-resource-priority")?,
        emergency: priority("emergency-resource-priority")?,
    };
    if priorities == NamedPriorities::default() {
        notes.add("It names no priority.".to_owned());
    }
    let protection = descend(
        root,
        NAMESPACES,
        &["service-configuration-params", "on-network", "signalling-protection"],
    );
    Ok(ServiceConfiguration { priorities, waived: waived(&protection, NAMESPACES, SWITCHES) })
}
