//! A few things that each lapse unless renewed: a desk's bindings, or its service authorisations.

use std::time::{Duration, Instant};

const MAX_LEASES: usize = 8;

/// Each with its end, the most recently granted last.
pub(super) struct Leases<T>(Vec<(T, Instant)>);

impl<T> Leases<T> {
    pub(super) fn new() -> Self {
        Self(Vec::new())
    }

    pub(super) fn live(&self, now: Instant) -> impl Iterator<Item = &T> {
        self.with_time_left(now).map(|(lease, _)| lease)
    }

    pub(super) fn with_time_left(&self, now: Instant) -> impl Iterator<Item = (&T, Duration)> {
        let live = self.0.iter().filter(move |(_, until)| now < *until);
        live.map(move |(lease, until)| (lease, *until - now))
    }

    pub(super) fn is_empty(&self, now: Instant) -> bool {
        self.live(now).next().is_none()
    }

    pub(super) fn next_end(&self, now: Instant) -> Option<Instant> {
        self.with_time_left(now).map(|(_, time_left)| now + time_left).min()
    }

    /// When there are too many, the one that has gone longest without renewal makes room.
    pub(super) fn grant(&mut self, now: Instant, seconds: u64, lease: T) {
        self.0.push((lease, now + Duration::from_secs(seconds)));
        self.0.retain(|(_, until)| now < *until);
        if self.0.len() > MAX_LEASES {
            self.0.remove(0);
        }
    }

    pub(super) fn revoke(&mut self, is_revoked: impl Fn(&T) -> bool) {
        self.0.retain(|(lease, _)| !is_revoked(lease));
    }
}
