//! A sign-on that has begun. The browser carries it, sealed, in a cookie: that binds the provider's
//! answer to this browser, and leaves the gateway no table for strangers to fill.

use anyhow::Result;
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use openidconnect::{CsrfToken, Nonce, PkceCodeVerifier, RedirectUrl};
use serde::{Deserialize, Serialize};
use shared::{Secret, Timestamp};

use crate::{access::vault::Vault, store::Sealed};

const TIME_TO_SIGN_ON_MS: i64 = 15 * 60_000;
const PURPOSE: &str = "a sign-on under way";

#[derive(Serialize, Deserialize)]
pub(crate) struct Attempt {
    pub(super) state: CsrfToken,
    pub(super) nonce: Nonce,
    pub(super) verifier: PkceCodeVerifier,
    #[serde(rename = "way_back")]
    pub(super) redirect_uri: RedirectUrl,
    pub(super) began_at: Timestamp,
}

impl Attempt {
    pub(crate) fn seal(&self, vault: &Vault) -> Result<String> {
        let sealed = vault.seal_for(PURPOSE, &Secret::new(serde_json::to_string(self)?))?;
        Ok(URL_SAFE_NO_PAD.encode(sealed.0))
    }

    /// Unseals the attempt in a cookie, if the cookie is ours, is recent, and matches `state`.
    pub(crate) fn resume(vault: &Vault, cookie: &str, state: &str, now: Timestamp) -> Option<Self> {
        let json = vault.unseal_for(PURPOSE, &Sealed(URL_SAFE_NO_PAD.decode(cookie).ok()?))?;
        let attempt: Self = serde_json::from_str(json.expose()).ok()?;
        let is_recent = now.0 - attempt.began_at.0 < TIME_TO_SIGN_ON_MS;
        (is_recent && attempt.state.secret() == state).then_some(attempt)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_resumes_only_in_time_with_its_state_and_our_key() {
        let [vault, other] = ["11", "22"].map(|byte| Vault::from_text(&byte.repeat(32)).unwrap());
        let attempt = Attempt {
            state: CsrfToken::new("state".into()),
            nonce: Nonce::new("nonce".into()),
            verifier: PkceCodeVerifier::new("verifier".into()),
            redirect_uri: RedirectUrl::new("https://desk.example/".into()).unwrap(),
            began_at: Timestamp(0),
        };
        let cookie = attempt.seal(&vault).unwrap();
        let resumes =
            |vault, state, now| Attempt::resume(vault, &cookie, state, Timestamp(now)).is_some();
        assert!(resumes(&vault, "state", TIME_TO_SIGN_ON_MS - 1));
        assert!(!resumes(&vault, "state", TIME_TO_SIGN_ON_MS));
        assert!(!resumes(&vault, "another", 0));
        assert!(!resumes(&other, "state", 0));
    }
}
