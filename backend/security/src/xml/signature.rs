//! One XML signature by HMAC-SHA256 (W3C xmldsig-core, TS 33.180 9.3.5).

use roxmltree::Node;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use super::{
    canonical::{EXCLUSIVE, Method, canonicalise},
    tree::{self, child, children},
};
use crate::{Error, KeyId, Result, derive, to_base64};

pub(super) const NAMESPACE: &str = "http://www.w3.org/2000/09/xmldsig#";
const HMAC_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256";
const SHA256: &str = "http://www.w3.org/2001/04/xmlenc#sha256";

pub(crate) struct SigningKey {
    id: KeyId,
    secret: Zeroizing<Vec<u8>>,
}

/// What a genuine signature says that it covers.
pub(crate) struct Reference<'a, 'input> {
    pub(crate) node: Node<'a, 'input>,
    pub(crate) uri: &'a str,
    pub(super) digest: Vec<u8>,
}

impl SigningKey {
    pub(crate) fn derive<const N: usize>(key: &[u8; N], id: KeyId, user: &str) -> Self {
        Self { id, secret: Zeroizing::new(derive::integrity_key(key, id, user).to_vec()) }
    }

    /// Writes the `Signature` of the bytes that `uri` stands for. The URI needs no escaping.
    pub(crate) fn sign(&self, uri: &str, bytes: &[u8]) -> String {
        let digest = to_base64(Sha256::digest(bytes));
        // It is written in its canonical form, which is the same by either method.
        let info = format!(
            "<SignedInfo xmlns=\"{NAMESPACE}\"><CanonicalizationMethod Algorithm=\"{EXCLUSIVE}\"></CanonicalizationMethod>\
             <SignatureMethod Algorithm=\"{HMAC_SHA256}\"></SignatureMethod><Reference URI=\"{uri}\">\
             <DigestMethod Algorithm=\"{SHA256}\"></DigestMethod><DigestValue>{digest}</DigestValue></Reference></SignedInfo>"
        );
        let (value, name) =
            (to_base64(derive::hmac(&self.secret, &[info.as_bytes()])), to_base64(self.id.bytes()));
        format!(
            "<Signature xmlns=\"{NAMESPACE}\">{info}<SignatureValue>{value}</SignatureValue>\
             <KeyInfo><KeyName>{name}</KeyName></KeyInfo></Signature>"
        )
    }
}

impl Reference<'_, '_> {
    pub(crate) fn is_of(&self, bytes: &[u8]) -> bool {
        is_digest_of(&self.digest, bytes)
    }
}

/// Verifies a `Signature` element. The caller has yet to hold each reference against its bytes.
pub(crate) fn verify<'a, 'input>(
    signature: Node<'a, 'input>,
    keys: &[&SigningKey],
) -> Result<Vec<Reference<'a, 'input>>> {
    let info = child(signature, "SignedInfo").ok_or(Error::Malformed("SignedInfo"))?;
    let algorithm = |parent, name| child(parent, name)?.attribute("Algorithm");
    if algorithm(info, "SignatureMethod") != Some(HMAC_SHA256) {
        return Err(Error::Unsupported("a signature other than HMAC-SHA256"));
    }
    let method = child(info, "CanonicalizationMethod").and_then(Method::read);
    let signed = canonicalise(
        info,
        &method.ok_or(Error::Unsupported("the signature's canonicalisation"))?,
        None,
    );
    let (value, keys) = (
        tree::base64_in(signature, "SignatureValue")?,
        tree::candidates(keys, tree::key_name(signature), |key| key.id)?,
    );
    if !keys.iter().any(|key| derive::has_hmac(&key.secret, signed.as_bytes(), &value)) {
        return Err(Error::BadSignature);
    }
    let read = |node| match algorithm(node, "DigestMethod") {
        Some(SHA256) => Ok(Reference {
            node,
            uri: node.attribute("URI").unwrap_or_default(),
            digest: tree::base64_in(node, "DigestValue")?,
        }),
        _ => Err(Error::Unsupported("a digest other than SHA-256")),
    };
    children(info, "Reference").map(read).collect()
}

pub(super) fn is_digest_of(digest: &[u8], bytes: &[u8]) -> bool {
    *Sha256::digest(bytes) == *digest
}
