//! The `[retention]` and `[recording]` sections.

use std::{num::NonZeroU16, time::Duration};

use serde::Deserialize;

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Retention {
    days: Option<NonZeroU16>,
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
}

impl Recording {
    /// Gives how long recordings are kept, or `None` to keep them all.
    pub(crate) fn period(self) -> Option<Duration> {
        Retention { days: self.days }.period()
    }
}
