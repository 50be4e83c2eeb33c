//! The binary bodies of MCData short data (TS 24.282 15.1).

use super::BodyError;
use crate::sip::{Identity, multipart::Part};

pub(crate) const SIGNALLING_TYPE: &str = "application/vnd.3gpp.mcdata-signalling";
pub(crate) const PAYLOAD_TYPE: &str = "application/vnd.3gpp.mcdata-payload";
/// The most bytes of content that the signalling plane carries.
pub(crate) const MAX_TEXT_BYTES: usize = 1000;

const SIGNALLING: u8 = 1;
const DATA: u8 = 3;
const NOTIFICATION: u8 = 5;
const ENCRYPTED: u8 = 0x40;

mod element {
    pub(super) const IN_REPLY_TO: u8 = 0x21;
    pub(super) const APPLICATION: u8 = 0x22;
    pub(super) const SENDER: u8 = 0x51;
    pub(super) const METADATA: u8 = 0x53;
    pub(super) const PAYLOAD: u8 = 0x78;
    pub(super) const EXTENDED_APPLICATION: u8 = 0x7d;
    pub(super) const LOCATION: u8 = 0x7e;
    /// This element is one byte, whose lowest bit asks for delivery and the next for reading.
    pub(super) const DISPOSITION: u8 = 0x80;
}

const TEXT: u8 = 1;
const ENHANCED_STATUS: u8 = 6;

/// The conversation ID and the message ID of a text, one after the other.
pub(crate) type TextId = [u8; 32];

/// The SDS SIGNALLING PAYLOAD of a text.
#[derive(Clone, Copy)]
pub(crate) struct Signalling {
    /// The Unix time in seconds.
    pub(crate) time: u64,
    pub(crate) id: TextId,
    pub(crate) asks_delivery: bool,
    pub(crate) asks_read: bool,
    /// Whether the text is for an application, and so is not shown.
    pub(crate) is_for_application: bool,
}

/// What became of a text at one recipient.
#[derive(Clone, Copy)]
pub(crate) enum Disposition {
    Undelivered = 1,
    Delivered = 2,
    Read = 3,
}

/// What the server needs of an SDS NOTIFICATION.
pub(crate) struct Notification {
    pub(crate) id: TextId,
    pub(crate) is_read: bool,
}

/// What the server and the radios need of a DATA PAYLOAD.
pub(crate) struct Payload {
    /// The bytes of content, without the types and the lengths.
    pub(crate) size: usize,
    pub(crate) text: Option<String>,
}

/// What a radio can send.
#[derive(Clone, Copy)]
pub(crate) enum Content<'a> {
    Text(&'a str),
    Status(u16),
    /// A payload that is flagged as encrypted, under a key that nobody has.
    Sealed,
}

impl Signalling {
    pub(crate) fn read(bytes: &[u8]) -> Result<Self, BodyError> {
        let read = || read_head(bytes.strip_prefix(&[SIGNALLING])?);
        read().ok_or(BodyError::Invalid("the SDS SIGNALLING PAYLOAD"))
    }

    pub(crate) fn write(self) -> Part {
        let asked = u8::from(self.asks_delivery) | u8::from(self.asks_read) << 1;
        let mut bytes = [&[SIGNALLING][..], &write_time(self.time), &self.id].concat();
        bytes.extend((asked != 0).then_some(element::DISPOSITION | asked));
        Part::new(SIGNALLING_TYPE, bytes)
    }

    /// Writes a recipient's SDS NOTIFICATION about this text, so many seconds after it was sent.
    pub(crate) fn notification(self, what: Disposition, user: &Identity, seconds: u64) -> Part {
        let (time, sender) = (write_time(self.time + seconds), user.to_string());
        let sender = write_element(element::SENDER, sender.as_bytes());
        Part::new(
            SIGNALLING_TYPE,
            [&[NOTIFICATION, what as u8][..], &time, &self.id, &sender].concat(),
        )
    }
}

impl Notification {
    pub(crate) fn read(bytes: &[u8]) -> Result<Self, BodyError> {
        let read = || {
            let [NOTIFICATION, result @ 1..=5, rest @ ..] = bytes else { return None };
            Some(Self { id: read_head(rest)?.id, is_read: matches!(result, 3 | 4) })
        };
        read().ok_or(BodyError::Invalid("the SDS NOTIFICATION"))
    }
}

impl Payload {
    pub(crate) fn read(bytes: &[u8]) -> Result<Self, BodyError> {
        let read = || {
            let (&[DATA, count @ 1..=u8::MAX], mut rest) = bytes.split_first_chunk()? else {
                return None;
            };
            let mut payload = Self { size: 0, text: None };
            for _ in 0..count {
                let (value, after) = split_value(rest.strip_prefix(&[element::PAYLOAD])?)?;
                let (kind, content) = value.split_first()?;
                if *kind == TEXT {
                    payload.text.get_or_insert_default().push_str(str::from_utf8(content).ok()?);
                }
                payload.size += content.len();
                rest = after;
            }
            rest.is_empty().then_some(payload)
        };
        read().ok_or(BodyError::Invalid("the DATA PAYLOAD"))
    }
}

impl Content<'_> {
    pub(crate) fn write(self) -> Part {
        let (flags, kind, content) = match self {
            Self::Text(text) => (0, TEXT, text.into()),
            Self::Status(id) => (0, ENHANCED_STATUS, id.to_string().into_bytes()),
            Self::Sealed => (ENCRYPTED, TEXT, (0xc0..0xe0).collect()),
        };
        let payload = write_element(element::PAYLOAD, &[vec![kind], content].concat());
        Part::new(PAYLOAD_TYPE, [vec![DATA | flags, 1], payload].concat())
    }
}

/// Reads the time, the two IDs and the optional elements, which a text and a notification share.
fn read_head(bytes: &[u8]) -> Option<Signalling> {
    let (time, rest) = bytes.split_first_chunk::<5>()?;
    let (&id, mut rest) = rest.split_first_chunk()?;
    let time = time.iter().fold(0, |time, byte| time << 8 | u64::from(*byte));
    let (mut asked, mut is_for_application) = (0, false);
    while let Some((&tag, after)) = rest.split_first() {
        is_for_application |= matches!(tag, element::APPLICATION | element::EXTENDED_APPLICATION);
        rest = match tag {
            element::IN_REPLY_TO => after.get(16..)?,
            element::APPLICATION => after.get(1..)?,
            element::SENDER
            | element::METADATA
            | element::EXTENDED_APPLICATION
            | element::LOCATION => split_value(after)?.1,
            _ => {
                asked = tag.checked_sub(element::DISPOSITION).filter(|it| matches!(it, 1..=3))?;
                after
            }
        };
    }
    let (asks_delivery, asks_read) = (asked & 1 != 0, asked & 2 != 0);
    Some(Signalling { time, id, asks_delivery, asks_read, is_for_application })
}

/// Splits off a value that has two bytes of length before it.
fn split_value(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    rest.split_at_checked(u16::from_be_bytes(*length).into())
}

/// A value is cut off at the most that its length can count.
fn write_element(tag: u8, value: &[u8]) -> Vec<u8> {
    let length = u16::try_from(value.len()).unwrap_or(u16::MAX);
    [&[tag][..], &length.to_be_bytes(), &value[..length.into()]].concat()
}

fn write_time(seconds: u64) -> [u8; 5] {
    let [_, _, _, time @ ..] = seconds.to_be_bytes();
    time
}
