//! The optional protection between a client and its KMS, by pre-shared keys (TS 33.180 5.3.3, 9.3.3).

use aes_kw::{KeyInit, KwAes256};
use quick_xml::escape::partial_escape;
use roxmltree::Node;
use time::{OffsetDateTime, format_description::well_known::Rfc3339};
use zeroize::Zeroizing;

use crate::{
    Error, KeyId, Result, derive,
    xml::{
        canonical::{Method, canonicalise},
        signature::{self, SigningKey},
        tree::{self, child, children},
    },
};

const NAMESPACE: &str = "urn:3gpp:ns:mcsecKMSInterface:1.0";
const BLOCK_BYTES: usize = 8;

/// A transport key (TrK) or an integrity key (InK).
#[derive(Clone)]
pub struct PresharedKey {
    pub id: KeyId,
    pub secret: Zeroizing<[u8; 32]>,
}

/// The keys that one user derives from the pre-shared ones.
pub struct Transport {
    user: String,
    wrapping_key: Zeroizing<[u8; 32]>,
    signing_key: SigningKey,
}

impl Transport {
    /// Without an integrity key, the transport key signs too.
    pub fn new(user: &str, transport: &PresharedKey, integrity: Option<&PresharedKey>) -> Self {
        let integrity = integrity.unwrap_or(transport);
        Self {
            user: user.to_owned(),
            wrapping_key: derive::encryption_key(&transport.secret, transport.id, user),
            signing_key: SigningKey::derive(&integrity.secret, integrity.id, user),
        }
    }

    /// Writes the signed body of a request to `url` (D.2.2).
    pub fn request(&self, kms_uri: &str, url: &str, now: u64) -> String {
        let time = OffsetDateTime::from_unix_timestamp(now as i64)
            .ok()
            .and_then(|it| it.format(&Rfc3339).ok());
        let [user, kms_uri, time, url] = [&self.user, kms_uri, &time.unwrap_or_default(), url]
            .map(|it| partial_escape(it).into_owned());
        // It is written in its canonical form.
        let request = format!(
            "<KmsRequest xmlns=\"{NAMESPACE}\" Id=\"request\" Version=\"1.1.0\"><UserUri>{user}</UserUri>\
             <KmsUri>{kms_uri}</KmsUri><Time>{time}</Time><ClientReqUrl>{url}</ClientReqUrl></KmsRequest>"
        );
        let signature = self.signing_key.sign("#request", request.as_bytes());
        format!("<SignedKmsRequest xmlns=\"{NAMESPACE}\">{request}{signature}</SignedKmsRequest>")
    }

    /// Checks that the signature beside a `KmsResponse` covers it.
    pub(super) fn verify(&self, response: Node) -> Result<()> {
        let root = response.document().root_element();
        let node = child(root, "Signature").ok_or(Error::Unsigned)?;
        let covers = |reference: &signature::Reference| {
            let is_named = |it: &Node| match reference.uri.strip_prefix('#') {
                Some(id) => it.attribute("Id") == Some(id),
                None => reference.uri.is_empty() && *it == root,
            };
            let transforms = child(reference.node, "Transforms")
                .into_iter()
                .flat_map(|all| children(all, "Transform"));
            let method = transforms.filter_map(Method::read).last().unwrap_or_default();
            let target = [response, root].into_iter().find(is_named);
            target.is_some_and(|target| {
                reference.is_of(canonicalise(target, &method, Some(node)).as_bytes())
            })
        };
        signature::verify(node, &[&self.signing_key])?
            .iter()
            .any(covers)
            .then_some(())
            .ok_or(Error::BadSignature)
    }

    pub(super) fn unwrap_key(&self, encrypted: Node) -> Result<Zeroizing<Vec<u8>>> {
        unwrap_padded(&self.wrapping_key, &tree::cipher_value(encrypted)?)
    }
}

/// Unwraps a key (RFC 3394), and removes the padding, whose last byte is its length.
pub fn unwrap_padded(wrapping_key: &[u8; 32], wrapped: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
    let length = wrapped.len().checked_sub(BLOCK_BYTES).ok_or(Error::BadCiphertext)?;
    let mut key = Zeroizing::new(vec![0; length]);
    KwAes256::new(wrapping_key.into())
        .unwrap_key(wrapped, &mut key)
        .map_err(|_| Error::BadCiphertext)?;
    // The SSK fills whole blocks, so a KMS may leave it without padding.
    let padding = if length == 32 { 0 } else { key.last().copied().unwrap_or(0).into() };
    key.truncate(length.saturating_sub(padding));
    Ok(key)
}
