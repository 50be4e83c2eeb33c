//! The keys that MIKEY carries, and what is derived from them (TS 33.180 annex F).

use std::time::{Duration, SystemTime};

use base64::{Engine as _, prelude::BASE64_STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};

use crate::sip::Identity;

/// The seconds from 1900, where NTP begins, to 1970.
pub(super) const NTP_AT_UNIX_EPOCH: u64 = 2_208_988_800;

/// The bits of a key's ID below its purpose tag.
const BELOW_TAG: u32 = 0x0fff_ffff;

/// The purpose tag, which is the top four bits of a key's ID.
#[derive(Clone, Copy)]
pub(super) enum Tag {
    Gmk = 0,
    Pck = 1,
    Csk = 2,
}

#[derive(Clone)]
pub(super) struct Key {
    pub(super) id: u32,
    pub(super) secret: [u8; 16],
    /// The RAND of the key's message, from which SRTP's keys are derived too.
    pub(super) rand: [u8; 16],
}

/// The two keys that a CSK or a TrK gives one user's XML.
pub(super) struct XmlKeys<const N: usize> {
    pub(super) id: u32,
    pub(super) encryption: [u8; N],
    pub(super) signing: [u8; N],
}

impl Tag {
    pub(super) fn marks(self, id: u32) -> bool {
        id >> 28 == self as u32
    }
}

impl Key {
    pub(super) fn new(tag: Tag) -> Self {
        let id = (tag as u32) << 28 | fastrand::u32(..) & BELOW_TAG;
        Self { id, secret: random(), rand: random() }
    }

    /// Gives this GMK's ID as one member knows it.
    pub(super) fn guk_id(&self, member: &Identity) -> u32 {
        let salt = derive(&self.secret, 0x50, &[member.to_string().as_bytes()]);
        self.id ^ u32::from_be_bytes(salt) & BELOW_TAG
    }
}

impl<const N: usize> XmlKeys<N> {
    pub(super) fn new(id: u32, secret: &[u8; N], user: &Identity) -> Self {
        let key = |code| derive(secret, code, &[user.to_string().as_bytes(), &id.to_be_bytes()]);
        Self { id, encryption: key(0x51), signing: key(0x52) }
    }

    /// Gives the ID as `KeyName` and `key-id` state it.
    pub(super) fn name(&self) -> String {
        BASE64_STANDARD.encode(self.id.to_be_bytes())
    }
}

/// Gives the last `N` bytes of the key derivation function of TS 33.220 B.2.
pub(super) fn derive<const N: usize>(key: &[u8], code: u8, parameters: &[&[u8]]) -> [u8; N] {
    let output = hmac(key, &input_string(code, parameters));
    std::array::from_fn(|place| output[output.len() - N + place])
}

/// Gives the identity that ECCSI and SAKKE know a user by in one key period (F.2.1).
pub(super) fn uid(user: &str, kms: &str, period: u64, offset: u64, number: u64) -> [u8; 32] {
    let [period, offset, number] = [period, offset, number].map(|value| {
        let zeros = (value.leading_zeros() as usize / 8).min(7);
        value.to_be_bytes()[zeros..].to_vec()
    });
    let parameters: [&[u8]; 6] =
        [b"MIKEY-SAKKE-UID", user.as_bytes(), kms.as_bytes(), &period, &offset, &number];
    Sha256::digest(input_string(0, &parameters)).into()
}

pub(super) fn hmac(key: &[u8], message: &[u8]) -> [u8; 32] {
    let mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    mac.chain_update(message).finalize().into_bytes().into()
}

/// These bytes are unique but not secret, which is enough where the KMS's secrets are public.
pub(super) fn random<const N: usize>() -> [u8; N] {
    std::array::from_fn(|_| fastrand::u8(..))
}

/// Gives the time since 1900.
pub(super) fn ntp_now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default() + Duration::from_secs(NTP_AT_UNIX_EPOCH)
}

/// Reads the seconds of a 64-bit NTP time, which start again from zero in 2036 (RFC 4330 3).
pub(super) fn ntp_seconds(timestamp: u64) -> u64 {
    let seconds = timestamp >> 32;
    if seconds >> 31 == 0 { seconds + (1 << 32) } else { seconds }
}

/// Gives the bytes with their length in front, in two bytes.
pub(super) fn with_length(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u16).to_be_bytes(), bytes].concat()
}

fn input_string(code: u8, parameters: &[&[u8]]) -> Vec<u8> {
    let mut input = vec![code];
    for parameter in parameters {
        input.extend(*parameter);
        input.extend((parameter.len() as u16).to_be_bytes());
    }
    input
}
