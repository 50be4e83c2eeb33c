//! Secrets and signatures, in the symmetric scheme of Standard Webhooks.

use base64::{Engine, prelude::BASE64_STANDARD};
use ring::hmac;
use shared::Secret;

use crate::access::vault;

const PREFIX: &str = "whsec_";

pub(super) fn new_secret() -> anyhow::Result<Secret> {
    Ok(Secret::new(format!("{PREFIX}{}", BASE64_STANDARD.encode(vault::random_bytes::<32>()?))))
}

/// Makes the `webhook-signature` header, or `None` for a secret that [`new_secret`] did not make.
pub(super) fn sign(secret: &Secret, id: &str, seconds: i64, body: &str) -> Option<String> {
    let key = BASE64_STANDARD.decode(secret.expose().strip_prefix(PREFIX)?).ok()?;
    let content = format!("{id}.{seconds}.{body}");
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &key), content.as_bytes());
    Some(format!("v1,{}", BASE64_STANDARD.encode(tag)))
}
