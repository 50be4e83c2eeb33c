//! The client-server key: its upload, its download, and the requests that it opens (TS 33.180 9.2.1).

use base64::{Engine as _, prelude::BASE64_STANDARD};

use super::{
    Breach, Envelope, Keyring,
    key::{Key, Tag, XmlKeys},
    mikey::{Draft, Message},
    srtp::{self, Session},
};
use crate::sip::{Identity, Request};

pub(crate) const MIKEY_TYPE: &str = "application/mikey";

/// A CSK, with all that is derived from it.
pub(crate) struct Csk {
    pub(crate) user: Identity,
    pub(super) key: Key,
    pub(super) xml: XmlKeys<16>,
    pub(super) floor: Session,
}

/// One desk's CSKs. The server sends under the current one, and opens under all.
pub(super) struct Csks {
    pub(super) current: Csk,
    previous: Option<Csk>,
    /// A key that has been downloaded, which the desk may use before its 200 has come.
    offered: Option<Csk>,
}

impl Csk {
    pub(super) fn new(key: Key, user: &Identity) -> Self {
        Self {
            user: user.clone(),
            xml: XmlKeys::new(key.id, &key.secret, user),
            floor: Session::for_rtcp(&srtp::master(&key, srtp::CS_ID_OF_FLOOR, key.id)),
            key,
        }
    }
}

impl Csks {
    pub(super) fn all(&self) -> impl Iterator<Item = &Csk> {
        [&self.current].into_iter().chain(&self.previous).chain(&self.offered)
    }

    fn switch_to(&mut self, csk: Csk) {
        let former = std::mem::replace(&mut self.current, csk);
        if former.key.id != self.current.key.id {
            self.previous = Some(former);
        }
    }
}

impl Keyring {
    /// Reads the CSK that a body uploads, if any. Its signer is `desk` unless it names another.
    pub(crate) fn read_upload(
        &self,
        desk: &Identity,
        envelope: &Envelope,
    ) -> Result<Option<Csk>, Breach> {
        let read = |bytes: Vec<u8>| {
            let message = Message::read(&bytes)?;
            let user = message.sender(&self.kms).unwrap_or_else(|| desk.clone());
            message.is_authentic(&self.kms, Tag::Csk, &user, &self.psi).then_some(())?;
            let mut known = self.csks.get(&user).into_iter().flat_map(Csks::all);
            let key = match known.find(|csk| csk.key.id == message.csb_id) {
                // A repeated upload is spared the pairing.
                Some(csk) => Key { rand: message.rand, ..csk.key },
                None => message.open(&self.kms, &self.psi)?,
            };
            Some(Csk::new(key, &user))
        };
        envelope.key_message().map(|bytes| read(bytes).ok_or(Breach::KeyMessage)).transpose()
    }

    /// Opens a desk's request, under its known CSKs and any that the request itself uploads.
    pub(crate) fn open(
        &self,
        desk: &Identity,
        upload: Option<&Csk>,
        envelope: &Envelope,
        request: &Request,
    ) -> Result<Request, Breach> {
        let known = self.csks.get(desk).into_iter().flat_map(Csks::all);
        let keys: Vec<_> = upload.into_iter().chain(known).map(|csk| &csk.xml).collect();
        if keys.is_empty() {
            return Err(Breach::Ciphertext);
        }
        envelope.open(request, &keys, self)
    }

    /// Makes an uploaded CSK its user's current one.
    pub(crate) fn adopt(&mut self, csk: Csk) {
        if let Some(csks) = self.csks.get_mut(&csk.user) {
            return csks.switch_to(csk);
        }
        self.csks.insert(csk.user.clone(), Csks { current: csk, previous: None, offered: None });
    }

    pub(crate) fn forget(&mut self, desk: &Identity) {
        self.csks.remove(desk);
    }

    /// Puts a new CSK into a MESSAGE, binary and in base64 by turns. Gives the key's ID too.
    pub(crate) fn offer_csk(
        &mut self,
        desk: &Identity,
        request: Request,
    ) -> Option<(u32, Request)> {
        let (csks, key) = (self.csks.get_mut(desk)?, Key::new(Tag::Csk));
        let message = Draft::new(&key, &self.psi, desk).write(&self.kms)?;
        self.downloads += 1;
        let request = match self.downloads % 2 {
            1 => request.with_body(MIKEY_TYPE, message),
            _ => request
                .with("Content-Transfer-Encoding", "base64")
                .with_body(MIKEY_TYPE, BASE64_STANDARD.encode(message).into()),
        };
        Some((csks.offered.insert(Csk::new(key, desk)).key.id, request))
    }

    /// Takes the desk's answer to the download of this CSK.
    pub(crate) fn settle_download(&mut self, desk: &Identity, id: u32, is_accepted: bool) {
        if let Some(csks) = self.csks.get_mut(desk)
            && let Some(csk) = csks.offered.take_if(|csk| csk.key.id == id)
            && is_accepted
        {
            csks.switch_to(csk);
        }
    }
}
