//! SRTP and SRTCP with AES-128-GCM (RFC 7714), up to but without the MKI that follows them.

use aes::{Aes128, cipher::BlockCipherEncrypt};
use aes_gcm::{
    Aes128Gcm, KeyInit,
    aead::{Aead, Payload},
};

use super::key::{Key, hmac};

// These are the crypto sessions whose keys are derived from a PCK, a GMK and a CSK.
pub(super) const CS_ID_OF_PCK_MAKER: u8 = 0;
pub(super) const CS_ID_OF_PCK_RECEIVER: u8 = 1;
pub(super) const CS_ID_OF_GROUP: u8 = 4;
pub(super) const CS_ID_OF_FLOOR: u8 = 6;

/// The bit beside an SRTCP index that says that the packet is encrypted.
const ENCRYPTED: u32 = 1 << 31;

pub(super) struct Master {
    pub(super) key: [u8; 16],
    pub(super) salt: [u8; 12],
}

/// The session key and salt for RTP, or those for RTCP.
pub(super) struct Session {
    cipher: Aes128Gcm,
    salt: [u8; 12],
}

/// What must never recur: a session, which its salt stands for, with an SSRC and an index.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Nonce {
    salt: [u8; 12],
    source: u32,
    pub(super) index: u64,
}

/// Derives a crypto session's master key and salt (RFC 3830 4.1.3).
pub(super) fn master(key: &Key, cs_id: u8, csb_id: u32) -> Master {
    let output = |constant: u32| {
        let label =
            [&constant.to_be_bytes()[..], &[cs_id], &csb_id.to_be_bytes(), &key.rand].concat();
        hmac(&key.secret, &[&hmac(&key.secret, &label)[..], &label].concat())
    };
    Master { key: first(&output(0x2ad0_1c64)), salt: first(&output(0x39a2_c14b)) }
}

/// Gives an RTP packet's SSRC and sequence number.
pub(super) fn source_and_sequence(packet: &[u8]) -> Option<(u32, u16)> {
    let &[_, _, high, low, _, _, _, _, source @ ..] = packet.first_chunk::<12>()?;
    Some((u32::from_be_bytes(source), u16::from_be_bytes([high, low])))
}

/// Gives the index with this sequence number that is nearest to the highest so far (RFC 3711 3.3.1).
pub(super) fn estimate_index(highest: Option<u64>, sequence: u16) -> u64 {
    let nearest = highest.and_then(|highest| {
        highest.checked_add_signed((sequence.wrapping_sub(highest as u16) as i16).into())
    });
    nearest.unwrap_or(sequence.into())
}

/// Splits a number off the end of a packet.
pub(super) fn split_number(packet: &[u8]) -> Option<(&[u8], u32)> {
    packet.split_last_chunk().map(|(rest, number)| (rest, u32::from_be_bytes(*number)))
}

impl Session {
    pub(super) fn for_rtp(master: &Master) -> Self {
        Self::new(master, 0, 2)
    }

    pub(super) fn for_rtcp(master: &Master) -> Self {
        Self::new(master, 3, 5)
    }

    /// The index is the ROC and the sequence number together.
    pub(super) fn seal_rtp(&self, packet: &[u8], index: u64) -> Option<Vec<u8>> {
        let (header, msg) = split_rtp(packet)?;
        let nonce = self.nonce(source_and_sequence(packet)?.0, index);
        let sealed = self.cipher.encrypt(&nonce.iv().into(), Payload { msg, aad: header }).ok()?;
        Some([header, &sealed].concat())
    }

    pub(super) fn open_rtp(&self, packet: &[u8], index: u64) -> Option<(Nonce, Vec<u8>)> {
        let (header, msg) = split_rtp(packet)?;
        let nonce = self.nonce(source_and_sequence(packet)?.0, index);
        let payload = self.cipher.decrypt(&nonce.iv().into(), Payload { msg, aad: header }).ok()?;
        Some((nonce, [header, &payload].concat()))
    }

    pub(super) fn seal_rtcp(&self, packet: &[u8], index: u32) -> Option<Vec<u8>> {
        let ((header, msg), trailer) = (packet.split_at_checked(8)?, ENCRYPTED | index);
        let nonce = self.nonce(split_number(header)?.1, index.into());
        let aad = &[header, &trailer.to_be_bytes()].concat();
        let sealed = self.cipher.encrypt(&nonce.iv().into(), Payload { msg, aad }).ok()?;
        Some([header, &sealed, &trailer.to_be_bytes()].concat())
    }

    /// A packet that is authenticated but not encrypted does not open.
    pub(super) fn open_rtcp(&self, packet: &[u8]) -> Option<(Nonce, Vec<u8>)> {
        let (packet, trailer) = split_number(packet)?;
        let (header, msg) = packet.split_at_checked(8)?;
        let nonce = self.nonce(split_number(header)?.1, trailer.checked_sub(ENCRYPTED)?.into());
        let aad = &[header, &trailer.to_be_bytes()].concat();
        let payload = self.cipher.decrypt(&nonce.iv().into(), Payload { msg, aad }).ok()?;
        Some((nonce, [header, &payload].concat()))
    }

    /// RFC 3711 4.3.1, where one block of key stream is enough for each label.
    fn new(master: &Master, key_label: u8, salt_label: u8) -> Self {
        let cipher = Aes128::new(&master.key.into());
        let key_stream = |label: u8| {
            let mut block = aes::Block::default();
            block[..12].copy_from_slice(&master.salt);
            block[7] ^= label;
            cipher.encrypt_block(&mut block);
            block
        };
        Self {
            cipher: Aes128Gcm::new(&key_stream(key_label)),
            salt: first(&key_stream(salt_label)),
        }
    }

    fn nonce(&self, source: u32, index: u64) -> Nonce {
        Nonce { salt: self.salt, source, index }
    }
}

impl Nonce {
    /// RFC 7714 8.1 and 9.1.
    fn iv(self) -> [u8; 12] {
        let counter = (u128::from(self.source) << 48 | u128::from(self.index)).to_be_bytes();
        std::array::from_fn(|place| self.salt[place] ^ counter[4 + place])
    }
}

/// Splits a packet after its header, which includes any contributors and any extension.
fn split_rtp(packet: &[u8]) -> Option<(&[u8], &[u8])> {
    let flags = packet.first()?;
    let mut length = 12 + 4 * usize::from(flags & 0x0f);
    if flags & 0x10 != 0 {
        let &[_, _, high, low] = packet.get(length..)?.first_chunk()?;
        length += 4 + 4 * usize::from(u16::from_be_bytes([high, low]));
    }
    packet.split_at_checked(length)
}

fn first<const N: usize>(bytes: &[u8]) -> [u8; N] {
    std::array::from_fn(|place| bytes[place])
}
