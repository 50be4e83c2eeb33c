//! SIP messages as they are stored: many in a row, which compresses far better than each alone.

use std::{
    collections::BTreeSet,
    io::{self, ErrorKind, Read, Write},
    net::{Ipv6Addr, SocketAddr},
    time::{Duration, UNIX_EPOCH},
};

use bytes::{Buf, BufMut, Bytes};
use flate2::{Compression, read::DeflateDecoder, write::DeflateEncoder};
use shared::RequestId;
use sip::{Direction, Packet};
use uuid::Uuid;

const FULL_BYTES: usize = 256 * 1024;
/// The limit on an unpacked chunk. Only a damaged chunk is larger.
const MAX_BYTES: u64 = 16 * FULL_BYTES as u64;
/// The transport of an entry that is no message, but the opened body of the message before it.
pub(crate) const OPENED: &str = "opened";
const TRANSPORTS: [&str; 4] = ["udp", "tcp", "tls", OPENED];

#[derive(Default)]
pub(crate) struct Chunk {
    bytes: Vec<u8>,
    requests: BTreeSet<RequestId>,
}

pub(crate) struct Packed {
    pub(crate) data: Vec<u8>,
    pub(crate) requests: BTreeSet<RequestId>,
}

impl Chunk {
    /// Makes a chunk that can be filled without reallocating.
    pub(crate) fn with_room() -> Self {
        Self { bytes: Vec::with_capacity(FULL_BYTES + FULL_BYTES / 16), ..Self::default() }
    }

    pub(crate) fn push(&mut self, request: RequestId, packet: &Packet) {
        self.requests.insert(request);
        let bytes = &mut self.bytes;
        bytes.put_u128(request.0.as_u128());
        bytes.put_u64(packet.at.duration_since(UNIX_EPOCH).unwrap_or_default().as_micros() as u64);
        bytes.put_u8((packet.direction == Direction::Sent).into());
        bytes.put_u8(TRANSPORTS.iter().position(|it| *it == packet.transport).unwrap_or(0) as u8);
        for address in [packet.local, packet.remote] {
            bytes.put_u128(match address {
                SocketAddr::V4(address) => address.ip().to_ipv6_mapped().to_bits(),
                SocketAddr::V6(address) => address.ip().to_bits(),
            });
            bytes.put_u16(address.port());
        }
        bytes.put_u32(packet.bytes.len() as u32);
        bytes.put_slice(&packet.bytes);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.bytes.len() >= FULL_BYTES
    }

    pub(crate) fn pack(self) -> io::Result<Packed> {
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(&self.bytes)?;
        Ok(Packed { data: encoder.finish()?, requests: self.requests })
    }

    pub(crate) fn unpack(data: &[u8]) -> io::Result<Vec<(RequestId, Packet)>> {
        let mut bytes = Vec::new();
        DeflateDecoder::new(data).take(MAX_BYTES).read_to_end(&mut bytes)?;
        let (mut rest, mut packets) = (&bytes[..], Vec::new());
        while !rest.is_empty() {
            packets.push(take_packet(&mut rest).ok_or(ErrorKind::InvalidData)?);
        }
        Ok(packets)
    }
}

fn take_packet(bytes: &mut &[u8]) -> Option<(RequestId, Packet)> {
    let request = RequestId(Uuid::from_u128(bytes.try_get_u128().ok()?));
    let at = UNIX_EPOCH.checked_add(Duration::from_micros(bytes.try_get_u64().ok()?))?;
    let direction =
        if bytes.try_get_u8().ok()? == 0 { Direction::Received } else { Direction::Sent };
    let transport = TRANSPORTS.get(usize::from(bytes.try_get_u8().ok()?))?;
    let (local, remote) = (take_address(bytes)?, take_address(bytes)?);
    let length = bytes.try_get_u32().ok()? as usize;
    let bytes = Bytes::copy_from_slice(bytes.split_off(..length)?);
    Some((request, Packet { at, direction, local, remote, transport, bytes }))
}

fn take_address(bytes: &mut &[u8]) -> Option<SocketAddr> {
    let ip = Ipv6Addr::from_bits(bytes.try_get_u128().ok()?).to_canonical();
    Some(SocketAddr::new(ip, bytes.try_get_u16().ok()?))
}
