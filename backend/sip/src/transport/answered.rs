//! Answered requests other than INVITE, which may yet be retransmitted (RFC 3261 17.2.2). There
//! are many, so each keeps its response and nothing else.

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::sync::Mutex;
use std::time::Duration;

use bytes::Bytes;
use sipx_sip::TransactionKey;
use tokio::time::Instant;

use super::Arrival;
use super::table::lock;
use crate::Tap;
use crate::tap::Repeats;

const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Answered(Mutex<Memory>);

#[derive(Default)]
struct Memory {
    by_key: HashMap<Fingerprint, Remains>,
    swept_at: Option<Instant>,
}

/// A key's 128-bit hash, under a secret so that no peer can make two alike. The key itself would
/// take a quarter of what is kept.
type Fingerprint = [u64; 2];

pub(super) struct Remains {
    pub(super) response: Box<[u8]>,
    pub(super) until: Instant,
    pub(super) tap: Option<Tap>,
    pub(super) repeats: Repeats,
}

impl Memory {
    fn fingerprint(&self, key: &TransactionKey) -> Fingerprint {
        [0, 1].map(|half: u8| self.by_key.hasher().hash_one((half, key)))
    }
}

impl Answered {
    pub(super) fn remember(&self, key: &TransactionKey, remains: Remains) {
        let mut memory = lock(&self.0);
        let key = memory.fingerprint(key);
        memory.by_key.insert(key, remains);
    }

    /// The response to send again, and the tap to show it to.
    pub(super) fn repeat(
        &self,
        key: &TransactionKey,
        arrival: &Arrival,
    ) -> Option<(Bytes, Option<Tap>)> {
        let mut memory = lock(&self.0);
        let key = memory.fingerprint(key);
        let Remains { response, tap, repeats, .. } =
            memory.by_key.get_mut(&key).filter(|remains| Instant::now() < remains.until)?;
        arrival.show(repeats.admit(tap.as_ref(), true));
        Some((Bytes::copy_from_slice(response), repeats.admit(tap.as_ref(), true).cloned()))
    }

    /// Forgets those whose time is over, now and then.
    pub(super) fn count(&self) -> usize {
        let (mut memory, now) = (lock(&self.0), Instant::now());
        if memory.swept_at.is_none_or(|last| now - last >= SWEEP_INTERVAL) {
            memory.by_key.retain(|_, remains| now < remains.until);
            memory.swept_at = Some(now);
        }
        memory.by_key.len()
    }
}
