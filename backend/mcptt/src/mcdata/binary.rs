//! The binary messages of short data (TS 24.282 15.1, 15.2). Numbers are big-endian.

use shared::{MessageId, ReceiptState, Timestamp};
use uuid::Uuid;

const SIGNALLING: u8 = 1;
const DATA: u8 = 3;
const NOTIFICATION: u8 = 5;
const TYPE_BITS: u8 = 0x3f;
const ENCRYPTED_OR_SIGNED: u8 = 0xc0;

const IN_REPLY_TO: u8 = 0x21;
const APPLICATION: u8 = 0x22;
const SENDER: u8 = 0x51;
const PAYLOAD: u8 = 0x78;
const EXTENDED_APPLICATION: u8 = 0x7d;
/// The high half of the byte that asks for notifications.
const DISPOSITION: u8 = 0x80;

const TEXT: u8 = 1;
const LINKS: u8 = 3;
const FILE_URL: u8 = 4;
const STATUS: u8 = 6;
const CODED_TEXT: u8 = 10;
/// The numbers that IANA gives US-ASCII, ISO 8859-1 and UTF-8.
const ASCII: u16 = 3;
const LATIN_1: u16 = 4;
const UTF_8: u16 = 106;

/// A part that cannot be read. Each message completes "The short data …".
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("is encrypted or signed in a way that this gateway cannot open")]
    Protected,
    #[error("is cut short")]
    Truncated,
    #[error("is of the unknown type {0}")]
    UnknownType(u8),
}

/// The SDS SIGNALLING PAYLOAD of a message, or an SDS NOTIFICATION about one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Signalling {
    /// The result that a notification reports, which is `None` for a message.
    pub result: Option<Disposition>,
    /// The time, which travels in whole seconds.
    pub at: Timestamp,
    pub conversation: MessageId,
    pub message: MessageId,
    pub in_reply_to: Option<MessageId>,
    pub application: Option<u8>,
    pub has_extended_application: bool,
    pub wants_delivered: bool,
    pub wants_read: bool,
    pub sender: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Disposition {
    Undelivered = 1,
    Delivered = 2,
    Read = 3,
    DeliveredAndRead = 4,
    /// The system does not let the recipient say.
    Prevented = 5,
}

/// One item of a DATA PAYLOAD.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Payload {
    Text(String),
    /// The ID of an enhanced status, which some write as decimal text and some as an integer.
    Status(Vec<u8>),
    /// A payload of this type, which is nothing to read.
    Other(u8),
}

struct Reader<'a>(&'a [u8]);

impl Signalling {
    /// Describes a message that asks for no notification.
    pub fn new(at: Timestamp, conversation: MessageId, message: MessageId) -> Self {
        let (
            result,
            in_reply_to,
            application,
            has_extended_application,
            wants_delivered,
            wants_read,
            sender,
        ) = Default::default();
        Self {
            result,
            at,
            conversation,
            message,
            in_reply_to,
            application,
            has_extended_application,
            wants_delivered,
            wants_read,
            sender,
        }
    }

    /// Whether the message is for a program, and not for display.
    pub fn is_for_application(&self) -> bool {
        self.application.is_some() || self.has_extended_application
    }

    pub fn read(bytes: &[u8]) -> Result<Self, Fault> {
        let mut reader = Reader(bytes);
        let result = match reader.message_type()? {
            SIGNALLING => None,
            NOTIFICATION => Some(Disposition::read(reader.byte()?)?),
            other => return Err(Fault::UnknownType(other)),
        };
        let seconds =
            reader.array::<5>()?.into_iter().fold(0, |sum, byte| sum << 8 | i64::from(byte));
        let mut it =
            Self { result, ..Self::new(Timestamp(seconds * 1000), reader.id()?, reader.id()?) };
        while let Ok(element) = reader.byte() {
            match element {
                IN_REPLY_TO => it.in_reply_to = Some(reader.id()?),
                APPLICATION => it.application = Some(reader.byte()?),
                SENDER => it.sender = Some(String::from_utf8_lossy(reader.counted()?).into_owned()),
                _ if element & 0xf0 == DISPOSITION => {
                    (it.wants_delivered, it.wants_read) = (element & 1 != 0, element & 2 != 0)
                }
                // TS 24.007 11.2.4: an element whose first bit is set is one byte long.
                0x80.. => {}
                _ => {
                    it.has_extended_application |=
                        reader.counted().map(|_| element == EXTENDED_APPLICATION)?
                }
            }
        }
        Ok(it)
    }

    pub fn write(&self) -> Vec<u8> {
        let mut bytes =
            self.result.map_or(vec![SIGNALLING], |result| vec![NOTIFICATION, result as u8]);
        bytes.extend(&(self.at.0 / 1000).to_be_bytes()[3..]);
        bytes.extend([self.conversation, self.message].iter().flat_map(|id| id.0.into_bytes()));
        bytes.extend(
            self.in_reply_to
                .iter()
                .flat_map(|id| [IN_REPLY_TO].into_iter().chain(id.0.into_bytes())),
        );
        bytes.extend(self.application.iter().flat_map(|id| [APPLICATION, *id]));
        let wishes = u8::from(self.wants_delivered) | u8::from(self.wants_read) << 1;
        bytes.extend((wishes != 0).then_some(DISPOSITION | wishes));
        bytes.extend(self.sender.iter().flat_map(|sender| counted(SENDER, sender.as_bytes())));
        bytes
    }
}

impl Disposition {
    pub fn receipt(self) -> Option<ReceiptState> {
        match self {
            Self::Undelivered => Some(ReceiptState::Undelivered),
            Self::Delivered => Some(ReceiptState::Delivered),
            Self::Read | Self::DeliveredAndRead => Some(ReceiptState::Read),
            Self::Prevented => None,
        }
    }

    fn read(byte: u8) -> Result<Self, Fault> {
        use Disposition::*;
        let mut all = [Undelivered, Delivered, Read, DeliveredAndRead, Prevented].into_iter();
        all.find(|it| *it as u8 == byte).ok_or(Fault::UnknownType(byte))
    }
}

impl Payload {
    pub fn read_all(bytes: &[u8]) -> Result<Vec<Self>, Fault> {
        let mut reader = Reader(bytes);
        match reader.message_type()? {
            DATA => (0..reader.byte()?).map(|_| reader.payload()).collect(),
            other => Err(Fault::UnknownType(other)),
        }
    }

    /// Writes a DATA PAYLOAD that holds one text.
    pub fn write_text(text: &str) -> Vec<u8> {
        [vec![DATA, 1], counted(PAYLOAD, &[&[TEXT], text.as_bytes()].concat())].concat()
    }
}

impl<'a> Reader<'a> {
    fn message_type(&mut self) -> Result<u8, Fault> {
        let byte = self.byte()?;
        if byte & ENCRYPTED_OR_SIGNED == 0 { Ok(byte & TYPE_BITS) } else { Err(Fault::Protected) }
    }

    fn payload(&mut self) -> Result<Payload, Fault> {
        match self.byte()? {
            PAYLOAD => {}
            other => return Err(Fault::UnknownType(other)),
        }
        let mut content = Reader(self.counted()?);
        let text = |bytes| Payload::Text(String::from_utf8_lossy(bytes).into_owned());
        Ok(match content.byte()? {
            TEXT | LINKS | FILE_URL => text(content.0),
            STATUS => Payload::Status(content.0.to_vec()),
            CODED_TEXT => match u16::from_be_bytes(content.array()?) {
                ASCII | UTF_8 => text(content.0),
                LATIN_1 => Payload::Text(content.0.iter().copied().map(char::from).collect()),
                _ => Payload::Other(CODED_TEXT),
            },
            other => Payload::Other(other),
        })
    }

    /// Reads a length of two bytes, and then that many.
    fn counted(&mut self) -> Result<&'a [u8], Fault> {
        let length = usize::from(u16::from_be_bytes(self.array()?));
        self.0.split_off(..length).ok_or(Fault::Truncated)
    }

    fn id(&mut self) -> Result<MessageId, Fault> {
        self.array().map(Uuid::from_bytes).map(MessageId)
    }

    fn byte(&mut self) -> Result<u8, Fault> {
        self.array().map(|[byte]| byte)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let (start, rest) = self.0.split_first_chunk().ok_or(Fault::Truncated)?;
        self.0 = rest;
        Ok(*start)
    }
}

/// Writes an element with its length. Texts and IDs are limited to far less than that can count.
fn counted(element: u8, value: &[u8]) -> Vec<u8> {
    let length = u16::try_from(value.len()).unwrap_or(u16::MAX);
    [&[element][..], &length.to_be_bytes(), &value[..usize::from(length)]].concat()
}
