//! Where each user was last (TS 24.379 13), however the position came.

mod follower;
pub(crate) mod owed;

use std::{
    collections::{HashMap, VecDeque},
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use mcptt::{LocationReport, ReportFilter};
use shared::{
    AccountName, Area, McpttId, Nearby, ON_MAP_FOR_MS, Position, RequestId, Sighting, Timestamp,
};
use tokio::sync::watch;

pub(crate) use self::follower::MapFollower;
use super::{alerts::Alerts, directory::Directory, requests::Engine};
use crate::{
    access::policy::Scope,
    events::writer::Writer,
    store::{self, Store},
    util::sync::lock,
};

/// Memory holds the positions of at most this many users. The database has the others'.
const MAX_IN_MEMORY: usize = 50_000;
/// A map that is more than this many reports behind gets a snapshot instead of the changes.
const MAX_RECENT: usize = 4096;
/// Reports overtake each other by less than this. Past it, an earlier time means a clock set back.
const OVERTAKING_MS: i64 = 60_000;

#[derive(Default)]
pub(crate) struct LastPositions {
    by_user: HashMap<McpttId, Sighting>,
    /// The users of the latest reports, newest first.
    recent: VecDeque<McpttId>,
    /// The number of reports since the start.
    count: usize,
}

pub(crate) struct Locations {
    parts: Parts,
    last: watch::Sender<LastPositions>,
    reports: Mutex<ReportFilter>,
}

/// What the feature is built from.
pub(crate) struct Parts {
    pub(crate) store: Store,
    pub(crate) writer: Writer,
    pub(crate) directory: Arc<Directory>,
    pub(crate) alerts: Arc<Alerts>,
    pub(crate) engine: Arc<Engine>,
    /// A position that is older than this has left the history, and is not shown either.
    pub(crate) retention: Option<Duration>,
}

impl Locations {
    pub(crate) async fn recover(parts: Parts) -> Result<Self, store::Error> {
        let stored = parts.store.latest_sightings(MAX_IN_MEMORY as u32).await?;
        // A user whose ID was spelt in two ways has two rows, and the newer must come last.
        let by_user = stored.into_iter().rev().map(|it| (it.user.clone(), it)).collect();
        let last = watch::Sender::new(LastPositions { by_user, ..LastPositions::default() });
        Ok(Self { parts, last, reports: Mutex::default() })
    }

    /// Takes a report that has reached a desk, and returns the requests that it has settled.
    pub(crate) fn report(&self, desk: &AccountName, report: &LocationReport) -> Vec<RequestId> {
        if let Some((user, coordinates)) = report.user.as_ref().zip(report.coordinates)
            && lock(&self.reports).is_new(Instant::now(), desk, user, coordinates)
        {
            let (user_name, position) =
                (self.parts.directory.name_at_hand(user), coordinates.arriving(Timestamp::now()));
            let sighting = Sighting { user: user.clone(), user_name, position };
            if self.last.send_if_modified(|last| last.take(&sighting)) {
                self.parts.alerts.follow_user(user, position);
                self.parts.writer.record_position(sighting);
            }
        }
        self.parts.engine.tell_of_position(desk, report)
    }

    /// Gives a user's last position from memory.
    pub(crate) fn at_hand(&self, user: &McpttId) -> Option<Sighting> {
        let is_kept = |it: &&Sighting| {
            self.parts.retention.is_none_or(|span| it.position.at >= Timestamp::now().before(span))
        };
        self.last.borrow().by_user.get(user).filter(is_kept).cloned()
    }

    /// Gives a user's last position, from the database if memory has none and that answers.
    pub(crate) async fn last(&self, user: &McpttId) -> Option<Sighting> {
        match self.at_hand(user) {
            Some(sighting) => Some(sighting),
            None => self.parts.store.promptly(self.parts.store.sighting(user)).await?,
        }
    }

    /// Lists the radios that are nearest to one. A fresh position goes before any stale one, since
    /// a unit that was near an hour ago may be anywhere.
    pub(crate) fn nearest(&self, to: &Sighting, count: usize, scope: &Scope) -> Vec<Nearby> {
        let (last, now) = (self.last.borrow(), Timestamp::now());
        let others = last.on_map().filter(|it| it.user != to.user && scope.has_party(&it.user));
        let mut others = Vec::from_iter(
            others.map(|it| (to.position.metres_to(&it.position).round() as u32, it)),
        );
        others.sort_unstable_by_key(|(metres, it)| (it.position.is_stale(now), *metres, &it.user));
        let nearby = |(distance_m, it): (u32, &Sighting)| Nearby {
            sighting: it.clone(),
            distance_m,
            bearing: to.position.bearing_to(&it.position),
        };
        others.into_iter().take(count).map(nearby).collect()
    }

    pub(crate) fn users_within(&self, area: &Area) -> Vec<McpttId> {
        self.last
            .borrow()
            .on_map()
            .filter(|it| area.contains(&it.position))
            .map(|it| it.user.clone())
            .collect()
    }

    /// Wakes when any user has reported.
    pub(crate) fn changes(&self) -> watch::Receiver<LastPositions> {
        self.last.subscribe()
    }
}

impl LastPositions {
    /// Keeps a sighting, unless a later one has overtaken it, and tells which.
    fn take(&mut self, new: &Sighting) -> bool {
        match self.by_user.get(&new.user) {
            Some(known) if is_overtaken(new.position, known.position) => return false,
            None if self.by_user.len() >= MAX_IN_MEMORY => self.forget_oldest_tenth(),
            _ => {}
        }
        self.by_user.insert(new.user.clone(), new.clone());
        self.recent.truncate(MAX_RECENT - 1);
        self.recent.push_front(new.user.clone());
        self.count += 1;
        true
    }

    fn on_map(&self) -> impl Iterator<Item = &Sighting> {
        let since = Timestamp::now().0 - ON_MAP_FOR_MS;
        self.by_user.values().filter(move |it| it.position.at.0 >= since)
    }

    fn forget_oldest_tenth(&mut self) {
        let mut by_age: Vec<_> =
            self.by_user.values().map(|it| (it.position.at, it.user.clone())).collect();
        let (oldest, ..) = by_age.select_nth_unstable(self.by_user.len() / 10);
        for (_, user) in oldest {
            self.by_user.remove(user);
        }
    }
}

fn is_overtaken(new: Position, known: Position) -> bool {
    let is_earlier =
        new.measured_at.zip(known.measured_at).is_some_and(|(new, _)| new < known.as_of());
    is_earlier && new.at.0 - known.at.0 < OVERTAKING_MS
}
