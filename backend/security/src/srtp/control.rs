//! Floor control and RTCP between a client and its server, under the CSK (TS 33.180 9.4.6).

use super::{
    Cipher,
    stream::{Source, Streams, word_at},
};
use crate::{Key, KeyId, SharedKeys, derive::Master};

/// The crypto session of both directions (TS 33.180 E.1.3).
const CS_ID: u8 = 6;

/// One call's protection of floor control, or of RTCP.
pub struct ControlContext {
    keys: SharedKeys,
    streams: Streams,
}

impl ControlContext {
    pub fn new(keys: SharedKeys) -> Self {
        Self { keys, streams: Streams::default() }
    }

    /// Returns `None` if there is no key to send with.
    pub fn seal(&self, packet: &[u8]) -> Option<Vec<u8>> {
        let key = self.keys.sending()?;
        Some(
            [&cipher(&key).seal_rtcp(packet, key.next_control_index()?)?[..], &key.id.bytes()]
                .concat(),
        )
    }

    /// Returns `None` for a packet that is altered, replayed or under no key of ours.
    pub fn open(&mut self, packet: &[u8]) -> Option<Vec<u8>> {
        let (packet, mki) = packet.split_last_chunk::<4>()?;
        let key = self.keys.find(KeyId::from_slice(mki)?)?;
        let source = Source { key: key.id, csb_id: key.id, ssrc: word_at(packet, 4)? };
        let open = |cipher: &Cipher, _| {
            cipher.open_rtcp(packet).map(|(packet, index)| (packet, index.into()))
        };
        self.streams.open(source, || cipher(&key), open)
    }
}

fn cipher(key: &Key) -> Cipher {
    Cipher::for_rtcp(&Master::derive(key, CS_ID, key.id))
}
