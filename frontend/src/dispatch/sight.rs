//! What the console can say of someone's affiliation.

use shared::{Affiliation, AffiliationStatus, Knowledge, McpttId};

use crate::wording::Tone;

/// A user's groups, or a group's members.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Sight {
    Pending,
    Known(Affiliation),
    /// With the reason.
    NotKnown(String),
}

/// How one user stands to one group.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Pending,
    NotKnown,
    NoDevice,
    NotAffiliated,
    Listed(AffiliationStatus),
}

impl Sight {
    pub(super) fn standing(&self, other: &McpttId) -> Standing {
        match self {
            Self::Pending => Standing::Pending,
            Self::NotKnown(_) => Standing::NotKnown,
            Self::Known(known) if known.devices == Some(0) => Standing::NoDevice,
            Self::Known(known) => {
                let listed = known.items.iter().find(|item| item.id == *other);
                listed.map_or(Standing::NotAffiliated, |item| Standing::Listed(item.status))
            }
        }
    }

    /// The names of those that count, on one line.
    pub(super) fn line(&self) -> String {
        const MOST_NAMES: usize = 50;
        let known = match self {
            Self::Pending => return "Asking the network…".into(),
            Self::NotKnown(reason) => return format!("Not known. {reason}"),
            Self::Known(known) => known,
        };
        let affiliated = known.items.iter().filter(|it| it.status == AffiliationStatus::Affiliated);
        let names: Vec<_> =
            affiliated.map(|it| it.name.as_deref().unwrap_or(it.id.short())).collect();
        match names.len() {
            0 if known.devices == Some(0) => "Not on the network".into(),
            0 => "None".into(),
            1..=MOST_NAMES => names.join(", "),
            all => format!("{} and {} more", names[..MOST_NAMES].join(", "), all - MOST_NAMES),
        }
    }
}

impl From<Affiliation> for Sight {
    fn from(affiliation: Affiliation) -> Self {
        match affiliation.knowledge {
            Knowledge::Pending => Self::Pending,
            Knowledge::Known => Self::Known(affiliation),
            Knowledge::NotKnown => Self::NotKnown(affiliation.reason.unwrap_or_default()),
        }
    }
}

impl Standing {
    pub(super) const AFFILIATED: Self = Self::Listed(AffiliationStatus::Affiliated);

    pub(super) fn wording(self) -> (&'static str, Tone) {
        match self {
            Self::Pending => ("Asking", Tone::Busy),
            Self::NotKnown => ("Affiliation not known", Tone::Neutral),
            Self::NoDevice => ("Radio not on the network", Tone::Doubt),
            Self::NotAffiliated => ("Not affiliated", Tone::Doubt),
            Self::Listed(AffiliationStatus::Affiliated) => ("Affiliated", Tone::Good),
            Self::Listed(AffiliationStatus::Affiliating) => ("Affiliating", Tone::Busy),
            Self::Listed(AffiliationStatus::Deaffiliating) => ("Deaffiliating", Tone::Busy),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::samples::id;

    #[test]
    fn only_a_confirmed_affiliation_counts() {
        let affiliation: Affiliation = serde_json::from_value(json!({
            "subject": id("a"), "type": "user", "knowledge": "known", "devices": 1,
            "call_ongoing": false,
            "items": [
                {"id": id("ems"), "name": "EMS", "status": "affiliated"},
                {"id": id("hazmat"), "status": "affiliating"},
            ],
        }))
        .unwrap();
        let sight = Sight::from(affiliation);
        assert_eq!(sight.line(), "EMS");
        assert_eq!(sight.standing(&id("ems")), Standing::AFFILIATED);
        assert_ne!(sight.standing(&id("hazmat")), Standing::AFFILIATED);
        assert_eq!(sight.standing(&id("traffic")), Standing::NotAffiliated);
    }
}
