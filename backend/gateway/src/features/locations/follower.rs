//! Keeps one client's map current.

use std::{cmp::Reverse, collections::HashSet};

use shared::live::LiveMessage;

use super::Locations;
use crate::access::policy::Scope;

const MAX_ON_MAP: usize = 10_000;

#[derive(Default)]
pub(crate) struct MapFollower {
    /// The number of reports that the client has had. It is `None` before the snapshot.
    seen: Option<usize>,
    /// The scope of the snapshot.
    scope: Scope,
}

impl MapFollower {
    /// Gives the snapshot at first, and after that the radios that have reported, if any has.
    pub(crate) fn update(&mut self, locations: &Locations, scope: &Scope) -> Option<LiveMessage> {
        if self.scope != *scope {
            *self = Self { seen: None, scope: scope.clone() };
        }
        let last = locations.last.borrow();
        match self.seen.replace(last.count).map(|seen| last.count - seen) {
            Some(0) => None,
            Some(missed) if missed <= last.recent.len() => {
                let users: HashSet<_> =
                    last.recent.range(..missed).filter(|it| scope.has_party(it)).collect();
                let moved = users.iter().filter_map(|it| last.by_user.get(it)).cloned();
                (!users.is_empty()).then(|| LiveMessage::MapChange(moved.collect()))
            }
            _ => {
                let mut all = Vec::from_iter(last.on_map().filter(|it| scope.has_party(&it.user)));
                all.sort_unstable_by_key(|it| Reverse(it.position.at));
                Some(LiveMessage::Map(all.into_iter().take(MAX_ON_MAP).cloned().collect()))
            }
        }
    }
}
