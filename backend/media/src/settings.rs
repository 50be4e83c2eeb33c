//! What an operator can choose about voice.

use std::time::Duration;

/// Settings that hold for every call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    /// The longest talk burst, so that a stuck key frees the channel. A grant may shorten it.
    pub talk_limit: Duration,
    /// The best rate to encode at, unless the peer allows only higher ones.
    pub bitrate: Bitrate,
    /// Whether we offer, and agree, to let a floor request wait while someone else talks.
    pub queueing: bool,
}

/// The modes of AMR-WB, in bit/s. The discriminant is the mode's number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bitrate {
    Bps6600,
    Bps8850,
    Bps12650,
    Bps14250,
    Bps15850,
    Bps18250,
    Bps19850,
    Bps23050,
    Bps23850,
}

impl Default for Settings {
    fn default() -> Self {
        Self { talk_limit: Duration::from_secs(60), bitrate: Bitrate::Bps12650, queueing: true }
    }
}
