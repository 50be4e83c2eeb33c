//! The `[retention]` and `[recording]` sections.

use std::{num::NonZeroU16, time::Duration};

use serde::Deserialize;

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Retention {
    days: Option<NonZeroU16>,
    track_hours: Option<NonZeroU16>,
}

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Recording {
    pub(crate) enabled: bool,
    days: Option<NonZeroU16>,
}

impl Retention {
    /// Gives how long the history is kept, or `None` to keep everything.
    pub(crate) fn period(self) -> Option<Duration> {
        self.days.map(|days| Duration::from_hours(24 * u64::from(days.get())))
    }

    /// Gives how long the positions of tracks are kept.
    pub(crate) fn track_period(self) -> Duration {
        Duration::from_hours(self.track_hours.map_or(24, |hours| hours.get().into()))
    }
}

impl Recording {
    /// Gives how long recordings are kept, or `None` to keep them all.
    pub(crate) fn period(self) -> Option<Duration> {
        Retention { days: self.days, ..Retention::default() }.period()
    }
}
