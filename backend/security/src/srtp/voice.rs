//! A call's voice from end to end, under a PCK or a GMK (TS 33.180 7.4, 7.5).

use std::{
    collections::HashMap,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
};

use super::{
    Cipher,
    stream::{Source, Streams, word_at},
};
use crate::{
    Key, KeyId, SharedKeys,
    derive::{self, Master},
};

/// The crypto sessions (TS 33.180 E.1.3).
const FROM_MAKER: u8 = 0;
const TO_MAKER: u8 = 1;
const GROUP: u8 = 4;

#[derive(Clone)]
pub enum VoiceKeys {
    Private(SharedKeys),
    Group {
        keys: SharedKeys,
        /// The MCPTT ID with which we talk.
        member: String,
        rollovers: Rollovers,
    },
}

/// Gives out rollover counters for one member's group voice, each only once.
///
/// A group packet carries its counter (RFC 4771), so a call may begin with any. Its owner must
/// start it above all that the member has used, in any process.
#[derive(Clone, Default)]
pub struct Rollovers(Arc<AtomicU32>);

/// One call's protection of voice. It lasts as long as the call, through every new offer and key.
pub struct VoiceContext {
    keys: VoiceKeys,
    /// The key that we last sent with, its CSB ID and its cipher.
    sending: Option<(Arc<Key>, KeyId, Cipher)>,
    /// The last index of each key and SSRC that we have sent with.
    indices: HashMap<(KeyId, u32), u64>,
    streams: Streams,
}

impl Rollovers {
    /// Skips the counters below `floor`, and tells the next that will be given out.
    pub fn raise_to(&self, floor: u32) -> u32 {
        self.0.fetch_max(floor, Ordering::Relaxed).max(floor)
    }

    fn take(&self) -> Option<u32> {
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |next| next.checked_add(1)).ok()
    }
}

impl VoiceContext {
    pub fn new(keys: VoiceKeys) -> Self {
        Self { keys, sending: None, indices: HashMap::new(), streams: Streams::default() }
    }

    /// Protects a packet, or returns `None` if there is no key to send with. After a source's first
    /// packet, the sequence numbers are this context's own, so no caller can make one repeat.
    pub fn seal(&mut self, mut packet: Vec<u8>) -> Option<Vec<u8>> {
        let (ssrc, sequence) = (word_at(&packet, 8)?, u64::from(word_at(&packet, 0)? as u16));
        let key = self.keys.shared().sending()?;
        if self.sending.as_ref().is_none_or(|(last, ..)| !Arc::ptr_eq(last, &key)) {
            let (cs_id, csb_id) = match &self.keys {
                VoiceKeys::Private(_) => (if key.is_ours { FROM_MAKER } else { TO_MAKER }, key.id),
                VoiceKeys::Group { member, .. } => {
                    (GROUP, derive::salted_id(&key.secret, key.id, member))
                }
            };
            self.sending =
                Some((key.clone(), csb_id, Cipher::for_rtp(&Master::derive(&key, cs_id, csb_id))));
        }
        let (_, csb_id, cipher) = self.sending.as_ref()?;
        let next = self.indices.get(&(key.id, ssrc)).map(|last| last + 1);
        let (index, trailer) = match &self.keys {
            VoiceKeys::Private(_) => (next.unwrap_or(sequence), key.id.bytes().to_vec()),
            VoiceKeys::Group { rollovers, .. } => {
                // The counter that follows ours may be another call's by now.
                let index = match next.filter(|next| *next as u16 != 0) {
                    Some(next) => next,
                    None => u64::from(rollovers.take()?) << 16 | next.map_or(sequence, |_| 0),
                };
                (
                    index,
                    [key.id.bytes(), csb_id.bytes(), ((index >> 16) as u32).to_be_bytes()].concat(),
                )
            }
        };
        self.indices.insert((key.id, ssrc), index);
        packet[2..4].copy_from_slice(&(index as u16).to_be_bytes());
        Some([cipher.seal_rtp(&packet, (index >> 16) as u32)?, trailer].concat())
    }

    /// Returns `None` for a packet that is altered, replayed or under no key of ours. `talker` has
    /// the floor, and matters only if a group packet does not name its sender.
    pub fn open(&mut self, packet: &[u8], talker: Option<&str>) -> Option<Vec<u8>> {
        // Senders differ on what follows the tag: a key's ID, perhaps a GUK-ID, and perhaps a counter.
        let shapes: &[_] = match self.keys {
            VoiceKeys::Private(_) => &[(false, false), (false, true)],
            VoiceKeys::Group { .. } => {
                &[(true, true), (true, false), (false, true), (false, false)]
            }
        };
        shapes.iter().find_map(|&(has_guk_id, has_counter)| {
            self.open_as(packet, has_guk_id, has_counter, talker)
        })
    }

    fn open_as(
        &mut self,
        packet: &[u8],
        has_guk_id: bool,
        has_counter: bool,
        talker: Option<&str>,
    ) -> Option<Vec<u8>> {
        let length = packet
            .len()
            .checked_sub(4 * (1 + usize::from(has_guk_id) + usize::from(has_counter)))?;
        let (packet, trailer) = packet.split_at(length);
        let key = self.keys.shared().find(KeyId(word_at(trailer, 0)?))?;
        let (cs_id, csb_id) = match &self.keys {
            VoiceKeys::Private(_) => (if key.is_ours { TO_MAKER } else { FROM_MAKER }, key.id),
            VoiceKeys::Group { .. } if has_guk_id => (GROUP, KeyId(word_at(trailer, 4)?)),
            VoiceKeys::Group { .. } => (GROUP, derive::salted_id(&key.secret, key.id, talker?)),
        };
        let counter = word_at(trailer, trailer.len() - 4).filter(|_| has_counter);
        let (source, sequence) =
            (Source { key: key.id, csb_id, ssrc: word_at(packet, 8)? }, word_at(packet, 0)? as u16);
        // A sender that changes its key may go on counting, where we would begin anew.
        let carried_over = self.streams.highest_of(source.ssrc);
        let open = |cipher: &Cipher, highest: Option<u64>| {
            let guess =
                |highest: Option<u64>| highest.map_or(0, |highest| estimate(highest, sequence));
            let counters = [
                Some(counter.unwrap_or(guess(highest))),
                (counter.is_none() && highest.is_none()).then(|| guess(carried_over).max(1)),
            ];
            let open = |counter: u32| {
                Some((
                    cipher.open_rtp(packet, counter)?,
                    u64::from(counter) << 16 | u64::from(sequence),
                ))
            };
            counters.into_iter().flatten().find_map(open)
        };
        self.streams.open(source, || Cipher::for_rtp(&Master::derive(&key, cs_id, csb_id)), open)
    }
}

impl VoiceKeys {
    fn shared(&self) -> &SharedKeys {
        let (Self::Private(keys) | Self::Group { keys, .. }) = self;
        keys
    }
}

/// Gives the rollover counter that puts a sequence number nearest to the highest index (RFC 3711 3.3.1).
fn estimate(highest: u64, sequence: u16) -> u32 {
    let step = sequence.wrapping_sub(highest as u16) as i16;
    (highest.saturating_add_signed(step.into()) >> 16) as u32
}
