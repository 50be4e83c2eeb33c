//! The keys that MIKEY-SAKKE carries, and their IDs (TS 33.180 5.2, G.1).

use std::{
    fmt,
    sync::{
        Arc, PoisonError, RwLock,
        atomic::{AtomicU32, Ordering},
    },
};

use zeroize::Zeroizing;

use crate::{Result, random};

/// What a key protects. The discriminant is the tag in the key's ID.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// A GMK protects a group's voice.
    Group = 0,
    /// A PCK protects the voice of one private call.
    Private = 1,
    /// A CSK protects XML, floor control and RTCP between a client and its server.
    ClientServer = 2,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct KeyId(pub u32);

/// A GMK, a PCK or a CSK.
pub struct Key {
    pub id: KeyId,
    /// Whether this side made the key, which tells the two directions of a private call apart.
    pub is_ours: bool,
    pub(crate) secret: Zeroizing<[u8; 16]>,
    /// MIKEY's RAND, which goes into every SRTP key.
    pub(crate) rand: Vec<u8>,
    /// The next SRTCP index. All calls draw on it, so no nonce repeats even if an SSRC does.
    control_index: AtomicU32,
}

/// The keys of one purpose, which a call reads for each packet and their owner replaces at any time.
#[derive(Clone, Default)]
pub struct SharedKeys(Arc<RwLock<Keys>>);

#[derive(Default)]
struct Keys {
    sending: Option<Arc<Key>>,
    receiving: Vec<Arc<Key>>,
}

/// The server sends under the same key and counts from zero. Ours are the upper half of the
/// indices, so the two never meet, even if the server gives us an SSRC of its own.
const CONTROL_INDICES: std::ops::Range<u32> = 1 << 30..1 << 31;

impl KeyId {
    pub fn purpose(self) -> Option<Purpose> {
        [Purpose::Group, Purpose::Private, Purpose::ClientServer]
            .get(self.0 as usize >> 28)
            .copied()
    }

    pub(crate) fn bytes(self) -> [u8; 4] {
        self.0.to_be_bytes()
    }

    pub(crate) fn from_slice(bytes: &[u8]) -> Option<Self> {
        Some(Self(u32::from_be_bytes(bytes.try_into().ok()?)))
    }
}

impl fmt::Display for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08x}", self.0)
    }
}

impl Key {
    pub fn generate(purpose: Purpose) -> Result<Self> {
        let id = KeyId((purpose as u32) << 28 | u32::from_be_bytes(*random()?) >> 4);
        Ok(Self { is_ours: true, ..Self::new(id, &*random()?, &*random::<16>()?) })
    }

    /// Makes a key that another side has chosen.
    pub fn new(id: KeyId, secret: &[u8; 16], rand: &[u8]) -> Self {
        let (secret, control_index) = (Zeroizing::new(*secret), CONTROL_INDICES.start.into());
        Self { id, is_ours: false, secret, rand: rand.to_vec(), control_index }
    }

    /// Gives the secret itself, for sealed storage. A stored key may open, and must never send:
    /// its count of packets is not stored with it.
    pub fn expose(&self) -> (&[u8; 16], &[u8]) {
        (&self.secret, &self.rand)
    }

    pub(crate) fn next_control_index(&self) -> Option<u32> {
        let step = |index| CONTROL_INDICES.contains(&index).then_some(index + 1);
        self.control_index.fetch_update(Ordering::Relaxed, Ordering::Relaxed, step).ok()
    }
}

impl SharedKeys {
    pub fn of(key: Arc<Key>) -> Self {
        let keys = Self::default();
        keys.replace(Some(key.clone()), vec![key]);
        keys
    }

    pub fn replace(&self, sending: Option<Arc<Key>>, receiving: Vec<Arc<Key>>) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = Keys { sending, receiving };
    }

    pub fn sending(&self) -> Option<Arc<Key>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).sending.clone()
    }

    pub fn find(&self, id: KeyId) -> Option<Arc<Key>> {
        let keys = self.0.read().unwrap_or_else(PoisonError::into_inner);
        keys.receiving.iter().find(|key| key.id == id).cloned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_that_has_used_up_its_indices_gives_none_again() {
        let key = Key::generate(Purpose::ClientServer).unwrap();
        key.control_index.store(CONTROL_INDICES.end - 1, Ordering::Relaxed);
        let indices = [(); 3].map(|()| key.next_control_index());
        assert_eq!(indices, [Some(CONTROL_INDICES.end - 1), None, None]);
    }
}
