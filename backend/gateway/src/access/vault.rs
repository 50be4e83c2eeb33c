//! Encrypts the secrets that must be read back: SIP passwords, tokens, webhooks' secrets and recordings.
//!
//! The key is a file outside the database, so a copy of the database alone gives none of them away.

use std::{
    fs,
    io::{ErrorKind, Write},
    path::Path,
};

use anyhow::{Context, Result, anyhow, bail};
use ring::{
    aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey},
    hmac,
    rand::{SecureRandom, SystemRandom},
    signature::Ed25519KeyPair,
};
use shared::{AccountName, Secret};

use crate::{
    store::{Sealed, Store, webhooks::StoredWebhook},
    util::files,
};

pub(crate) struct Vault {
    cipher: LessSafeKey,
    /// The key that signs exports of evidence, which is derived from the same file.
    pub(crate) signer: Ed25519KeyPair,
}

const REMEDY: &str = "Restore the key file, point secrets.key_file at it, or run \
    `mcptt-dispatch key reset` and enter the secrets again";

impl Vault {
    /// Opens the vault. It makes a missing key file, unless the database already holds secrets.
    pub(crate) async fn open(key_file: &Path, store: &Store) -> Result<Self> {
        let accounts = store.accounts().await?;
        let hooks = store.webhooks().await?;
        let sample = (accounts.iter())
            .find_map(|account| Some((account.name.as_str(), account.secrets().next()?)))
            .or(hooks
                .iter()
                .find_map(|it| Some((StoredWebhook::SECRET_PURPOSE, it.secret.as_ref()?))));
        let path = key_file.display();
        if !key_file.exists() {
            if sample.is_some() || store.has_recordings().await? {
                bail!("the key file {path} is missing, and the database holds secrets. {REMEDY}");
            }
            Self::create(key_file)?;
        }
        let vault = Self::read(key_file)?;
        if sample.is_some_and(|(purpose, sealed)| vault.unseal_for(purpose, sealed).is_none()) {
            bail!("the key file {path} is the wrong one for this database's secrets. {REMEDY}");
        }
        Ok(vault)
    }

    pub(crate) fn create(key_file: &Path) -> Result<()> {
        create_key(key_file)
            .with_context(|| format!("cannot create the key file {}", key_file.display()))
    }

    pub(crate) fn read(key_file: &Path) -> Result<Self> {
        let path = key_file.display();
        Self::from_text(&files::read_text(key_file)?).with_context(|| {
            format!("the key file {path} is damaged: it must hold 64 hexadecimal digits. {REMEDY}")
        })
    }

    pub(crate) fn seal(&self, owner: &AccountName, secret: &Secret) -> Result<Sealed> {
        self.seal_for(owner.as_str(), secret)
    }

    pub(crate) fn unseal(&self, owner: &AccountName, sealed: &Sealed) -> Result<Secret> {
        self.unseal_for(owner.as_str(), sealed)
            .context("the key file is the wrong one for this account's stored secrets")
    }

    /// Seals a secret of no account. A space in `purpose` sets it apart from account names.
    pub(crate) fn seal_for(&self, purpose: &str, secret: &Secret) -> Result<Sealed> {
        self.seal_bytes(purpose, secret.expose().as_bytes().to_vec())
    }

    pub(crate) fn unseal_for(&self, purpose: &str, sealed: &Sealed) -> Option<Secret> {
        str::from_utf8(&self.unseal_bytes(purpose, sealed)?).ok().map(Secret::new)
    }

    pub(crate) fn seal_bytes(&self, purpose: &str, mut data: Vec<u8>) -> Result<Sealed> {
        let nonce: [u8; NONCE_LEN] = random_bytes()?;
        let purpose = Aad::from(purpose);
        self.cipher
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), purpose, &mut data)
            .map_err(|_| anyhow!("cannot encrypt a secret"))?;
        Ok(Sealed([&nonce[..], &data].concat()))
    }

    pub(crate) fn unseal_bytes(&self, purpose: &str, sealed: &Sealed) -> Option<Vec<u8>> {
        let (nonce, data) = sealed.0.split_first_chunk()?;
        let (nonce, mut data) = (Nonce::assume_unique_for_key(*nonce), data.to_vec());
        let length = self.cipher.open_in_place(nonce, Aad::from(purpose), &mut data).ok()?.len();
        data.truncate(length);
        Some(data)
    }

    pub(crate) fn from_text(text: &str) -> Option<Self> {
        let key = hex::decode(text.trim()).ok()?;
        let cipher = LessSafeKey::new(UnboundKey::new(&CHACHA20_POLY1305, &key).ok()?);
        let seed = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &key), b"evidence signature");
        Some(Self { cipher, signer: Ed25519KeyPair::from_seed_unchecked(seed.as_ref()).ok()? })
    }
}

pub(crate) fn random_bytes<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    SystemRandom::new()
        .fill(&mut bytes)
        .map_err(|_| anyhow!("the system gave no random numbers"))?;
    Ok(bytes)
}

/// Writes a key file whole and then links it into place, so two first uses agree on one key.
fn create_key(path: &Path) -> Result<()> {
    let draft = path.with_extension(format!("{}.new", uuid::Uuid::new_v4()));
    let mut file = files::create_private(&draft)?;
    writeln!(file, "{}", hex::encode(random_bytes::<32>()?))?;
    file.sync_all()?;
    let linked = fs::hard_link(&draft, path);
    fs::remove_file(&draft)?;
    match linked {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error.into()),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_opens_only_with_its_key_and_for_its_owner() {
        let [vault, other] = ["11", "22"].map(|byte| Vault::from_text(&byte.repeat(32)).unwrap());
        let (owner, secret) = ("desk1".parse().unwrap(), Secret::new("hunter2"));
        let sealed = vault.seal(&owner, &secret).unwrap();
        assert_eq!(vault.unseal(&owner, &sealed).unwrap(), secret);
        assert!(other.unseal(&owner, &sealed).is_err());
        assert!(vault.unseal(&"desk2".parse().unwrap(), &sealed).is_err());
        assert!(vault.unseal(&owner, &Sealed(vec![1])).is_err());
    }
}
