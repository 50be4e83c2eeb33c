//! Makes and opens a desk's MIKEY messages, and with them the keys of private calls (TS 33.180 7.2).

use std::sync::Arc;

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use security::{
    Error, Key, KeyId, Purpose,
    kms::{Certificate, KeySet},
    mikey::{self, MAX_AGE, Message, Parameters, Party},
};
use shared::McpttId;

use super::{Keyring, now};
use crate::util::{errors::one_line, sync::lock};

/// Why a key from someone else cannot be had.
#[derive(Debug, thiserror::Error)]
pub(crate) enum KeyFault {
    /// The desk lacks what it takes to open the message.
    #[error("{}", one_line(.0))]
    Missing(#[from] anyhow::Error),
    /// The message is wrong.
    #[error(transparent)]
    Bad(#[from] Error),
}

impl Keyring {
    /// Makes a private call's key, and the message that carries it, in base64. `kms_uri` is the
    /// peer's KMS if the user profile names it.
    pub(crate) async fn make_pck(
        &self,
        peer: &McpttId,
        kms_uri: Option<&str>,
    ) -> Result<(Arc<Key>, String)> {
        let host = |id: &McpttId| Some(id.short().rsplit_once('@')?.1.to_ascii_lowercase());
        let by_domain = host(peer)
            .filter(|theirs| host(&self.user).as_ref() != Some(theirs))
            .and_then(|host| {
                self.sets.borrow().foreign(|it| {
                    it.domains.iter().any(|domain| domain.eq_ignore_ascii_case(&host))
                })
            });
        let kms_uri = kms_uri.or(by_domain.as_ref().map(|it| it.kms_uri.as_str()));
        let key = Arc::new(Key::generate(Purpose::Private)?);
        let message = self.wrap(key.clone(), peer.to_string(), kms_uri).await?;
        Ok((key, BASE64_STANDARD.encode(message)))
    }

    /// Opens the key in an offer or an answer from `peer`. A caller whom the network withholds may be anyone.
    pub(crate) async fn open_pck(
        &self,
        message: &str,
        peer: Option<&McpttId>,
    ) -> Result<Arc<Key>, KeyFault> {
        let message = Message::read(message.as_bytes())?;
        let sender = peer
            .map(McpttId::as_str)
            .or(message.sender())
            .ok_or(Error::Malformed("the caller's identity"))?
            .to_owned();
        Ok(Arc::new(self.open(message, Purpose::Private, sender).await?.0))
    }

    /// Claims another's PCK for one call, and tells whether no call has had it. In a second call,
    /// which a replayed INVITE would bring about, nonces could repeat.
    pub(crate) fn spend(&self, id: KeyId) -> bool {
        let mut spent = lock(&self.spent);
        spent.retain(|(_, at)| now() <= at + 2 * MAX_AGE);
        let is_new = spent.iter().all(|(other, _)| *other != id);
        spent.extend(is_new.then(|| (id, now())));
        self.storage.note_change();
        is_new
    }

    pub(super) async fn wrap(
        &self,
        key: Arc<Key>,
        receiver: String,
        kms_uri: Option<&str>,
    ) -> Result<Vec<u8>> {
        let (time, uri) = (now(), receiver);
        let is_hidden =
            self.service.settings.hide_identities && key.id.purpose() == Some(Purpose::Private);
        let wrap = if is_hidden { mikey::wrap_hidden } else { mikey::wrap };
        let set = self.key_set_at(time).await?;
        let certificate = self.certificate_of(kms_uri, &set).await?;
        Ok(self
            .compute(move || wrap(&key, &set, Party { uri: &uri, certificate: &certificate }, time))
            .await??)
    }

    pub(super) async fn open(
        &self,
        message: Message,
        purpose: Purpose,
        sender: String,
    ) -> Result<(Key, Parameters), KeyFault> {
        // This comes first, so that no stranger's timestamp sends the desk to the KMS.
        message.check_time(purpose, now())?;
        let set = self.key_set_at(message.time()).await?;
        // The desk's own server is in its own domain.
        let certificate = self
            .certificate_of(message.sender_kms().filter(|_| purpose != Purpose::ClientServer), &set)
            .await?;
        // The signature is over the sender's own spelling of its identity.
        let is_same = |written: &&str| {
            McpttId::parse_lenient(written)
                .is_ok_and(|id| McpttId::parse_lenient(&sender) == Ok(id))
        };
        let uri = message.sender().filter(is_same).unwrap_or(&sender).to_owned();
        Ok(self
            .compute(move || {
                message.open(purpose, Party { uri: &uri, certificate: &certificate }, &set, now())
            })
            .await??)
    }

    async fn certificate_of(&self, kms_uri: Option<&str>, own: &KeySet) -> Result<Certificate> {
        match kms_uri.filter(|uri| *uri != own.certificate.kms_uri) {
            Some(uri) => self.foreign_certificate(uri).await,
            None => Ok(own.certificate.clone()),
        }
    }
}
