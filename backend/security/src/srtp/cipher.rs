//! AEAD_AES_128_GCM for single packets (RFC 7714), without MKI and without memory.

use aes::{Aes128, cipher::BlockCipherEncrypt};
use aes_gcm::{
    Aes128Gcm, KeyInit,
    aead::{Aead, Payload},
};
use zeroize::Zeroizing;

use crate::derive::Master;

/// The labels of the session keys (RFC 3711 4.3). Each salt's is two higher.
const RTP_KEY: u8 = 0;
const RTCP_KEY: u8 = 3;
const RTCP_HEADER_BYTES: usize = 8;
/// The flag in an SRTCP index that says that the packet is encrypted.
const ENCRYPTED: u32 = 1 << 31;

/// A session key and salt.
pub struct Cipher {
    aead: Aes128Gcm,
    salt: Zeroizing<[u8; 12]>,
}

impl Cipher {
    pub fn new(session_key: &[u8; 16], session_salt: &[u8; 12]) -> Self {
        Self { aead: Aes128Gcm::new(session_key.into()), salt: Zeroizing::new(*session_salt) }
    }

    pub fn for_rtp(master: &Master) -> Self {
        Self::derive(master, RTP_KEY)
    }

    pub fn for_rtcp(master: &Master) -> Self {
        Self::derive(master, RTCP_KEY)
    }

    pub fn seal_rtp(&self, packet: &[u8], rollovers: u32) -> Option<Vec<u8>> {
        let (header, payload, nonce) = self.split_rtp(packet, rollovers)?;
        Some(
            [
                header,
                &self.aead.encrypt(&nonce.into(), Payload { msg: payload, aad: header }).ok()?,
            ]
            .concat(),
        )
    }

    pub fn open_rtp(&self, packet: &[u8], rollovers: u32) -> Option<Vec<u8>> {
        let (header, payload, nonce) = self.split_rtp(packet, rollovers)?;
        Some(
            [
                header,
                &self.aead.decrypt(&nonce.into(), Payload { msg: payload, aad: header }).ok()?,
            ]
            .concat(),
        )
    }

    pub fn seal_rtcp(&self, packet: &[u8], index: u32) -> Option<Vec<u8>> {
        let (header, payload) = packet.split_first_chunk::<RTCP_HEADER_BYTES>()?;
        let (nonce, trailer) =
            (self.nonce(&header[4..], index.into()), (ENCRYPTED | index).to_be_bytes());
        let sealed = self.aead.encrypt(
            &nonce.into(),
            Payload { msg: payload, aad: &[&header[..], &trailer].concat() },
        );
        Some([&header[..], &sealed.ok()?, &trailer].concat())
    }

    /// Gives the packet and its index. One that is authenticated and not encrypted opens too (RFC 7714 9.3).
    pub fn open_rtcp(&self, packet: &[u8]) -> Option<(Vec<u8>, u32)> {
        let (packet, trailer) = packet.split_last_chunk::<4>()?;
        let (word, ssrc) = (u32::from_be_bytes(*trailer), packet.get(4..RTCP_HEADER_BYTES)?);
        let clear_bytes =
            if word & ENCRYPTED == 0 { packet.len().checked_sub(16)? } else { RTCP_HEADER_BYTES };
        let ((clear, sealed), index) = (packet.split_at(clear_bytes), word & !ENCRYPTED);
        let payload = Payload { msg: sealed, aad: &[clear, trailer].concat() };
        Some((
            [clear, &self.aead.decrypt(&self.nonce(ssrc, index.into()).into(), payload).ok()?]
                .concat(),
            index,
        ))
    }

    fn derive(master: &Master, label: u8) -> Self {
        let aes = Aes128::new((&*master.key).into());
        let keystream = |label| {
            let mut block = Zeroizing::new([0; 16]);
            block[..12].copy_from_slice(&*master.salt);
            block[7] ^= label;
            aes.encrypt_block((&mut *block).into());
            block
        };
        let salt = keystream(label + 2);
        Self::new(&keystream(label), &Zeroizing::new(std::array::from_fn(|at| salt[at])))
    }

    /// Splits a packet after its header, which may have contributors and an extension, and gives its nonce.
    fn split_rtp<'a>(
        &self,
        packet: &'a [u8],
        rollovers: u32,
    ) -> Option<(&'a [u8], &'a [u8], [u8; 12])> {
        let mut length = 12 + 4 * usize::from(packet.first()? & 0x0F);
        if packet[0] & 0x10 != 0 {
            length +=
                4 + 4 * usize::from(u16::from_be_bytes(*packet.get(length + 2..)?.first_chunk()?));
        }
        let (header, payload) = packet.split_at_checked(length)?;
        let index =
            u64::from(rollovers) << 16 | u64::from(u16::from_be_bytes([header[2], header[3]]));
        Some((header, payload, self.nonce(&header[8..12], index)))
    }

    fn nonce(&self, ssrc: &[u8], index: u64) -> [u8; 12] {
        let unsalted = [&[0, 0], ssrc, &index.to_be_bytes()[2..]].concat();
        std::array::from_fn(|at| unsalted[at] ^ self.salt[at])
    }
}
