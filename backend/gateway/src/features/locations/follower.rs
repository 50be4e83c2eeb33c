//! Keeps one client's map current.

use std::{cmp::Reverse, collections::HashSet};

use shared::live::LiveMessage;

use super::Locations;

const MAX_ON_MAP: usize = 10_000;

#[derive(Default)]
pub(crate) struct MapFollower {
    /// The number of reports that the client has had. It is `None` before the snapshot.
    seen: Option<usize>,
}

impl MapFollower {
    /// Gives the snapshot at first, and after that the radios that have reported, if any has.
    pub(crate) fn update(&mut self, locations: &Locations) -> Option<LiveMessage> {
        let last = locations.last.borrow();
        match self.seen.replace(last.count).map(|seen| last.count - seen) {
            Some(0) => None,
            Some(missed) if missed <= last.recent.len() => {
                let users: HashSet<_> = last.recent.range(..missed).collect();
                Some(LiveMessage::MapChange(
                    users.into_iter().filter_map(|it| last.by_user.get(it)).cloned().collect(),
                ))
            }
            _ => {
                let mut all = Vec::from_iter(last.on_map());
                all.sort_unstable_by_key(|it| Reverse(it.position.at));
                Some(LiveMessage::Map(all.into_iter().take(MAX_ON_MAP).cloned().collect()))
            }
        }
    }
}
