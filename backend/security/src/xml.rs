//! The confidentiality and integrity of XML bodies (TS 24.379 6.6.2, 6.6.3).
//!
//! Both work on a body's text, and leave every byte that they do not protect as it is.

pub(crate) mod canonical;
mod encryption;
pub(crate) mod signature;
pub(crate) mod tree;

use aes_gcm::{Aes128Gcm, KeyInit};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

pub use self::encryption::{decrypt, encrypt};
use self::signature::SigningKey;
use crate::{Error, Key, KeyId, Result, derive};

const MAX_SIGNATURES_BYTES: usize = 64 * 1024;
const ESCAPED_IN_CID: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'@');

/// The two keys that one client derives from a CSK. Both directions use them.
pub struct XmlKey {
    id: KeyId,
    cipher: Aes128Gcm,
    signing_key: SigningKey,
}

/// The MIME parts that genuine signatures vouch for: the Content-ID and the digest of each.
pub struct Signed(Vec<(String, Vec<u8>)>);

impl XmlKey {
    /// `user` is the client's MCPTT ID.
    pub fn derive(csk: &Key, user: &str) -> Self {
        let cipher = Aes128Gcm::new((&*derive::encryption_key(&csk.secret, csk.id, user)).into());
        Self { id: csk.id, cipher, signing_key: SigningKey::derive(&csk.secret, csk.id, user) }
    }

    /// Writes the body that signs MIME parts, each given by its Content-ID and its bytes.
    pub fn sign<'a>(&self, parts: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> String {
        let sign = |(id, bytes)| {
            self.signing_key
                .sign(&format!("cid:{}", utf8_percent_encode(id, ESCAPED_IN_CID)), bytes)
        };
        let signatures = String::from_iter(parts.into_iter().map(sign));
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?><signatures xmlns="urn:3gpp:ns:mcpttSignedDoc:1.0">{signatures}</signatures>"#
        )
    }
}

impl Signed {
    /// Verifies every signature in a body of signatures.
    pub fn verify(signatures: &str, keys: &[&XmlKey]) -> Result<Self> {
        let document = tree::parse(signatures, MAX_SIGNATURES_BYTES)?;
        let (keys, mut parts) =
            (Vec::from_iter(keys.iter().map(|key| &key.signing_key)), Vec::new());
        for node in document.descendants().filter(|node| node.tag_name().name() == "Signature") {
            for reference in signature::verify(node, &keys)? {
                let id = percent_decode_str(reference.uri.trim_start_matches("cid:"))
                    .decode_utf8_lossy();
                parts.push((bare(&id).to_owned(), reference.digest));
            }
        }
        Ok(Self(parts))
    }

    /// Checks that a part is signed, and is as it was then.
    pub fn check(&self, content_id: &str, bytes: &[u8]) -> Result<()> {
        let (_, digest) =
            self.0.iter().find(|(id, _)| id == bare(content_id)).ok_or(Error::Unsigned)?;
        signature::is_digest_of(digest, bytes).then_some(()).ok_or(Error::BadSignature)
    }
}

fn bare(content_id: &str) -> &str {
    content_id.trim_matches(['<', '>', ' '])
}
