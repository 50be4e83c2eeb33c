//! The derivations of TS 33.180 annex F, and MIKEY's of the SRTP master key (RFC 3830 4.1).

use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::{Key, KeyId};

/// The function codes of TS 33.220 B.2.
const UID: u8 = 0x00;
const USER_SALT: u8 = 0x50;
const ENCRYPTION: u8 = 0x51;
const INTEGRITY: u8 = 0x52;
const KEY_PARAMETERS: u8 = 0x53;
/// The constants of RFC 3830 4.1.3.
const MASTER_KEY: u32 = 0x2AD0_1C64;
const MASTER_SALT: u32 = 0x39A2_C14B;

/// An SRTP master key and salt.
pub struct Master {
    pub key: Zeroizing<[u8; 16]>,
    pub salt: Zeroizing<[u8; 12]>,
}

/// Computes the identity by which ECCSI and SAKKE know a user in one key period (F.2.1).
pub fn uid(uri: &str, kms_uri: &str, length: u64, offset: u64, period: u64) -> [u8; 32] {
    let [length, offset, period] = [length, offset, period].map(|number| {
        number.to_be_bytes()[(number.leading_zeros() as usize / 8).min(7)..].to_vec()
    });
    let texts = ["MIKEY-SAKKE-UID", uri, kms_uri].map(str::as_bytes);
    Sha256::digest(input(UID, &[&texts[..], &[&length, &offset, &period]].concat())).into()
}

/// Turns a GMK's ID into a member's GUK-ID, or that back into the GMK's ID (F.1.3).
pub fn salted_id(gmk: &[u8; 16], id: KeyId, member: &str) -> KeyId {
    let [.., a, b, c, d] = *hmac(gmk, &[&input(USER_SALT, &[member.as_bytes()])]);
    KeyId(id.0 ^ u32::from_be_bytes([a, b, c, d]) & 0x0FFF_FFFF)
}

/// Derives the key that encrypts XML or wraps keys (F.1.4).
pub fn encryption_key<const N: usize>(key: &[u8; N], id: KeyId, user: &str) -> Zeroizing<[u8; N]> {
    kdf(key, ENCRYPTION, &[user.as_bytes(), &id.bytes()])
}

/// Derives the key that signs XML (F.1.4).
pub fn integrity_key<const N: usize>(key: &[u8; N], id: KeyId, user: &str) -> Zeroizing<[u8; N]> {
    kdf(key, INTEGRITY, &[user.as_bytes(), &id.bytes()])
}

/// Derives the key that encrypts a key's parameters (F.1.5).
pub fn parameter_key(key: &[u8; 16], csb_id: KeyId) -> Zeroizing<[u8; 16]> {
    kdf(key, KEY_PARAMETERS, &[&csb_id.bytes()])
}

impl Master {
    /// Derives the master key and salt of the crypto session `cs_id` (RFC 6043 6.1).
    pub fn derive(key: &Key, cs_id: u8, csb_id: KeyId) -> Self {
        let prf = |constant: u32| {
            let label =
                [&constant.to_be_bytes()[..], &[cs_id], &csb_id.bytes(), &key.rand].concat();
            hmac(&*key.secret, &[&*hmac(&*key.secret, &[&label]), &label])
        };
        Self { key: cut(&*prf(MASTER_KEY), 0), salt: cut(&*prf(MASTER_SALT), 0) }
    }
}

pub(crate) fn hmac(key: &[u8], pieces: &[&[u8]]) -> Zeroizing<[u8; 32]> {
    Zeroizing::new(mac(key, pieces).finalize().into_bytes().into())
}

/// Compares in constant time, and takes no shortened tag.
pub(crate) fn has_hmac(key: &[u8], message: &[u8], tag: &[u8]) -> bool {
    mac(key, &[message]).verify_slice(tag).is_ok()
}

fn mac(key: &[u8], pieces: &[&[u8]]) -> Hmac<Sha256> {
    let mac = Hmac::new_from_slice(key).expect("HMAC takes a key of any length");
    pieces.iter().fold(mac, Mac::chain_update)
}

/// The function of TS 33.220 B.2, cut to the length of its key.
fn kdf<const N: usize>(key: &[u8; N], code: u8, parameters: &[&[u8]]) -> Zeroizing<[u8; N]> {
    cut(&*hmac(key, &[&input(code, parameters)]), const { 32 - N })
}

fn cut<const N: usize>(bytes: &[u8], start: usize) -> Zeroizing<[u8; N]> {
    Zeroizing::new(std::array::from_fn(|at| bytes[start + at]))
}

fn input(code: u8, parameters: &[&[u8]]) -> Vec<u8> {
    let mut input = vec![code];
    for parameter in parameters {
        input.extend(*parameter);
        input.extend((parameter.len() as u16).to_be_bytes());
    }
    input
}
