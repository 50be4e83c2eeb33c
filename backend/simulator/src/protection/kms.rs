//! The two key management servers, and the key sets that they issue (TS 33.180 5.3).

use std::{
    collections::{BTreeSet, HashMap},
    sync::{
        Arc, Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
};

use security::{eccsi, sakke};

use super::{
    Protection,
    key::{self, hmac},
};
use crate::{Error, sip::Identity};

const FOREIGN_URI: &str = "kms.partner.example";
/// The second KMS's periods begin a day later, so that a desk has to read its certificate.
const FOREIGN_OFFSET: u64 = 24 * 3600;
/// A KMS that keeps this many key sets forgets them, and makes the same ones again when asked.
const MAX_KEY_SETS: usize = 10_000;

/// The network's key management. It is shared, so that keys are issued outside the engine's lock.
pub(crate) struct Kms {
    pub(super) home: Domain,
    pub(super) foreign: Domain,
    pub(super) foreign_radios: BTreeSet<Identity>,
    pub(super) transport_key: Option<(u32, [u8; 32])>,
    pub(super) hides_identities: bool,
    is_away: AtomicBool,
    requests: AtomicUsize,
}

/// One KMS, with its master secrets and what its certificate says.
pub(super) struct Domain {
    pub(super) uri: String,
    pub(super) period: u64,
    pub(super) offset: u64,
    pub(super) authentication_key: eccsi::PublicKey,
    encryption_key: OnceLock<Option<sakke::PublicKey>>,
    /// The constant that every secret of this KMS follows from, so that a restart changes none.
    seed: &'static [u8],
    /// The key sets that have been issued, by UID.
    key_sets: Mutex<HashMap<[u8; 32], Arc<KeySet>>>,
}

/// One user's keys for one period.
pub(super) struct KeySet {
    pub(super) uid: [u8; 32],
    pub(super) ssk: [u8; 32],
    pub(super) pvt: Vec<u8>,
    user: Identity,
    /// The RSK is slow to make, and a user who only signs needs none.
    rsk: OnceLock<Option<Vec<u8>>>,
}

impl Kms {
    pub(super) fn new(host: &str, settings: &Protection) -> Result<Self, Error> {
        let period = settings.key_period.as_secs().max(1);
        Ok(Self {
            home: Domain::new(format!("kms.{host}"), period, 0, b"the simulated home KMS"),
            foreign: Domain::new(FOREIGN_URI.into(), period, FOREIGN_OFFSET, b"its partner"),
            foreign_radios: Identity::all_configured(&settings.foreign_radios)?,
            transport_key: settings.transport_key,
            hides_identities: settings.hides_identities,
            is_away: AtomicBool::new(false),
            requests: AtomicUsize::new(0),
        })
    }

    pub(crate) fn set_away(&self, is_away: bool) {
        self.is_away.store(is_away, Ordering::Relaxed);
    }

    /// Counts a request, and tells whether the KMS is there to answer it.
    pub(crate) fn take_request(&self) -> bool {
        self.requests.fetch_add(1, Ordering::Relaxed);
        !self.is_away.load(Ordering::Relaxed)
    }

    /// Gives the URI of a user's KMS, unless that is the home KMS.
    pub(crate) fn foreign_uri_of(&self, user: &Identity) -> Option<&str> {
        self.foreign_radios.contains(user).then_some(&self.foreign.uri)
    }

    pub(super) fn requests(&self) -> usize {
        self.requests.load(Ordering::Relaxed)
    }

    pub(super) fn domain_of(&self, user: &Identity) -> &Domain {
        if self.foreign_radios.contains(user) { &self.foreign } else { &self.home }
    }
}

impl Domain {
    fn new(uri: String, period: u64, offset: u64, seed: &'static [u8]) -> Self {
        Self {
            uri,
            period,
            offset,
            authentication_key: ksak(seed).public_key(),
            encryption_key: OnceLock::new(),
            seed,
            key_sets: Mutex::default(),
        }
    }

    pub(super) fn encryption_key(&self) -> Option<&sakke::PublicKey> {
        self.encryption_key.get_or_init(|| self.master_secret()?.public_key()).as_ref()
    }

    /// Gives the number of the key period at a time, which is in seconds since 1900.
    pub(super) fn period_at(&self, time: u64) -> u64 {
        time.saturating_sub(self.offset) / self.period
    }

    pub(super) fn uid(&self, user: &Identity, time: u64) -> [u8; 32] {
        key::uid(&user.to_string(), &self.uri, self.period, self.offset, self.period_at(time))
    }

    pub(super) fn key_set(&self, user: &Identity, time: u64) -> Arc<KeySet> {
        let uid = self.uid(user, time);
        if let Some(known) = self.key_sets().get(&uid) {
            return known.clone();
        }
        let (ssk, pvt) = ksak(self.seed).issue(&uid, &hmac(self.seed, &uid));
        let issued = KeySet { uid, ssk: *ssk, pvt, user: user.clone(), rsk: OnceLock::new() };
        let mut key_sets = self.key_sets();
        if key_sets.len() >= MAX_KEY_SETS {
            key_sets.clear();
        }
        key_sets.entry(uid).or_insert(Arc::new(issued)).clone()
    }

    /// Gives the user behind a UID, if this KMS remembers issuing keys for it.
    pub(super) fn owner(&self, uid: &[u8]) -> Option<Identity> {
        Some(self.key_sets().get(uid)?.user.clone())
    }

    pub(super) fn rsk<'a>(&self, keys: &'a KeySet) -> Option<&'a [u8]> {
        keys.rsk.get_or_init(|| Some(self.master_secret()?.issue(&keys.uid)?.to_vec())).as_deref()
    }

    pub(super) fn sign(&self, user: &Identity, time: u64, message: &[u8]) -> Option<Vec<u8>> {
        let KeySet { uid, ssk, pvt, .. } = &*self.key_set(user, time);
        eccsi::SigningKey::validate(&self.authentication_key, uid, ssk, pvt)?.sign(message).ok()
    }

    pub(super) fn decapsulate(&self, user: &Identity, time: u64, data: &[u8]) -> Option<[u8; 16]> {
        let keys = self.key_set(user, time);
        let key =
            sakke::ReceiverKey::from_bytes(self.encryption_key()?, &keys.uid, self.rsk(&keys)?)?;
        key.decapsulate(data).ok().map(|secret| *secret)
    }

    fn master_secret(&self) -> Option<sakke::MasterKey> {
        sakke::MasterKey::from_bytes(&hmac(self.seed, b"z"))
    }

    fn key_sets(&self) -> MutexGuard<'_, HashMap<[u8; 32], Arc<KeySet>>> {
        self.key_sets.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn ksak(seed: &[u8]) -> eccsi::MasterKey {
    eccsi::MasterKey::from_bytes(&hmac(seed, b"KSAK"))
}
