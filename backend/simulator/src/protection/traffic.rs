//! The packets of protected calls: the key and the index of each, and the watch for nonces that
//! recur (TS 33.180 7.4, 7.5 and 9.4).

use std::collections::HashMap;

use super::{
    CallKeys, Keyring,
    key::Key,
    srtp::{self, Nonce, Session, estimate_index, source_and_sequence, split_number},
    voice::Voice,
};
use crate::{Channel, sip::Identity};

/// A CSK serves both directions, so the server's SRTCP indices stay below those of desks.
const MAX_FLOOR_INDEX: u32 = (1 << 30) - 1;

/// What outlasts the calls, as GMKs and CSKs do.
#[derive(Default)]
pub(super) struct Traffic {
    pub(super) repeated_nonces: usize,
    pub(super) unopened_packets: usize,
    pub(super) last_voice_key: Option<u32>,
    pub(super) last_group_roc: Option<u32>,
    /// The nonces that desks have used, as a bit for each of 64 indices in a row.
    seen: HashMap<Nonce, u64>,
    /// The last SRTCP index that the server has used, by the CSK-ID.
    floor_indices: HashMap<u32, u32>,
    /// The last ROC that the server has used in any group call.
    rollovers: u32,
}

impl Traffic {
    /// Notes a nonce, and tells whether it is new.
    fn note(&mut self, mut nonce: Nonce) -> bool {
        let bit = 1 << (nonce.index % 64);
        nonce.index /= 64;
        let bits = self.seen.entry(nonce).or_default();
        let is_new = *bits & bit == 0;
        *bits |= bit;
        self.repeated_nonces += usize::from(!is_new);
        is_new
    }
}

impl Keyring {
    /// Gives a desk's packet as the call's bridge takes it, unless it does not open or is a replay.
    pub(crate) fn open_packet(
        &mut self,
        keys: &mut CallKeys,
        desk: &Identity,
        channel: Channel,
        packet: &[u8],
    ) -> Option<Vec<u8>> {
        let opened = match channel {
            Channel::Floor if keys.protects_floor => self.open_floor(desk, packet),
            Channel::Audio if keys.is_relayed() => {
                self.traffic.last_voice_key = Some(split_number(packet)?.1);
                return Some(packet.into());
            }
            Channel::Audio if keys.is_secure() => self.open_voice(keys, desk, packet),
            _ => return Some(packet.into()),
        };
        self.traffic.unopened_packets += usize::from(opened.is_none());
        opened.filter(|(nonce, _)| self.traffic.note(*nonce)).map(|(_, packet)| packet)
    }

    /// Protects a packet to a desk: a talker's voice, or else floor control.
    pub(crate) fn seal_packet(
        &mut self,
        keys: &mut CallKeys,
        desk: &Identity,
        talker: Option<&Identity>,
        packet: Vec<u8>,
    ) -> Option<Vec<u8>> {
        let Some(talker) = talker else {
            return if keys.protects_floor { self.seal_floor(desk, &packet) } else { Some(packet) };
        };
        let (source, sequence) = source_and_sequence(&packet)?;
        let stream = (desk.clone(), source);
        let last = keys.sent.get(&stream).copied();
        let (index, sealed, trailer) = match &keys.voice {
            Voice::Clear | Voice::Relayed => return Some(packet),
            Voice::Private(voice) => {
                let index = estimate_index(last, sequence);
                (Some(index) > last).then_some(())?;
                (index, voice.of_radio.seal_rtp(&packet, index)?, vec![voice.pck_id])
            }
            Voice::Group(group) => {
                // Each listener gets the voice in its own format, and so needs nonces of its own.
                // A stream therefore takes a ROC that no other has had, and another at each wrap.
                let roc = match last.filter(|last| sequence > *last as u16) {
                    Some(last) => (last >> 16) as u32,
                    None => {
                        self.traffic.rollovers = self.traffic.rollovers.checked_add(1)?;
                        self.traffic.rollovers
                    }
                };
                let (gmk, index) = (&self.gmks.get(group)?.in_use, index_of(roc, sequence));
                let (guk_id, session) = session_of(&mut keys.talkers, gmk, talker);
                (index, session.seal_rtp(&packet, index)?, vec![gmk.id, *guk_id, roc])
            }
        };
        keys.sent.insert(stream, index);
        Some(sealed.into_iter().chain(trailer.into_iter().flat_map(u32::to_be_bytes)).collect())
    }

    fn open_voice(
        &mut self,
        keys: &mut CallKeys,
        desk: &Identity,
        packet: &[u8],
    ) -> Option<(Nonce, Vec<u8>)> {
        let (source, sequence) = source_and_sequence(packet)?;
        let (key_id, opened) = match &keys.voice {
            Voice::Clear | Voice::Relayed => return None,
            Voice::Private(voice) => {
                let (packet, pck_id) =
                    split_number(packet).filter(|(_, id)| *id == voice.pck_id)?;
                let highest = keys.received.get(&source).copied();
                let index = estimate_index(highest, sequence);
                let opened = voice.of_desk.open_rtp(packet, index)?;
                keys.received.insert(source, index.max(highest.unwrap_or_default()));
                (pck_id, opened)
            }
            Voice::Group(group) => {
                let (packet, roc) = split_number(packet)?;
                let (packet, stated_guk_id) = split_number(packet)?;
                let (packet, gmk_id) = split_number(packet)?;
                let gmk = self.gmks.get(group)?.find(gmk_id)?;
                let (guk_id, session) = session_of(&mut keys.talkers, gmk, desk);
                (*guk_id == stated_guk_id).then_some(())?;
                let opened = session.open_rtp(packet, index_of(roc, sequence))?;
                self.traffic.last_group_roc = Some(roc);
                (gmk_id, opened)
            }
        };
        self.traffic.last_voice_key = Some(key_id);
        Some(opened)
    }

    fn open_floor(&self, desk: &Identity, packet: &[u8]) -> Option<(Nonce, Vec<u8>)> {
        let (packet, csk_id) = split_number(packet)?;
        self.csks.get(desk)?.all().find(|csk| csk.key.id == csk_id)?.floor.open_rtcp(packet)
    }

    fn seal_floor(&mut self, desk: &Identity, packet: &[u8]) -> Option<Vec<u8>> {
        let csk = &self.csks.get(desk)?.current;
        let index = self.traffic.floor_indices.entry(csk.key.id).or_default();
        *index = Some(*index + 1).filter(|next| *next <= MAX_FLOOR_INDEX)?;
        Some([csk.floor.seal_rtcp(packet, *index)?, csk.key.id.to_be_bytes().into()].concat())
    }
}

fn index_of(roc: u32, sequence: u16) -> u64 {
    u64::from(roc) << 16 | u64::from(sequence)
}

/// Gives a talker's GUK-ID and session under a GMK, which are derived once in each call.
fn session_of<'a>(
    talkers: &'a mut HashMap<(u32, Identity), (u32, Session)>,
    gmk: &Key,
    talker: &Identity,
) -> &'a (u32, Session) {
    talkers.entry((gmk.id, talker.clone())).or_insert_with(|| {
        let guk_id = gmk.guk_id(talker);
        (guk_id, Session::for_rtp(&srtp::master(gmk, srtp::CS_ID_OF_GROUP, guk_id)))
    })
}
