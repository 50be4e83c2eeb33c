//! The time, as the state machines are told it.

use std::time::{Duration, Instant};

use shared::Timestamp;

/// One moment on two clocks. Deadlines and order follow the monotonic clock. The wall clock, which
/// can be set back, only labels records.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    pub instant: Instant,
    pub wall: Timestamp,
}

impl Moment {
    /// Places a time that an earlier run recorded on the monotonic clock, no later than now.
    pub(crate) fn instant_of(self, recorded: Timestamp) -> Instant {
        let age = u64::try_from(self.wall.0.saturating_sub(recorded.0)).unwrap_or(0);
        self.instant.checked_sub(Duration::from_millis(age)).unwrap_or(self.instant)
    }
}

#[cfg(test)]
impl Moment {
    pub(crate) fn start() -> Self {
        Self { instant: Instant::now(), wall: Timestamp(0) }
    }

    pub(crate) fn advance(&mut self, time: Duration) {
        self.instant += time;
        self.wall.0 += i64::try_from(time.as_millis()).unwrap();
    }

    pub(crate) fn set_wall_clock_back_an_hour(&mut self) {
        self.wall.0 -= 3_600_000;
    }
}
