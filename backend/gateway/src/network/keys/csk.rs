//! The keys between a desk and its server (TS 33.180 5.4, 9.2.1).
//!
//! Each process sends only under a CSK that is new to it, so no SRTCP index is used twice. The
//! earlier ones are stored and still open what the server sent under them.

use std::sync::Arc;

use anyhow::Result;
use mcptt::{Envelope, ReadError};
use security::{Key, Purpose, mikey::MAX_AGE, xml::XmlKey};
use shared::{KeyKind, KeyListing, McpttId};

use super::{KeyFault, Keyring, now, timestamp};
use crate::util::sync;

/// How long a CSK is kept after the server has taken its successor. No message with that key is
/// fresh for so long, so a replayed download cannot bring it back.
const KEPT_FOR: u64 = 3 * MAX_AGE;
const MAX_EARLIER: usize = 32;

pub(super) struct Csks {
    current: Csk,
    /// Whether the server has taken the current one.
    is_confirmed: bool,
    /// The newest is first.
    earlier: Vec<Csk>,
}

#[derive(Clone)]
pub(super) struct Csk {
    pub(super) key: Arc<Key>,
    xml: Arc<XmlKey>,
    /// When it is forgotten. That is not known until the server has taken another.
    pub(super) until: Option<u64>,
}

impl Csk {
    pub(super) fn new(key: Key, user: &McpttId, until: Option<u64>) -> Self {
        Self { xml: Arc::new(XmlKey::derive(&key, user.as_str())), key: Arc::new(key), until }
    }
}

impl Csks {
    pub(super) fn new(current: Csk, mut earlier: Vec<Csk>) -> Self {
        earlier.truncate(MAX_EARLIER);
        Self { current, is_confirmed: false, earlier }
    }

    /// Lists those that still open, the current one first.
    pub(super) fn all(&self) -> impl Iterator<Item = &Csk> {
        let earlier = self.earlier.iter().filter(|csk| csk.until.is_none_or(|until| now() < until));
        [&self.current].into_iter().chain(earlier)
    }

    pub(super) fn list(&self) -> Vec<KeyListing> {
        let describe = |csk: &Csk| KeyListing {
            kind: KeyKind::Csk,
            id: csk.key.id.to_string(),
            group: None,
            in_use: self.is_confirmed && csk.key.id == self.current.key.id,
            expires_at: csk.until.map(timestamp),
        };
        self.all().map(describe).collect()
    }

    fn replace(&mut self, next: Csk) {
        *self = Self::new(next, self.all().cloned().collect());
    }

    fn confirm(&mut self) {
        self.is_confirmed = true;
        self.earlier.iter_mut().for_each(|csk| csk.until = csk.until.or(Some(now() + KEPT_FOR)));
    }
}

impl Keyring {
    pub(in crate::network) fn protect<'a>(
        &self,
        envelope: Envelope<'a>,
    ) -> security::Result<Envelope<'a>> {
        let key = sync::read(&self.csks).current.xml.clone();
        envelope.protect(&key, self.service.signalling())
    }

    pub(in crate::network) fn xml_keys(&self) -> Vec<Arc<XmlKey>> {
        sync::read(&self.csks).all().map(|csk| csk.xml.clone()).collect()
    }

    /// Waits for a key set, and then makes the message that gives the server the CSK. A server ends
    /// a key with its login, so a new login has a new one.
    pub(in crate::network) async fn upload(&self, is_new_login: bool) -> Result<Vec<u8>> {
        drop(self.sets.subscribe().wait_for(|sets| sets.at(now()).is_some()).await);
        if is_new_login && sync::read(&self.csks).is_confirmed {
            let next = Csk::new(Key::generate(Purpose::ClientServer)?, &self.user, None);
            self.change_csks(|csks| csks.replace(next));
        }
        self.share_csk(self.service.server_id.clone()).await
    }

    /// Makes the message that gives a server the present CSK.
    pub(in crate::network) async fn share_csk(&self, server_id: String) -> Result<Vec<u8>> {
        let key = sync::read(&self.csks).current.key.clone();
        let message = self.wrap(key, server_id, None).await?;
        self.storage.durable().await;
        Ok(message)
    }

    /// Takes note that the server has accepted an upload.
    pub(in crate::network) fn confirm_upload(&self) {
        if !sync::read(&self.csks).is_confirmed {
            self.change_csks(Csks::confirm);
        }
    }

    /// Follows a key download (TS 24.379 7.2.5). A unicast client has no use for any key but a CSK.
    pub(in crate::network) async fn download(&self, message: &[u8]) -> Result<(), ReadError> {
        let opened = async {
            let message = security::mikey::Message::read(message)?;
            if message.csb_id().purpose().is_none() {
                return Ok(None);
            }
            self.open(message, Purpose::ClientServer, self.service.server_id.clone())
                .await
                .map(|(key, _)| Some(key))
        };
        let Some(key) =
            opened.await.map_err(|fault: KeyFault| ReadError::BadKey(fault.to_string()))?
        else {
            return Ok(());
        };
        self.change_csks(|csks| {
            // A key that comes twice must not start its count of packets again.
            if csks.all().all(|known| known.key.id != key.id) {
                tracing::info!(account = %self.account, id = %key.id, "the server has sent a new CSK");
                csks.replace(Csk::new(key, &self.user, None));
                csks.confirm();
            }
        });
        self.storage.durable().await;
        Ok(())
    }

    pub(super) fn change_csks(&self, change: impl FnOnce(&mut Csks)) {
        let mut csks = sync::write(&self.csks);
        change(&mut csks);
        self.control.replace(
            Some(csks.current.key.clone()),
            csks.all().map(|csk| csk.key.clone()).collect(),
        );
        self.storage.note_change();
    }
}
