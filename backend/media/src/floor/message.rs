//! Floor control messages on the wire (TS 24.380 clause 8): RTCP APP packets named `MCPT`.

/// A message from the floor control server.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Incoming {
    pub(super) kind: Kind,
    pub(super) wants_ack: bool,
    pub(super) fields: Fields,
}

/// The subtypes that a participant receives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Granted = 1,
    Taken = 2,
    Deny = 3,
    Idle = 5,
    Revoke = 6,
    QueuePosition = 9,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Fields {
    pub(super) seconds: Option<u16>,
    pub(super) cause: Option<u16>,
    pub(super) position: Option<u8>,
    pub(super) talker: Option<String>,
    pub(super) talker_alias: Option<String>,
    pub(super) talker_ssrc: Option<u32>,
    pub(super) permission: Option<u16>,
    pub(super) sequence: Option<u16>,
    pub(super) indicator: Option<u16>,
    /// The talker's latitude and longitude, as TS 23.032 6.1 codes them.
    pub(super) point: Option<[i32; 2]>,
}

/// A message to the floor control server.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Outgoing {
    Request { priority: Option<u8>, indicator: u16 },
    Release { indicator: u16 },
    QueuePositionRequest,
    Ack(Kind),
}

const VERSION_2: u8 = 0x80;
const PADDED: u8 = 0x20;
const WANTS_ACK: u8 = 0x10;
const APP: u8 = 204;
const NAME: &[u8; 4] = b"MCPT";

const PRIORITY: u8 = 0;
const DURATION: u8 = 1;
const REJECT_CAUSE: u8 = 2;
const QUEUE_INFO: u8 = 3;
const GRANTED_PARTY: u8 = 4;
const PERMISSION: u8 = 5;
const SEQUENCE: u8 = 8;
const SOURCE: u8 = 10;
const MESSAGE_TYPE: u8 = 12;
const INDICATOR: u8 = 13;
const SSRC: u8 = 14;
const FUNCTIONAL_ALIAS: u8 = 17;
const LOCATION: u8 = 19;
const LOCATIONS: u8 = 20;
/// The type of a location that is a point.
const COORDINATES: u8 = 6;
/// A location field of the type "not provided", with its padding: a desk has no position.
const NO_LOCATION: [u8; 4] = [LOCATION, 1, 0, 0];
const FIRST_LONG_FIELD: u8 = 192;

impl Incoming {
    /// The messages in a datagram, which may hold several (8.1.1) among other RTCP packets.
    pub(crate) fn read_all(mut datagram: &[u8]) -> impl Iterator<Item = Self> {
        let packets = std::iter::from_fn(move || {
            let words = usize::from(be16(datagram.get(2..)?)?) + 1;
            datagram.split_off(..words * 4)
        });
        packets.filter_map(Self::read)
    }

    // rtcp-types is not used here: its `App::data` trusts the padding count, and so can panic.
    fn read(packet: &[u8]) -> Option<Self> {
        let (header, mut body) = packet.split_first_chunk::<12>()?;
        if header[0] & 0xc0 != VERSION_2 || header[1] != APP || !header.ends_with(NAME) {
            return None;
        }
        if header[0] & PADDED != 0 {
            body = body.get(..body.len().checked_sub(usize::from(*body.last()?))?)?;
        }
        use Kind::{Deny, Granted, Idle, QueuePosition, Revoke, Taken};
        let mut kinds = [Granted, Taken, Deny, Idle, Revoke, QueuePosition].into_iter();
        let kind = kinds.find(|kind| *kind as u8 == header[0] & 0x0f)?;
        Some(Self { kind, wants_ack: header[0] & WANTS_ACK != 0, fields: Fields::read(body) })
    }
}

impl Fields {
    /// 8.1.4: a field that is unknown or malformed is ignored, and the message still counts.
    fn read(mut body: &[u8]) -> Self {
        let mut fields = Self::default();
        while let Some((id, value)) = next_field(&mut body) {
            match id {
                DURATION => fields.seconds = be16(value),
                REJECT_CAUSE => fields.cause = be16(value),
                QUEUE_INFO => fields.position = value.first().copied(),
                GRANTED_PARTY => fields.talker = name(value),
                FUNCTIONAL_ALIAS => fields.talker_alias = name(value),
                PERMISSION => fields.permission = be16(value),
                SEQUENCE => fields.sequence = be16(value),
                INDICATOR => fields.indicator = be16(value),
                SSRC => fields.talker_ssrc = value.first_chunk().copied().map(u32::from_be_bytes),
                LOCATION => fields.point = point(value),
                // With several talkers, the list does not say whose each location is.
                LOCATIONS => {
                    fields.point = fields.point.or(value.strip_prefix(&[1]).and_then(point))
                }
                _ => {}
            }
        }
        fields
    }
}

fn name(value: &[u8]) -> Option<String> {
    Some(String::from_utf8_lossy(value).replace(char::is_control, ""))
        .filter(|name| !name.is_empty())
}

impl Outgoing {
    pub(super) fn write(self, ssrc: u32) -> Vec<u8> {
        let flags = |indicator: u16| Some((INDICATOR, indicator.to_be_bytes()));
        let (subtype, fields) = match self {
            Self::Request { priority, indicator } => {
                (0, [priority.map(|priority| (PRIORITY, [priority, 0])), flags(indicator)])
            }
            Self::Release { indicator } => (4, [flags(indicator), None]),
            Self::QueuePositionRequest => (8, [None, None]),
            // Source 0 is the floor participant.
            Self::Ack(kind) => {
                (10, [Some((SOURCE, [0, 0])), Some((MESSAGE_TYPE, [kind as u8, 0]))])
            }
        };
        let fields = fields.into_iter().flatten().map(|(id, [high, low])| [id, 2, high, low]);
        let fields = Vec::from_iter(
            fields.chain(matches!(self, Self::Request { .. }).then_some(NO_LOCATION)),
        );
        let words = 2 + fields.len() as u8;
        let mut packet = vec![VERSION_2 | subtype, APP, 0, words];
        packet.extend(ssrc.to_be_bytes());
        packet.extend(NAME);
        packet.extend(fields.as_flattened());
        packet
    }
}

fn next_field<'a>(body: &mut &'a [u8]) -> Option<(u8, &'a [u8])> {
    let (id, start, length) = match **body {
        [id @ FIRST_LONG_FIELD..=u8::MAX, high, low, ..] => {
            (id, 3, u16::from_be_bytes([high, low]))
        }
        [id, length, ..] => (id, 2, length.into()),
        _ => return None,
    };
    let end = start + usize::from(length);
    let value = body.get(start..end)?;
    *body = body.get(end.next_multiple_of(4)..).unwrap_or_default();
    Some((id, value))
}

fn point(location: &[u8]) -> Option<[i32; 2]> {
    let &[COORDINATES, a, b, c, d, e, f] = location.first_chunk()? else { return None };
    Some([[0, a, b, c], [0, d, e, f]].map(i32::from_be_bytes))
}

fn be16(bytes: &[u8]) -> Option<u16> {
    bytes.first_chunk().copied().map(u16::from_be_bytes)
}
