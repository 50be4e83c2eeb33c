//! The running timers of one transaction.

use std::time::Duration;

use sipx_sip::Timer;
use tokio::time::Instant;

use crate::schedule::sleep_until;

#[derive(Default)]
pub(super) struct TimerSet(Vec<(Timer, Instant)>);

impl TimerSet {
    pub(super) fn set(&mut self, timer: Timer, after: Duration) {
        self.clear(timer);
        self.0.push((timer, Instant::now() + after));
    }

    pub(super) fn clear(&mut self, timer: Timer) {
        self.0.retain(|(running, _)| *running != timer);
    }

    /// Cancelling this loses no timer.
    pub(super) async fn fired(&mut self) -> Timer {
        loop {
            let next = self.0.iter().copied().min_by_key(|(_, deadline)| *deadline);
            sleep_until(next.map(|(_, deadline)| deadline)).await;
            if let Some((timer, _)) = next {
                self.clear(timer);
                return timer;
            }
        }
    }
}
