//! One MCPTT client of a user, with its own list of groups.

use std::collections::{BTreeMap, BTreeSet};

use md5::{Digest, Md5};

use crate::sip::Identity;

/// A device's groups at this moment. Each list is in the order of the group IDs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DeviceView {
    pub client_id: String,
    pub affiliated: Vec<String>,
    pub affiliating: Vec<String>,
    pub deaffiliating: Vec<String>,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Device {
    pub(crate) client_id: String,
    pub(crate) groups: BTreeMap<Identity, Standing>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    Affiliating,
    Affiliated,
    Deaffiliating,
}

/// A client ID that is the same on every run: a name-based UUID (RFC 9562 5.3).
pub(crate) fn made_up_client_id(user: &Identity, place: usize) -> String {
    let mut bytes = Md5::digest(format!("{user} {place}"));
    bytes[6] = bytes[6] & 0x0f | 0x30;
    bytes[8] = bytes[8] & 0x3f | 0x80;
    let fields = [0..4, 4..6, 6..8, 8..10, 10..16].map(|field| hex::encode(&bytes[field]));
    format!("urn:uuid:{}", fields.join("-"))
}

impl Device {
    /// TS 24.379 9.2.2.2.3: the list replaces the old one.
    pub(super) fn replace_groups(&mut self, wanted: &BTreeSet<Identity>) {
        for (_, standing) in self.groups.iter_mut().filter(|(group, _)| !wanted.contains(group)) {
            *standing = Standing::Deaffiliating;
        }
        for group in wanted {
            if self.groups.get(group) != Some(&Standing::Affiliated) {
                self.groups.insert(group.clone(), Standing::Affiliating);
            }
        }
    }

    pub(crate) fn groups_that_are(&self, wanted: Standing) -> impl Iterator<Item = &Identity> {
        let matching = self.groups.iter().filter(move |(_, standing)| **standing == wanted);
        matching.map(|(group, _)| group)
    }

    pub(crate) fn view(&self) -> DeviceView {
        let list = |standing| self.groups_that_are(standing).map(Identity::to_string).collect();
        DeviceView {
            client_id: self.client_id.clone(),
            affiliated: list(Standing::Affiliated),
            affiliating: list(Standing::Affiliating),
            deaffiliating: list(Standing::Deaffiliating),
        }
    }
}
