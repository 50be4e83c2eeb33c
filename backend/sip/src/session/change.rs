//! A re-INVITE that the application asks for (RFC 3261 14.1).

use tokio::time::Instant;

use crate::Body;

/// A peer that keeps answering 491 is given up on after this many re-INVITEs.
const MOST_ATTEMPTS: u8 = 3;

pub(super) struct Change {
    pub(super) headers: Vec<(String, String)>,
    pub(super) body: Body,
    pub(super) due: Instant,
    attempts: u8,
}

impl Change {
    pub(super) fn new(headers: Vec<(String, String)>, body: Body) -> Self {
        Self { headers, body, due: Instant::now(), attempts: 1 }
    }

    /// Schedules another attempt, unless there have been enough.
    pub(super) fn again_at(self, due: Instant) -> Option<Self> {
        (self.attempts < MOST_ATTEMPTS).then_some(Self { due, attempts: self.attempts + 1, ..self })
    }
}
