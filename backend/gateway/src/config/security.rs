//! The `[security]` section, which turns protection on. See `docs/security.md`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use security::{KeyId, kms::PresharedKey};
use serde::{Deserialize, Deserializer, de::Error};
use shared::{Safeguard, Safeguards, SipUri};
use url::Url;
use zeroize::Zeroizing;

use super::is_confidential;
use crate::util::files;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Security {
    #[serde(deserialize_with = "kms_url")]
    pub(crate) kms_url: Url,
    pub(crate) ca_file: Option<PathBuf>,
    /// The identity that a CSK is encrypted for. By default it is `mcptt.psi`.
    pub(crate) server_id: Option<String>,
    /// The address at which group keys are subscribed to. By default it is `mcptt.psi`.
    pub(crate) gms_psi: Option<SipUri>,
    /// The identity that signs group keys. By default it is `gms_psi`.
    pub(crate) gms_id: Option<String>,
    /// Each of these four, if it is set, overrules the network's documents.
    confidentiality: Option<bool>,
    integrity: Option<bool>,
    media: Option<bool>,
    floor_control: Option<bool>,
    /// Whether a GMK whose status bit says "revoked" is refused. Vendors differ on that bit's sense.
    #[serde(default)]
    pub(crate) refuse_revoked_gmks: bool,
    /// Whether the message with a PCK names its two parties only by their UIDs.
    #[serde(default)]
    pub(crate) hide_identities: bool,
    transport_key_file: Option<PathBuf>,
    integrity_key_file: Option<PathBuf>,
}

impl Security {
    /// Whether a safeguard is on, where the documents waive these.
    pub(crate) fn has(&self, safeguard: Safeguard, waived: &Safeguards) -> bool {
        let setting = match safeguard {
            Safeguard::Confidentiality => self.confidentiality,
            Safeguard::Integrity => self.integrity,
            Safeguard::Media => self.media,
            Safeguard::FloorControl => self.floor_control,
        };
        setting.unwrap_or(!waived.contains(&safeguard))
    }

    /// Reads the transport key and the integrity key, where they are set.
    pub(crate) fn preshared_keys(&self) -> Result<Option<(PresharedKey, Option<PresharedKey>)>> {
        let read = |path: &PathBuf| {
            let key = preshared_key(&Zeroizing::new(files::read_text(path)?));
            key.with_context(|| {
                format!(
                    "{} must hold a key's ID and the key, in 8 and 64 hexadecimal digits",
                    path.display()
                )
            })
        };
        let [transport, integrity] = [&self.transport_key_file, &self.integrity_key_file]
            .map(|path| path.as_ref().map(read).transpose());
        match (transport?, integrity?) {
            (None, Some(_)) => {
                anyhow::bail!("security.integrity_key_file needs security.transport_key_file")
            }
            (transport, integrity) => Ok(transport.map(|transport| (transport, integrity))),
        }
    }

    pub(super) fn paths(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [&mut self.ca_file, &mut self.transport_key_file, &mut self.integrity_key_file]
            .into_iter()
            .flatten()
    }
}

fn preshared_key(text: &str) -> Option<PresharedKey> {
    let [id, key] = Vec::from_iter(text.split_whitespace())[..] else { return None };
    let mut secret = Zeroizing::new([0; 32]);
    hex::decode_to_slice(key, &mut *secret).ok()?;
    Some(PresharedKey { id: KeyId(u32::from_be_bytes(hex::FromHex::from_hex(id).ok()?)), secret })
}

fn kms_url<'de, D: Deserializer<'de>>(value: D) -> Result<Url, D::Error> {
    let url = String::deserialize(value)?.parse().ok().filter(is_confidential);
    let url = url.filter(|url| url.username().is_empty() && url.password().is_none());
    url.ok_or_else(|| {
        Error::custom(
            "must be an https:// URL, or an http:// one on loopback, with no user or password",
        )
    })
}
