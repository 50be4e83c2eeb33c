//! What a message says about its key (TS 33.180 E.6).

use aes_gcm::{
    AesGcm, KeyInit,
    aead::{Aead, Payload, consts::U16},
    aes::Aes128,
};

use super::Reader;
use crate::{Error, KeyId, Result, derive, kms::Validity};

/// The start of the protected frame, which is authenticated and not encrypted.
const HEAD_BYTES: usize = 32;
const NONCE: std::ops::Range<usize> = 12..28;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Parameters {
    /// When the key may be used. Senders differ on the bit that says whether it is revoked.
    pub validity: Validity,
    /// The groups that a GMK is for, if the message names them.
    pub groups: Vec<String>,
}

impl Parameters {
    /// Reads the extension that came with a key, and decrypts it with that key.
    pub fn open(frame: &[u8], key: &[u8; 16], csb_id: KeyId) -> Result<Self> {
        let protected = frame
            .split_first_chunk::<HEAD_BYTES>()
            .and_then(|(head, rest)| Some((head, element(rest)?)));
        let plain = match protected {
            Some((head, ciphertext)) => {
                let cipher =
                    AesGcm::<Aes128, U16>::new((&*derive::parameter_key(key, csb_id)).into());
                let nonce = head[NONCE].try_into().map_err(|_| Error::BadCiphertext)?;
                cipher
                    .decrypt(nonce, Payload { msg: ciphertext, aad: head })
                    .map_err(|_| Error::BadCiphertext)?
            }
            // Older senders leave the frame out. The message's signature covers these all the same.
            None => frame.to_vec(),
        };
        Self::read(element(&plain).unwrap_or(&plain))
            .ok_or(Error::Malformed("the list of the key's parameters"))
    }

    fn read(plain: &[u8]) -> Option<Self> {
        let mut reader = Reader(plain);
        let (_, status) = (reader.byte()?, reader.number(4)?);
        let [from, until] =
            [reader.number(5)?, reader.number(5)?].map(|time| (time > 0).then_some(time));
        let mut list =
            Reader(reader.counted(2).and_then(|_text| reader.counted(2)).unwrap_or_default());
        let group = |list: &mut Reader| {
            Some(String::from_utf8_lossy(list.byte().and_then(|_| list.counted(2))?).into_owned())
        };
        let groups =
            (0..list.byte().unwrap_or(0)).map(|_| group(&mut list)).collect::<Option<_>>()?;
        Some(Self { validity: Validity { from, until, is_revoked: status & 1 == 0 }, groups })
    }
}

/// Gives the content of bytes that are exactly one identifier, a length and that content.
fn element(bytes: &[u8]) -> Option<&[u8]> {
    let mut reader = Reader(bytes.get(1..)?);
    reader.counted(2).filter(|content| reader.0.is_empty() && !content.is_empty())
}
