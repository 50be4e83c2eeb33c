//! Each account's rate limit on HTTP requests: a steady rate, and a burst of some seconds' worth.

use std::{
    collections::HashMap,
    sync::Mutex,
    time::{Duration, Instant},
};

use shared::AccountName;

use super::lock;

const BURST: Duration = Duration::from_secs(10);

pub(crate) struct RateLimit {
    /// The time that one HTTP request uses up, or `None` for no limit.
    cost: Option<Duration>,
    /// When each account's HTTP requests so far would have been made, at the steady rate.
    used_until: Mutex<HashMap<AccountName, Instant>>,
}

impl RateLimit {
    pub(super) fn new(calls_per_second: u32) -> Self {
        let cost = Duration::from_secs(1).checked_div(calls_per_second);
        Self { cost, used_until: Mutex::default() }
    }

    /// Admits an HTTP request, or returns the time to wait. A refused request uses nothing up.
    pub(crate) fn admit(&self, now: Instant, account: &AccountName) -> Result<(), Duration> {
        let Some(cost) = self.cost else { return Ok(()) };
        let mut table = lock(&self.used_until);
        let used_until = table.entry(account.clone()).or_insert(now);
        let with_this_call = now.max(*used_until) + cost;
        if with_this_call > now + BURST {
            return Err(with_this_call - (now + BURST));
        }
        *used_until = with_this_call;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Http;

    fn admitted(limit: &RateLimit, now: Instant, account: &str) -> usize {
        let account = account.parse().unwrap();
        (0..20_000).filter(|_| limit.admit(now, &account).is_ok()).count()
    }

    #[test]
    fn the_default_allows_each_account_a_large_burst_and_then_the_steady_rate() {
        let (limit, start) = (RateLimit::new(Http::default().calls_per_second), Instant::now());
        assert_eq!(admitted(&limit, start, "a"), 10_000);
        assert_eq!(limit.admit(start, &"a".parse().unwrap()), Err(Duration::from_millis(1)));
        assert_eq!(admitted(&limit, start, "b"), 10_000);
        assert_eq!(admitted(&limit, start + Duration::from_secs(1), "a"), 1000);
        assert_eq!(admitted(&limit, start + Duration::from_secs(3600), "a"), 10_000);
    }

    #[test]
    fn zero_lifts_the_limit() {
        assert_eq!(admitted(&RateLimit::new(0), Instant::now(), "a"), 20_000);
    }
}
