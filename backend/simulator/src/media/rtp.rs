//! The RTP header (RFC 3550 5.1).

#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) marker: bool,
    pub(super) payload_type: u8,
    pub(super) sequence: u16,
    pub(super) timestamp: u32,
    pub(super) source: u32,
}

const VERSION_2: u8 = 0x80;
const HAS_PADDING: u8 = 0x20;
const HAS_EXTENSION: u8 = 0x10;
const MARKER: u8 = 0x80;

impl Header {
    /// Gives the header and the payload.
    pub(super) fn read(packet: &[u8]) -> Option<(Self, &[u8])> {
        let (&[flags, second, high, low], rest) = packet.split_first_chunk()?;
        let (timestamp, rest) = rest.split_first_chunk()?;
        let (source, rest) = rest.split_first_chunk()?;
        let contributors = usize::from(flags & 0x0f);
        let mut payload = rest.get(4 * contributors..)?;
        if flags & HAS_EXTENSION != 0 {
            let (&[_, _, high, low], rest) = payload.split_first_chunk()?;
            payload = rest.get(4 * usize::from(u16::from_be_bytes([high, low]))..)?;
        }
        if flags & HAS_PADDING != 0 {
            payload = &payload[..payload.len().checked_sub(usize::from(*payload.last()?))?];
        }
        let header = Self {
            marker: second & MARKER != 0,
            payload_type: second & !MARKER,
            sequence: u16::from_be_bytes([high, low]),
            timestamp: u32::from_be_bytes(*timestamp),
            source: u32::from_be_bytes(*source),
        };
        (flags & 0xc0 == VERSION_2).then_some((header, payload))
    }

    pub(super) fn write(self, payload: &[u8]) -> Vec<u8> {
        let second = self.payload_type | if self.marker { MARKER } else { 0 };
        let parts: [&[u8]; 5] = [
            &[VERSION_2, second],
            &self.sequence.to_be_bytes(),
            &self.timestamp.to_be_bytes(),
            &self.source.to_be_bytes(),
            payload,
        ];
        parts.concat()
    }
}
