//! Groups that we asked to add, and that the server neither confirmed nor refused in time.
//!
//! A slow server may be about to add them, and the next list would then take them away again.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use shared::{AffiliationStatus, McpttId};

use super::{Device, Goal, Presence, Wish};

const MEMORY: Duration = Duration::from_secs(60);

/// Oldest first.
#[derive(Default)]
pub(super) struct Unconfirmed(VecDeque<Addition>);

struct Addition {
    user: McpttId,
    device: String,
    group: McpttId,
    until: Instant,
}

impl Unconfirmed {
    pub(super) fn remember(&mut self, now: Instant, wish: &Wish, device: Option<String>) {
        if let (Goal::Affiliate, Some(device)) = (wish.goal, device) {
            let (user, group) = (wish.user.clone(), wish.group.clone());
            self.0.push_back(Addition { user, device, group, until: now + MEMORY });
        }
    }

    /// A newer wish about the same group has the last word.
    pub(super) fn forget(&mut self, wish: &Wish) {
        self.0.retain(|addition| (&addition.user, &addition.group) != (&wish.user, &wish.group));
    }

    pub(super) fn expire(&mut self, now: Instant) {
        while self.0.pop_front_if(|addition| addition.until <= now).is_some() {}
    }

    /// They count as `affiliating`: not affiliated, and not to be dropped. A server may list a
    /// desk's own device only once it has a group.
    pub(super) fn add_to(&self, wish: &Wish, mut presence: Presence) -> Presence {
        for Addition { device, group, .. } in self.0.iter().filter(|it| it.user == wish.user) {
            let is_it = |id: &String| id.eq_ignore_ascii_case(device);
            if wish.own_device.iter().any(is_it) && !presence.devices.iter().any(|it| is_it(&it.id))
            {
                presence.devices.push(Device { id: device.clone(), groups: Vec::new() });
            }
            let found = presence.devices.iter_mut().find(|other| is_it(&other.id));
            if let Some(device) = found.filter(|device| device.status_of(group).is_none()) {
                device.groups.push((group.to_string(), AffiliationStatus::Affiliating));
            }
        }
        presence
    }
}
