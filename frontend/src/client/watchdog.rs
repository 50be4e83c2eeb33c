//! Decides when a connection counts as lost, and when to make the next. Times are milliseconds.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Watchdog {
    /// The connection has been silent for `silence`, counted up to the time `as_of`.
    Listening {
        silence: f64,
        as_of: f64,
    },
    Waiting {
        until: f64,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Connect,
    GiveUp,
}

/// A connection is lost after three missed heartbeats and half a second's grace.
pub(super) const SILENCE_LIMIT_MS: u32 = 3500;
/// How long after a loss the next connection is made.
pub(super) const PAUSE_MS: u32 = 1000;
/// The most silence that one poll adds. After a longer gap the page itself was busy, and the
/// connection's messages may be waiting behind the poll.
const LONGEST_STEP_MS: f64 = 1000.0;

impl Watchdog {
    pub(super) const START: Self = Self::Waiting { until: 0.0 };

    pub(super) fn handle_message(&mut self, now: f64) {
        *self = Self::Listening { silence: 0.0, as_of: now };
    }

    pub(super) fn handle_loss(&mut self, now: f64) {
        *self = Self::Waiting { until: now + f64::from(PAUSE_MS) };
    }

    pub(super) fn poll(&mut self, now: f64) -> Option<Action> {
        match *self {
            Self::Waiting { until } if now >= until => {
                self.handle_message(now);
                Some(Action::Connect)
            }
            Self::Waiting { .. } => None,
            Self::Listening { silence, as_of } => {
                let silence = silence + (now - as_of).min(LONGEST_STEP_MS);
                if silence < SILENCE_LIMIT_MS.into() {
                    *self = Self::Listening { silence, as_of: now };
                    return None;
                }
                self.handle_loss(now);
                Some(Action::GiveUp)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn silence_is_a_loss_and_a_new_connection_follows() {
        let mut watchdog = Watchdog::START;
        assert_eq!(watchdog.poll(0.0), Some(Action::Connect));
        watchdog.handle_message(1000.0);
        assert_eq!([2000.0, 3000.0, 4000.0, 4499.0].map(|now| watchdog.poll(now)), [None; 4]);
        assert_eq!(watchdog.poll(4500.0), Some(Action::GiveUp));
        assert_eq!(watchdog.poll(5499.0), None);
        assert_eq!(watchdog.poll(5500.0), Some(Action::Connect));
    }

    #[test]
    fn a_connection_that_never_opens_is_given_up() {
        let mut watchdog = Watchdog::START;
        watchdog.poll(0.0);
        let actions = [1000.0, 2000.0, 3000.0, 3500.0].map(|now| watchdog.poll(now));
        assert_eq!(actions, [None, None, None, Some(Action::GiveUp)]);
    }

    #[test]
    fn the_time_for_which_the_page_was_busy_is_not_silence() {
        let mut watchdog = Watchdog::START;
        watchdog.poll(0.0);
        assert_eq!([9000.0, 18_000.0].map(|now| watchdog.poll(now)), [None; 2]);
    }
}
