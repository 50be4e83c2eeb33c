//! Floor control messages as RTCP APP packets (TS 24.380 8).

use std::time::Duration;

use crate::{CallType, sip::Identity};

const APP: u8 = 204;
const NAME: &[u8; 4] = b"MCPT";
const WANTS_ACK: u8 = 0x10;

mod subtype {
    pub(super) const REQUEST: u8 = 0;
    pub(super) const GRANTED: u8 = 1;
    pub(super) const TAKEN: u8 = 2;
    pub(super) const DENY: u8 = 3;
    pub(super) const RELEASE: u8 = 4;
    pub(super) const IDLE: u8 = 5;
    pub(super) const REVOKE: u8 = 6;
    pub(super) const QUEUE_POSITION_REQUEST: u8 = 8;
    pub(super) const QUEUE_POSITION_INFO: u8 = 9;
    pub(super) const ACK: u8 = 10;
}

mod field {
    pub(super) const PRIORITY: u8 = 0;
    pub(super) const DURATION: u8 = 1;
    pub(super) const REJECT_CAUSE: u8 = 2;
    pub(super) const QUEUE_INFO: u8 = 3;
    pub(super) const GRANTED_PARTY: u8 = 4;
    pub(super) const PERMISSION_TO_REQUEST: u8 = 5;
    pub(super) const SEQUENCE_NUMBER: u8 = 8;
    pub(super) const SOURCE: u8 = 10;
    pub(super) const MESSAGE_TYPE: u8 = 12;
    pub(super) const INDICATOR: u8 = 13;
    pub(super) const SSRC: u8 = 14;
    pub(super) const FUNCTIONAL_ALIAS: u8 = 17;
}

const FROM_CONTROLLING_FUNCTION: u16 = 2;
const SUPPORTS_QUEUEING: u16 = 0x0400;
const BROADCAST: u16 = 0x4000;
const DUAL_FLOOR: u16 = 0x0200;

/// What a desk says. Of its fields, only a request's priority changes what the server does.
pub(super) enum Plea {
    /// The priority is 0 where the request states none.
    Request {
        priority: u8,
    },
    Release {
        wants_ack: bool,
    },
    QueuePosition,
    Ack,
}

/// What the server says.
#[derive(Clone)]
pub(super) enum Notice {
    Granted { limit: Duration, priority: u8 },
    Taken { by: Identity },
    Denied(Denial),
    Idle,
    Revoked(Revocation),
    Queued { position: u8, priority: u8 },
    ReleaseAcknowledged,
}

#[derive(Clone, Copy)]
pub(super) enum Denial {
    AnotherTalker = 1,
    Alone = 3,
    ReceiveOnly = 5,
    QueueFull = 7,
}

#[derive(Clone, Copy)]
pub(super) enum Revocation {
    TooLong = 2,
    PreEmpted = 4,
}

/// What floor messages say of the call.
#[derive(Clone, Copy)]
pub(super) struct Indications<'a> {
    pub(super) call_type: CallType,
    pub(super) is_broadcast: bool,
    pub(super) is_dual: bool,
    /// The functional alias of the talker that a Floor Taken names.
    pub(super) alias: Option<&'a Identity>,
}

/// What a notice needs of the call and of the desk that it goes to.
pub(super) struct Context<'a> {
    pub(super) source: u32,
    pub(super) sequence: u16,
    pub(super) call: Indications<'a>,
    pub(super) queueing: bool,
    /// The SSRC that a grant tells the desk to talk with.
    pub(super) voice_source: Option<u32>,
}

impl Plea {
    /// The first in a datagram, which may be a compound RTCP packet. With a `source`, it must have
    /// that SSRC.
    pub(super) fn read(mut datagram: &[u8], source: Option<u32>) -> Option<Self> {
        loop {
            let &[first, packet_type, high, low] = datagram.first_chunk()?;
            let length = 4 * (1 + usize::from(u16::from_be_bytes([high, low])));
            let (packet, rest) = datagram.split_at_checked(length)?;
            let is_theirs = source.is_none_or(|it| packet.get(4..8) == Some(&it.to_be_bytes()));
            if first >> 6 == 2 && packet_type == APP && is_theirs && packet.get(8..12) == Some(NAME)
            {
                return match first & 0x0f {
                    subtype::REQUEST => {
                        let field = read_field(packet.get(12..)?, field::PRIORITY);
                        Some(Self::Request {
                            priority: field.and_then(<[u8]>::first).map_or(0, |it| *it),
                        })
                    }
                    subtype::RELEASE => Some(Self::Release { wants_ack: first & WANTS_ACK != 0 }),
                    subtype::QUEUE_POSITION_REQUEST => Some(Self::QueuePosition),
                    subtype::ACK => Some(Self::Ack),
                    _ => None,
                };
            }
            datagram = rest;
        }
    }
}

impl Notice {
    pub(super) fn write(&self, context: &Context) -> Vec<u8> {
        let number = |id, value: u16| write_field(id, &value.to_be_bytes());
        let sequence = number(field::SEQUENCE_NUMBER, context.sequence);
        let (subtype, mut fields) = match self {
            Self::Granted { limit, priority } => {
                let seconds = u16::try_from(limit.as_millis().div_ceil(1000)).unwrap_or(u16::MAX);
                let priority = write_field(field::PRIORITY, &[*priority, 0]);
                let source = context
                    .voice_source
                    .map(|it| write_field(field::SSRC, &(u64::from(it) << 16).to_be_bytes()[2..]));
                (
                    subtype::GRANTED | WANTS_ACK,
                    vec![number(field::DURATION, seconds), priority, source.unwrap_or_default()],
                )
            }
            Self::Taken { by } => {
                let party = write_field(field::GRANTED_PARTY, by.to_string().as_bytes());
                let may_request = u16::from(!context.call.is_broadcast);
                (
                    subtype::TAKEN,
                    vec![party, number(field::PERMISSION_TO_REQUEST, may_request), sequence],
                )
            }
            Self::Denied(cause) => {
                (subtype::DENY, vec![number(field::REJECT_CAUSE, *cause as u16)])
            }
            Self::Idle => (subtype::IDLE, vec![sequence]),
            Self::Revoked(cause) => {
                (subtype::REVOKE, vec![number(field::REJECT_CAUSE, *cause as u16)])
            }
            Self::Queued { position, priority } => {
                let place = write_field(field::QUEUE_INFO, &[*position, *priority]);
                (subtype::QUEUE_POSITION_INFO, vec![place])
            }
            Self::ReleaseAcknowledged => {
                let message = write_field(field::MESSAGE_TYPE, &[subtype::RELEASE, 0]);
                (subtype::ACK, vec![number(field::SOURCE, FROM_CONTROLLING_FUNCTION), message])
            }
        };
        if subtype != subtype::ACK {
            fields.push(number(field::INDICATOR, context.indicator()));
        }
        if let Some(alias) = context.call.alias {
            fields.push(write_field(field::FUNCTIONAL_ALIAS, alias.to_string().as_bytes()));
        }
        let content = [&context.source.to_be_bytes()[..], NAME, &fields.concat()].concat();
        let words = (content.len() / 4) as u16;
        [&[0x80 | subtype, APP][..], &words.to_be_bytes(), &content].concat()
    }
}

impl Context<'_> {
    fn indicator(&self) -> u16 {
        let Indications { call_type, is_broadcast, is_dual, .. } = self.call;
        let call_type = match call_type {
            CallType::Normal if is_broadcast => 0,
            CallType::Normal => 0x8000,
            CallType::Emergency => 0x1000,
            CallType::ImminentPeril => 0x0800,
        };
        call_type
            | if self.queueing { SUPPORTS_QUEUEING } else { 0 }
            | if is_broadcast { BROADCAST } else { 0 }
            | if is_dual { DUAL_FLOOR } else { 0 }
    }
}

/// Finds a field's value. A field whose ID is 192 or more has two bytes of length (TS 24.380 8.1.3).
fn read_field(mut fields: &[u8], wanted: u8) -> Option<&[u8]> {
    loop {
        let (id, start, length) = match *fields {
            [id @ ..192, length, ..] => (id, 2, usize::from(length)),
            [id, high, low, ..] => (id, 3, usize::from(u16::from_be_bytes([high, low]))),
            _ => return None,
        };
        if id == wanted {
            return fields.get(start..start + length);
        }
        fields = fields.get((start + length).next_multiple_of(4)..)?;
    }
}

/// A value is cut off at the 255 bytes that its length can count.
fn write_field(id: u8, value: &[u8]) -> Vec<u8> {
    let length = u8::try_from(value.len()).unwrap_or(u8::MAX);
    let mut field = [&[id, length], &value[..length.into()]].concat();
    field.resize(field.len().next_multiple_of(4), 0);
    field
}
