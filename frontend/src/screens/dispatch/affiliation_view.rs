//! What the console can say of someone's affiliation.

use shared::{Affiliation, AffiliationStatus, Knowledge, McpttId};

use crate::ui::wording::Tone;

/// A user's groups, or a group's members.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum AffiliationView {
    Pending,
    Known(Affiliation),
    /// The affiliation is not known, for this reason.
    NotKnown(String),
}

/// The affiliation of one user to one group.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum AffiliationState {
    Pending,
    NotKnown,
    NoDevice,
    NotAffiliated,
    Listed(AffiliationStatus),
}

impl AffiliationView {
    pub(super) fn state(&self, other: &McpttId) -> AffiliationState {
        match self {
            Self::Pending => AffiliationState::Pending,
            Self::NotKnown(_) => AffiliationState::NotKnown,
            Self::Known(known) if known.devices == Some(0) => AffiliationState::NoDevice,
            Self::Known(known) => {
                let listed = known.items.iter().find(|item| item.id == *other);
                listed.map_or(AffiliationState::NotAffiliated, |item| {
                    AffiliationState::Listed(item.status)
                })
            }
        }
    }

    /// Returns the affiliated names, on one line.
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

impl From<Affiliation> for AffiliationView {
    fn from(affiliation: Affiliation) -> Self {
        match affiliation.knowledge {
            Knowledge::Pending => Self::Pending,
            Knowledge::Known => Self::Known(affiliation),
            Knowledge::NotKnown => Self::NotKnown(affiliation.reason.unwrap_or_default()),
        }
    }
}

impl AffiliationState {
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
    use super::*;
    use crate::ui::samples::{affiliation, id};

    #[test]
    fn only_a_confirmed_affiliation_counts() {
        let view = AffiliationView::from(affiliation());
        assert_eq!(view.line(), "EMS");
        assert_eq!(view.state(&id("ems")), AffiliationState::AFFILIATED);
        assert_ne!(view.state(&id("hazmat")), AffiliationState::AFFILIATED);
        assert_eq!(view.state(&id("traffic")), AffiliationState::NotAffiliated);
    }
}
