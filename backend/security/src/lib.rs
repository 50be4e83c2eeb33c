//! MCPTT security (TS 33.180), with no socket, clock or database.
//!
//! A [`kms`] gives each user a key set. With it, [`mikey`] carries a [`Key`] from one identity to
//! another, encrypted by [`sakke`] and signed by [`eccsi`]. Such keys then protect [`xml`] bodies,
//! and voice and floor control by [`srtp`].
//!
//! No type that holds a secret has `Debug`, each is zeroised when it is dropped, and no branch or
//! index depends on a secret. Times are seconds since 1970.

pub mod derive;
pub mod eccsi;
mod error;
mod key;
pub mod kms;
pub mod mikey;
pub mod sakke;
pub mod srtp;
pub mod xml;

pub use error::{Error, Result};
pub use key::{Key, KeyId, Purpose, SharedKeys};

/// The seconds from 1900, where NTP and the key periods begin, to 1970.
const NTP_AT_UNIX_EPOCH: u64 = 2_208_988_800;

fn random<const N: usize>() -> Result<zeroize::Zeroizing<[u8; N]>> {
    let mut bytes = zeroize::Zeroizing::new([0; N]);
    getrandom::fill(&mut *bytes).map_err(|_| Error::NoRandomness)?;
    Ok(bytes)
}

/// Decodes base64 as anyone may write it: standard or URL-safe, unpadded, or with white space.
fn from_base64(text: &[u8]) -> Option<Vec<u8>> {
    use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD};
    let digits =
        text.iter().filter(|digit| !digit.is_ascii_whitespace()).map(|digit| match digit {
            b'-' => b'+',
            b'_' => b'/',
            digit => *digit,
        });
    let mut digits = Vec::from_iter(digits);
    while digits.pop_if(|digit| *digit == b'=').is_some() {}
    BASE64_STANDARD_NO_PAD.decode(digits).ok()
}

fn to_base64(bytes: impl AsRef<[u8]>) -> String {
    base64::Engine::encode(&base64::prelude::BASE64_STANDARD, bytes)
}
