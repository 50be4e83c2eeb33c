//! Decides when a connection counts as lost, and when to make the next. Times are milliseconds.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Watchdog {
    Listening { last_heard: f64 },
    Waiting { until: f64 },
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

impl Watchdog {
    pub(super) const START: Self = Self::Waiting { until: 0.0 };

    pub(super) fn handle_message(&mut self, now: f64) {
        *self = Self::Listening { last_heard: now };
    }

    pub(super) fn handle_loss(&mut self, now: f64) {
        *self = Self::Waiting { until: now + f64::from(PAUSE_MS) };
    }

    pub(super) fn poll(&mut self, now: f64) -> Option<Action> {
        match *self {
            Self::Waiting { until } if now >= until => {
                *self = Self::Listening { last_heard: now };
                Some(Action::Connect)
            }
            Self::Listening { last_heard } if now - last_heard >= SILENCE_LIMIT_MS.into() => {
                self.handle_loss(now);
                Some(Action::GiveUp)
            }
            _ => None,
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
        assert_eq!(watchdog.poll(4499.0), None);
        assert_eq!(watchdog.poll(4500.0), Some(Action::GiveUp));
        assert_eq!(watchdog.poll(5499.0), None);
        assert_eq!(watchdog.poll(5500.0), Some(Action::Connect));
    }

    #[test]
    fn a_connection_that_never_opens_is_given_up() {
        let mut watchdog = Watchdog::START;
        watchdog.poll(0.0);
        assert_eq!(watchdog.poll(3500.0), Some(Action::GiveUp));
    }
}
