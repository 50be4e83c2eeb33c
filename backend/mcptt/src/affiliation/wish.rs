//! What someone wants of a user's affiliation, what that takes, and the words for how it went.

use shared::{AffiliationStatus, Cause, CauseCode, McpttId};

use super::{Device, Presence};
use crate::incoming::excerpt;

#[derive(Debug, Clone)]
pub struct Wish {
    pub goal: Goal,
    pub user: McpttId,
    pub group: McpttId,
    /// What to call the user and the group.
    pub user_label: String,
    pub group_label: String,
    /// The client ID, where the user is the desk itself. Its other devices are then left alone.
    pub own_device: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// Change nothing.
    Verify,
    Affiliate,
    Deaffiliate,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Fulfilled {
    /// We published, as opposed to finding it so.
    pub is_changed: bool,
    pub message: String,
}

/// Why the network gave no reading, or took no PUBLISH.
#[derive(Debug, Clone, PartialEq)]
pub enum Obstacle {
    Refused {
        status: u16,
        warning: Option<u16>,
    },
    /// In words that can follow a colon.
    Failed(String),
}

/// A device, and the list that it is to have.
pub(super) type Plan = Vec<(String, Vec<String>)>;

impl Wish {
    /// The strongest status that the group has on any device that counts.
    pub(super) fn status(&self, presence: &Presence) -> Option<AffiliationStatus> {
        self.devices(presence).filter_map(|device| device.status_of(&self.group)).min()
    }

    pub(super) fn is_met(&self, presence: &Presence) -> bool {
        match (self.goal, self.status(presence)) {
            (Goal::Deaffiliate, status) => !status.is_some_and(is_wanted),
            (_, status) => status == Some(AffiliationStatus::Affiliated),
        }
    }

    /// For a wish that is not met.
    pub(super) fn plan(&self, presence: &Presence) -> Result<Plan, Cause> {
        let Self { user_label: user, group_label: group, .. } = self;
        let without = |device: &Device| (device.id.clone(), device.groups_except(&self.group));
        let mut devices = self.devices(presence);
        match self.goal {
            Goal::Verify => Err(Cause::new(
                CauseCode::NotAffiliated,
                format!("{user} is not affiliated to {group}."),
            )),
            Goal::Deaffiliate => Ok(devices
                .filter(|device| device.status_of(&self.group).is_some_and(is_wanted))
                .map(without)
                .collect()),
            Goal::Affiliate => {
                let own = || Some((self.own_device.clone()?, Vec::new()));
                let (device, mut groups) =
                    devices.next().map(without).or_else(own).ok_or_else(|| {
                        let why =
                            format!("{user} has no radio on the network to affiliate to {group}.");
                        Cause::new(CauseCode::NoDevice, why)
                    })?;
                groups.push(self.group.to_string());
                Ok(vec![(device, groups)])
            }
        }
    }

    pub(super) fn describe_plan(&self, presence: &Presence, plan: &Plan) -> String {
        let Self { user_label: user, group_label: group, .. } = self;
        let Some((device, groups)) = plan.first().filter(|_| self.goal == Goal::Affiliate) else {
            return format!("Asking the network to take {user} off {group}.");
        };
        let which = match self.devices(presence).count() {
            count @ 2.. => format!(" on the first of {count} devices ({})", excerpt(device)),
            _ => String::new(),
        };
        let kept = match groups.len() - 1 {
            0 => String::new(),
            1 => ", keeping 1 other group".to_owned(),
            count => format!(", keeping {count} other groups"),
        };
        format!("{user} is not affiliated to {group}. Asking the network to add it{which}{kept}.")
    }

    pub(super) fn fulfilled(&self, is_changed: bool) -> Fulfilled {
        let Self { user_label: user, group_label: group, .. } = self;
        let message = match (self.goal, is_changed) {
            (Goal::Deaffiliate, true) => format!("Took {user} off {group}."),
            (Goal::Deaffiliate, false) => format!("{user} is not affiliated to {group}."),
            (_, true) => format!("Affiliated {user} to {group}."),
            (_, false) => format!("{user} is affiliated to {group}."),
        };
        Fulfilled { is_changed, message }
    }

    pub(super) fn unreadable(&self, obstacle: &Obstacle) -> Cause {
        let user = &self.user_label;
        obstacle
            .cause(CauseCode::AffiliationNotKnown, format!("The groups of {user} are not known"))
    }

    pub(super) fn not_changed(&self, obstacle: &Obstacle) -> Cause {
        obstacle.cause(CauseCode::AffiliationRefused, format!("Could not {}", self.deed()))
    }

    pub(super) fn unconfirmed(&self) -> Cause {
        let deed = self.deed();
        let why = format!("The network did not confirm in time the request to {deed}. It may yet.");
        Cause::new(CauseCode::AffiliationNotConfirmed, why)
    }

    /// As in "affiliate Ladder 2 to Hazmat".
    pub fn deed(&self) -> String {
        let Self { user_label: user, group_label: group, .. } = self;
        match self.goal {
            Goal::Deaffiliate => format!("take {user} off {group}"),
            Goal::Verify | Goal::Affiliate => format!("affiliate {user} to {group}"),
        }
    }

    fn devices<'a>(&'a self, presence: &'a Presence) -> impl Iterator<Item = &'a Device> {
        let counts = |device: &&Device| {
            self.own_device.as_ref().is_none_or(|own| own.eq_ignore_ascii_case(&device.id))
        };
        presence.devices.iter().filter(counts)
    }
}

impl Obstacle {
    /// In words that can follow a colon.
    pub fn reason(&self) -> &str {
        match self {
            Self::Refused { warning: Some(102), .. } => "the user is in too many groups",
            Self::Refused { warning: Some(116), .. } => "the user is not a member of the group",
            Self::Refused { warning: Some(141), .. } => "the network does not know this desk",
            Self::Refused { status: 404, .. } => "the network does not know that ID",
            Self::Refused { status: 500..600, .. } => "the network is in trouble",
            Self::Refused { .. } => "the network refused",
            Self::Failed(reason) => reason,
        }
    }

    fn cause(&self, code: CauseCode, what: String) -> Cause {
        let cause = Cause::new(code, format!("{what}: {}.", self.reason()));
        match *self {
            Self::Refused { status, warning } => {
                Cause { sip_status: Some(status), warning, ..cause }
            }
            Self::Failed(_) => cause,
        }
    }
}

fn is_wanted(status: AffiliationStatus) -> bool {
    status != AffiliationStatus::Deaffiliating
}
