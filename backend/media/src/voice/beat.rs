//! The moments, one frame apart, at which frames are played.

use std::time::{Duration, Instant};

use crate::FRAME_TIME;

/// A beat, given as any one of its moments. Calls that share a beat share each wake of the process.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Beat(pub(crate) Instant);

impl Beat {
    /// Gives the first moment that is before neither `earliest` nor the one that the beat is given by.
    pub(crate) fn next(self, earliest: Instant) -> Instant {
        let past = earliest.saturating_duration_since(self.0).as_nanos() % FRAME_TIME.as_nanos();
        match past {
            0 => earliest.max(self.0),
            past => earliest + (FRAME_TIME - Duration::from_nanos(past as u64)),
        }
    }
}
