//! Which keys protect a call, and how the PCK of a private call is agreed (TS 33.180 7.2).

use std::collections::HashMap;

use base64::{Engine as _, prelude::BASE64_STANDARD};

use super::{
    Keyring,
    canonical::decode_base64,
    key::{Key, Tag},
    mikey::{Draft, Message},
    srtp::{CS_ID_OF_PCK_MAKER, CS_ID_OF_PCK_RECEIVER, Session, master},
};
use crate::{
    media::{Description, Unusable},
    sip::Identity,
};

/// The protection of one call, which outlasts its re-INVITEs. The default is a clear call.
#[derive(Default)]
pub(crate) struct CallKeys {
    pub(super) voice: Voice,
    pub(super) protects_floor: bool,
    /// The index of the last voice packet to each desk, by the desk and the SSRC.
    pub(super) sent: HashMap<(Identity, u32), u64>,
    /// The highest index of the desk's voice in a private call, by the SSRC.
    pub(super) received: HashMap<u32, u64>,
    /// The GUK-ID and the session of each talker in a group call, by the GMK-ID and the talker.
    pub(super) talkers: HashMap<(u32, Identity), (u32, Session)>,
    /// The desk that the simulator offers a PCK to, and the key's message in base64.
    offer: Option<(Identity, String)>,
}

#[derive(Default)]
pub(super) enum Voice {
    #[default]
    Clear,
    Group(Identity),
    /// The call is between a desk and a radio.
    Private(Box<PrivateVoice>),
    /// The server does not have the key: the call is between two desks, or is a first-to-answer
    /// call that nobody has answered yet.
    Relayed,
}

pub(super) struct PrivateVoice {
    pub(super) pck_id: u32,
    pub(super) of_desk: Session,
    pub(super) of_radio: Session,
}

impl CallKeys {
    pub(crate) fn is_secure(&self) -> bool {
        !matches!(self.voice, Voice::Clear)
    }

    pub(crate) fn is_relayed(&self) -> bool {
        matches!(self.voice, Voice::Relayed)
    }

    /// Gives the key message that belongs in every offer to this desk.
    pub(crate) fn message_for(&self, desk: &Identity) -> Option<String> {
        self.offer.as_ref().filter(|(callee, _)| callee == desk).map(|(_, message)| message.clone())
    }

    /// Takes the key message for the answer to the caller of a first-to-answer call.
    pub(crate) fn take_message_for(&mut self, desk: &Identity) -> Option<String> {
        self.offer.take_if(|(receiver, _)| receiver == desk).map(|(_, message)| message)
    }

    /// Checks that a desk's SDP has the call's profile, so that voice never falls back to clear.
    pub(crate) fn check(&self, remote: &Description) -> Result<(), Unusable> {
        match (self.is_secure(), remote.is_secure) {
            (true, false) => Err(Unusable::NotSecure),
            (false, true) => Err(Unusable::NotClear),
            _ => Ok(()),
        }
    }
}

impl Voice {
    fn private(pck: &Key, desk_has_made_it: bool) -> Self {
        let [maker, receiver] = [CS_ID_OF_PCK_MAKER, CS_ID_OF_PCK_RECEIVER]
            .map(|cs_id| Session::for_rtp(&master(pck, cs_id, pck.id)));
        let (of_desk, of_radio) =
            if desk_has_made_it { (maker, receiver) } else { (receiver, maker) };
        Self::Private(Box::new(PrivateVoice { pck_id: pck.id, of_desk, of_radio }))
    }
}

impl Keyring {
    pub(crate) fn group_call(&self, group: &Identity) -> CallKeys {
        let (protects_voice, protects_floor) = self.switches_of(group);
        let voice = if protects_voice { Voice::Group(group.clone()) } else { Voice::Clear };
        CallKeys { voice, protects_floor, ..CallKeys::default() }
    }

    /// Gives the keys of a first-to-answer call until it is answered. A desk may offer clear voice
    /// if all its callees may take that.
    pub(crate) fn await_key(
        &self,
        caller: &Identity,
        callees: &[Identity],
        offer: Option<&Description>,
    ) -> Result<CallKeys, Unusable> {
        let is_clear = match offer {
            Some(offer) if offer.key_message.is_some() => return Err(Unusable::EarlyKey),
            Some(offer) => !offer.is_secure && callees.iter().all(|it| self.may_be_clear(it)),
            None => self.may_be_clear(caller),
        };
        Ok(self.private_call(if is_clear { Voice::Clear } else { Voice::Relayed }))
    }

    /// Makes the PCK that a radio offers a desk, unless the radio calls in the clear.
    pub(crate) fn offer_call(&self, radio: &Identity, desk: &Identity) -> Option<CallKeys> {
        if self.may_be_clear(radio) {
            return Some(self.private_call(Voice::Clear));
        }
        self.make_pck(radio, desk)
    }

    /// Makes a radio's PCK, and its message to a desk.
    pub(crate) fn make_pck(&self, radio: &Identity, desk: &Identity) -> Option<CallKeys> {
        let pck = Key::new(Tag::Pck);
        let message = BASE64_STANDARD.encode(Draft::new(&pck, radio, desk).write(&self.kms)?);
        let keys = self.private_call(Voice::private(&pck, false));
        Some(CallKeys { offer: Some((desk.clone(), message)), ..keys })
    }

    /// Takes the PCK that a desk offers a radio.
    pub(crate) fn accept_call(
        &self,
        desk: &Identity,
        radio: &Identity,
        offer: &Description,
    ) -> Result<CallKeys, Unusable> {
        let open = |encoded: &str| {
            let bytes = decode_base64(encoded)?;
            let message = Message::read(&bytes)?;
            message.is_authentic(&self.kms, Tag::Pck, desk, radio).then_some(())?;
            message.open(&self.kms, radio)
        };
        Ok(self.private_call(match self.key_message(radio, offer)? {
            Some(message) => Voice::private(&open(message).ok_or(Unusable::BadKey)?, true),
            None => Voice::Clear,
        }))
    }

    /// Passes on the PCK that a desk offers another, unopened and unchanged.
    pub(crate) fn relay_call(
        &self,
        callee: &Identity,
        offer: &Description,
    ) -> Result<CallKeys, Unusable> {
        let offer = self.key_message(callee, offer)?.map(|it| (callee.clone(), it.to_owned()));
        let voice = if offer.is_some() { Voice::Relayed } else { Voice::Clear };
        Ok(CallKeys { offer, ..self.private_call(voice) })
    }

    fn key_message<'a>(
        &self,
        callee: &Identity,
        offer: &'a Description,
    ) -> Result<Option<&'a str>, Unusable> {
        match &offer.key_message {
            None if !self.may_be_clear(callee) => Err(Unusable::NoKey),
            message => Ok(message.as_deref()),
        }
    }

    fn may_be_clear(&self, party: &Identity) -> bool {
        !self.settings.media || self.clear_radios.contains(party)
    }

    fn private_call(&self, voice: Voice) -> CallKeys {
        CallKeys { voice, protects_floor: self.settings.floor_control, ..CallKeys::default() }
    }
}
