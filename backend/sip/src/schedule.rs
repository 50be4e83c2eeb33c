//! When to try again and when to refresh, and waiting for things that may not be pending.

use std::pin::Pin;
use std::time::Duration;

use tokio::time::Instant;

/// A server cannot keep us away for longer than this with one `Retry-After`.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(3600);
/// State that lasts for ever (4294967295 seconds) is still refreshed daily.
const LONGEST_REFRESH: Duration = Duration::from_secs(24 * 3600);
const REFRESH_MARGIN: Duration = Duration::from_secs(600);

/// Doubling delays, each drawn from the upper half of its range (RFC 5626 4.5).
pub(crate) struct Backoff {
    first: Duration,
    longest: Duration,
    failures: u32,
    random: fastrand::Rng,
}

impl Backoff {
    pub(crate) fn new(first: Duration, longest: Duration, seed: u64) -> Self {
        Self { first, longest, failures: 0, random: fastrand::Rng::with_seed(seed) }
    }

    /// Counts a failure. The delay comes on top of the server's `Retry-After`, so that those who
    /// were all told the same do not all come back together.
    pub(crate) fn next_delay(&mut self, retry_after: Option<Duration>) -> Duration {
        let ceiling =
            self.first.saturating_mul(2u32.saturating_pow(self.failures)).min(self.longest);
        self.failures = self.failures.saturating_add(1);
        let asked = retry_after.unwrap_or_default().min(LONGEST_RETRY_AFTER);
        asked + ceiling.mul_f64(0.5 + self.random.f64() / 2.0)
    }

    pub(crate) fn reset(&mut self) {
        self.failures = 0;
    }
}

/// TS 24.229 5.1.1.4.1: half-way through a short lifetime, ten minutes before the end of a long one.
pub(crate) fn refresh_delay(granted_seconds: u32) -> Duration {
    let granted = Duration::from_secs(granted_seconds.into());
    (granted - (granted / 2).min(REFRESH_MARGIN)).min(LONGEST_REFRESH)
}

/// Never returns without a deadline.
pub(crate) async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline).await,
        None => std::future::pending().await,
    }
}

/// At most one piece of work, which a `select!` loop can wait for, replace or abandon.
pub(crate) struct InFlight<'a, T>(Option<Pin<Box<dyn Future<Output = T> + Send + 'a>>>);

impl<'a, T> InFlight<'a, T> {
    pub(crate) fn idle() -> Self {
        Self(None)
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.0.is_none()
    }

    pub(crate) fn start(&mut self, work: impl Future<Output = T> + Send + 'a) {
        self.0 = Some(Box::pin(work));
    }

    pub(crate) fn abandon(&mut self) {
        self.0 = None;
    }

    /// Never returns while idle. Cancelling this leaves the work in place.
    pub(crate) async fn finished(&mut self) -> T {
        let Some(work) = &mut self.0 else {
            return std::future::pending().await;
        };
        let output = work.await;
        self.0 = None;
        output
    }
}

/// The same cases on every run, unless `PROPTEST_RNG_SEED` asks for others.
#[cfg(test)]
pub(crate) fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    let config = Config { failure_persistence: None, ..Config::default() };
    match config.rng_seed {
        RngSeed::Random => Config { rng_seed: RngSeed::Fixed(3261), ..config },
        RngSeed::Fixed(_) => config,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn delays_double_up_to_the_limit_and_differ_between_clients() {
        let mut one = Backoff::new(SECOND, 8 * SECOND, 1);
        let mut other = Backoff::new(SECOND, 8 * SECOND, 2);
        for ceiling in [1, 2, 4].into_iter().chain([8; 100]) {
            let delay = one.next_delay(None);
            assert!((ceiling * SECOND / 2..=ceiling * SECOND).contains(&delay));
            assert_ne!(delay, other.next_delay(None));
        }
    }

    #[test]
    fn a_refresh_comes_before_the_end_of_any_lifetime() {
        assert_eq!(refresh_delay(1), SECOND / 2);
        assert_eq!(refresh_delay(600), 300 * SECOND);
        assert_eq!(refresh_delay(3600), 3000 * SECOND);
        assert_eq!(refresh_delay(u32::MAX), LONGEST_REFRESH);
    }
}
