//! Slows password guessing.
//!
//! Failures count per address and name, and per address. Never per name alone: then anyone could
//! lock a dispatcher out of their desk.

use std::{
    collections::HashMap,
    net::{IpAddr, Ipv6Addr},
    sync::Mutex,
    time::{Duration, Instant},
};

use shared::AccountName;

use super::lock;

const FREE_PER_NAME: u32 = 5;
/// An address gets more free attempts than a name, because a whole control room may share one.
const FREE_PER_ADDRESS: u32 = 50;
const LONGEST_WAIT: Duration = Duration::from_secs(300);
const FORGOTTEN_AFTER: Duration = Duration::from_secs(900);
const MAX_TRACKED: usize = 50_000;

#[derive(Default)]
pub(crate) struct Throttle(Mutex<HashMap<Key, Failures>>);

type Key = (IpAddr, Option<AccountName>);

struct Failures {
    count: u32,
    last: Instant,
}

impl Throttle {
    /// Admits an attempt, or returns the time to wait. The attempt counts as failed in advance, so
    /// that parallel guesses gain nothing.
    pub(crate) fn admit(
        &self,
        now: Instant,
        address: IpAddr,
        name: &AccountName,
    ) -> Result<(), Duration> {
        let (mut table, address) = (lock(&self.0), site(address));
        if table.len() >= MAX_TRACKED {
            // No wait exceeds `LONGEST_WAIT`, so forgetting older failures frees nobody early.
            table.retain(|_, failures| now - failures.last < LONGEST_WAIT);
        }
        let limits =
            [((address, Some(name.clone())), FREE_PER_NAME), ((address, None), FREE_PER_ADDRESS)];
        let waits = limits.iter().filter_map(|(key, free)| table.get(key)?.wait(now, *free));
        if let Some(wait) = waits.max() {
            return Err(wait);
        }
        for (key, _) in limits {
            if table.len() < MAX_TRACKED || table.contains_key(&key) {
                let failures = table.entry(key).or_insert(Failures { count: 0, last: now });
                let kept = if now - failures.last < FORGOTTEN_AFTER { failures.count } else { 0 };
                *failures = Failures { count: kept.saturating_add(1), last: now };
            }
        }
        Ok(())
    }

    /// Clears the name's failures at this address, because the password was right.
    pub(crate) fn forgive(&self, address: IpAddr, name: &AccountName) {
        let (mut table, address) = (lock(&self.0), site(address));
        table.remove(&(address, Some(name.clone())));
        if let Some(failures) = table.get_mut(&(address, None)) {
            failures.count = failures.count.saturating_sub(1);
        }
    }
}

impl Failures {
    /// Gives the rest of the wait, which is two seconds after the last free attempt and doubles.
    fn wait(&self, now: Instant, free: u32) -> Option<Duration> {
        let doublings = self.count.checked_sub(free)?.min(16);
        let penalty = Duration::from_secs(2 << doublings).min(LONGEST_WAIT);
        penalty.checked_sub(now - self.last).filter(|wait| !wait.is_zero())
    }
}

/// Reduces an IPv6 address to its /64, in which a host can choose any address.
fn site(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => address,
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HERE: IpAddr = IpAddr::V4(std::net::Ipv4Addr::LOCALHOST);

    #[test]
    fn guesses_wait_longer_each_time_and_lock_nobody_else_out() {
        let (throttle, start, desk) = (Throttle::default(), Instant::now(), "a".parse().unwrap());
        let after = |seconds| start + Duration::from_secs(seconds);
        for _ in 0..FREE_PER_NAME {
            throttle.admit(start, HERE, &desk).unwrap();
        }
        assert_eq!(throttle.admit(start, HERE, &desk), Err(Duration::from_secs(2)));
        assert_eq!(throttle.admit(after(2), HERE, &desk), Ok(()));
        assert_eq!(throttle.admit(after(2), HERE, &desk), Err(Duration::from_secs(4)));

        assert_eq!(throttle.admit(after(2), [127, 0, 0, 2].into(), &desk), Ok(()));
        assert_eq!(throttle.admit(after(2), HERE, &"b".parse().unwrap()), Ok(()));
    }

    #[test]
    fn changing_address_within_an_ipv6_network_gains_nothing() {
        let (throttle, now, desk) = (Throttle::default(), Instant::now(), "a".parse().unwrap());
        let guess = |network, host| {
            throttle.admit(now, [0x2001, 0xdb8, 0, network, 0, 0, 0, host].into(), &desk).is_ok()
        };
        assert_eq!((0..100).filter(|host| guess(1, *host)).count(), FREE_PER_NAME as usize);
        assert!(guess(2, 0));
    }

    #[test]
    fn trying_many_names_is_slowed_and_signing_in_often_is_not() {
        let (throttle, now) = (Throttle::default(), Instant::now());
        let name = |number: u32| format!("desk{number}").parse().unwrap();
        for _ in 0..100 {
            throttle.admit(now, HERE, &name(0)).unwrap();
            throttle.forgive(HERE, &name(0));
        }
        let admitted = (0..100).filter(|n| throttle.admit(now, HERE, &name(*n)).is_ok()).count();
        assert_eq!(admitted, FREE_PER_ADDRESS as usize);
    }
}
