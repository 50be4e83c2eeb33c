//! What a receiver remembers of each source: its cipher, and the indices that it has used (RFC 3711 3.3).

use std::collections::VecDeque;

use super::Cipher;
use crate::KeyId;

/// A call forgets the source that it has not heard for longest, once it knows this many.
const MAX_STREAMS: usize = 1024;

/// The packets of one SSRC under one key.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Source {
    pub(super) key: KeyId,
    pub(super) csb_id: KeyId,
    pub(super) ssrc: u32,
}

/// The streams of a call, of which the one heard last is first.
#[derive(Default)]
pub(super) struct Streams(VecDeque<Stream>);

struct Stream {
    source: Source,
    cipher: Box<Cipher>,
    highest: u64,
    /// A bit for each index that has come, of which the lowest stands for `highest`.
    seen: u128,
}

impl Streams {
    /// Gives the highest index of the stream in which this SSRC was last heard.
    pub(super) fn highest_of(&self, ssrc: u32) -> Option<u64> {
        self.0.iter().find(|stream| stream.source.ssrc == ssrc).map(|stream| stream.highest)
    }

    /// Opens a packet, unless it is a replay. `open` is given the source's cipher and its highest index
    /// so far, and gives the packet with its index. Nothing is remembered of a packet that does not open.
    pub(super) fn open(
        &mut self,
        source: Source,
        derive: impl FnOnce() -> Cipher,
        open: impl FnOnce(&Cipher, Option<u64>) -> Option<(Vec<u8>, u64)>,
    ) -> Option<Vec<u8>> {
        let Some(at) = self.0.iter().position(|stream| stream.source == source) else {
            let cipher = Box::new(derive());
            let (packet, highest) = open(&cipher, None)?;
            self.0.truncate(MAX_STREAMS - 1);
            self.0.push_front(Stream { source, cipher, highest, seen: 1 });
            return Some(packet);
        };
        let (packet, index) = open(&self.0[at].cipher, Some(self.0[at].highest))?;
        self.0[at].admit(index)?;
        let stream = self.0.remove(at)?;
        self.0.push_front(stream);
        Some(packet)
    }
}

impl Stream {
    fn admit(&mut self, index: u64) -> Option<()> {
        let shifted = |bits: u128, by: u64| bits.checked_shl(by.try_into().ok()?);
        if index > self.highest {
            self.seen = shifted(self.seen, index - self.highest).unwrap_or(0);
            self.highest = index;
        }
        let bit = shifted(1, self.highest - index).filter(|bit| self.seen & bit == 0)?;
        self.seen |= bit;
        Some(())
    }
}

pub(super) fn word_at(packet: &[u8], start: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*packet.get(start..)?.first_chunk()?))
}
