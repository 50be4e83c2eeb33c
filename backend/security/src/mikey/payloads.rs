//! The layout of an I_MESSAGE (RFC 3830 6, RFC 6043 6, RFC 6509 4).

use std::ops::Range;

use super::Reader;
use crate::{Error, Key, KeyId, NTP_AT_UNIX_EPOCH, Result, eccsi::SIGNATURE_BYTES};

pub(super) const VERSION: u8 = 1;
const SAKKE_MESSAGE: u8 = 26;
const HMAC_SHA_256: u8 = 1;
const EMPTY_MAP: u8 = 1;

/// The types of payloads. Each payload begins with the type of the next.
const SIGNATURE: u8 = 4;
const TIME: u8 = 5;
const POLICY: u8 = 10;
const RAND: u8 = 11;
const IDENTITY: u8 = 14;
const EXTENSION: u8 = 21;
const SAKKE: u8 = 26;

/// The roles of identities.
const SENDER: u8 = 1;
const RECEIVER: u8 = 2;
const SENDER_KMS: u8 = 6;
const RECEIVER_KMS: u8 = 7;
const HIDDEN_SENDER: u8 = 8;
const HIDDEN_RECEIVER: u8 = 9;

const URI: u8 = 1;
const PARAMETER_SET: u8 = 1;
const UID_SCHEME: u8 = 2;
const KEY_PARAMETERS: u8 = 7;
/// The type ECCSI in four bits, and the signature's length in twelve.
const SIGNATURE_HEAD: [u8; 2] = (2 << 12 | SIGNATURE_BYTES as u16).to_be_bytes();
/// The items of an SRTP policy that only one value will do for: AES-GCM, with 16 bytes of key and of tag.
const FIXED_POLICY: [(u8, u8); 3] = [(0, 6), (1, 16), (20, 16)];

pub(super) struct Payloads {
    pub(super) csb_id: KeyId,
    pub(super) time: u64,
    pub(super) rand: Vec<u8>,
    pub(super) sender: Option<Name>,
    pub(super) receiver: Option<Name>,
    pub(super) sender_kms: Option<String>,
    pub(super) encapsulated: Vec<u8>,
    pub(super) parameters: Option<Vec<u8>>,
    /// Where in the message the signature is.
    pub(super) signature: Range<usize>,
}

pub(super) enum Name {
    Uri(String),
    Uid(Vec<u8>),
}

/// Writes all that the signature covers. In each pair, the sender's comes first.
pub(super) fn write(
    key: &Key,
    now: u64,
    names: &[Name; 2],
    kms_uris: [&str; 2],
    encapsulated: &[u8],
) -> Result<Vec<u8>> {
    let counted = |head: [u8; 2], bytes: &[u8]| {
        let length = u16::try_from(bytes.len()).map_err(|_| Error::Malformed("an identity"))?;
        Ok([&head, &length.to_be_bytes(), bytes].concat())
    };
    let mut payloads = vec![
        (TIME, [&[0][..], &((now + NTP_AT_UNIX_EPOCH) << 32).to_be_bytes()].concat()),
        (RAND, [&[key.rand.len() as u8][..], &key.rand].concat()),
    ];
    for ((plain, hidden), name) in
        [(SENDER, HIDDEN_SENDER), (RECEIVER, HIDDEN_RECEIVER)].into_iter().zip(names)
    {
        let payload = match name {
            Name::Uri(uri) => counted([plain, URI], uri.as_bytes()),
            Name::Uid(uid) => counted([hidden, URI], uid),
        };
        payloads.push((IDENTITY, payload?));
    }
    for (role, uri) in [SENDER_KMS, RECEIVER_KMS].into_iter().zip(kms_uris) {
        payloads.push((IDENTITY, counted([role, URI], uri.as_bytes())?));
    }
    payloads.push((SAKKE, counted([PARAMETER_SET, UID_SCHEME], encapsulated)?));

    let mut message =
        [&[VERSION, SAKKE_MESSAGE, TIME, HMAC_SHA_256][..], &key.id.bytes(), &[0, EMPTY_MAP]]
            .concat();
    for (at, (_, payload)) in payloads.iter().enumerate() {
        message.push(payloads.get(at + 1).map_or(SIGNATURE, |(next, _)| *next));
        message.extend(payload);
    }
    message.extend(SIGNATURE_HEAD);
    Ok(message)
}

impl Payloads {
    /// Reads the payloads in any order.
    pub(super) fn read(message: &[u8]) -> Result<Self> {
        let mut reader = Reader(message);
        let (mut next, csb_id) =
            read_header(&mut reader).ok_or(Error::Malformed("the key message's header"))?;
        let (sender, receiver, sender_kms, parameters) = Default::default();
        let (time, rand, encapsulated, signature) = Default::default();
        let mut payloads = Self {
            csb_id,
            time,
            rand,
            sender,
            receiver,
            sender_kms,
            encapsulated,
            parameters,
            signature,
        };
        while next != SIGNATURE {
            let cut_short = || Error::Malformed("the key message's end");
            let kind = std::mem::replace(&mut next, reader.byte().ok_or_else(cut_short)?);
            payloads.read_payload(kind, &mut reader).ok_or_else(cut_short)??;
        }
        let has_head = reader.take(2) == Some(&SIGNATURE_HEAD);
        let start = message.len() - reader.0.len();
        payloads.signature = start..start + SIGNATURE_BYTES;
        // A MIME part may end in a line break.
        let is_signed =
            has_head && reader.take(SIGNATURE_BYTES).is_some() && reader.0.trim_ascii().is_empty();
        let needs = [
            (is_signed, "the key message's signature"),
            (payloads.time > 0, "the key message's time"),
            (!payloads.rand.is_empty(), "the key message's RAND"),
            (!payloads.encapsulated.is_empty(), "the key message's key"),
        ];
        needs
            .iter()
            .find(|(is_met, _)| !is_met)
            .map_or(Ok(payloads), |(_, what)| Err(Error::Malformed(what)))
    }

    /// Returns `None` if the message ends within the payload.
    fn read_payload(&mut self, kind: u8, reader: &mut Reader) -> Option<Result<()>> {
        let unsupported = |what| Some(Err(Error::Unsupported(what)));
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        match kind {
            TIME => {
                let (0 | 1, seconds, _) = (reader.byte()?, reader.number(4)?, reader.take(4)?)
                else {
                    return unsupported("a key message without an NTP time");
                };
                // RFC 4330 3: the seconds start again in 2036.
                self.time = (if seconds >> 31 == 0 { seconds + (1 << 32) } else { seconds })
                    .saturating_sub(NTP_AT_UNIX_EPOCH);
            }
            RAND => self.rand = reader.counted(1)?.to_vec(),
            IDENTITY => match (reader.byte()?, reader.byte()?, reader.counted(2)?) {
                (SENDER, _, uri) => self.sender = Some(Name::Uri(text(uri))),
                (RECEIVER, _, uri) => self.receiver = Some(Name::Uri(text(uri))),
                (HIDDEN_SENDER, _, uid) => self.sender = Some(Name::Uid(uid.to_vec())),
                (HIDDEN_RECEIVER, _, uid) => self.receiver = Some(Name::Uid(uid.to_vec())),
                (SENDER_KMS, _, uri) => self.sender_kms = Some(text(uri)),
                _ => {}
            },
            POLICY => {
                let mut items = Reader(reader.take(2).and_then(|_| reader.counted(2))?);
                while let Some(item) = items.byte() {
                    let value = items.counted(1)?;
                    if FIXED_POLICY.iter().any(|(fixed, only)| *fixed == item && value != [*only]) {
                        return unsupported("an SRTP cipher other than AES-128-GCM");
                    }
                }
            }
            SAKKE => match (reader.byte()?, reader.byte()?, reader.counted(2)?) {
                (PARAMETER_SET, UID_SCHEME, data) => self.encapsulated = data.to_vec(),
                _ => {
                    return unsupported(
                        "a SAKKE parameter set other than 1, or an ID scheme other than 2,",
                    );
                }
            },
            EXTENSION => {
                if let (KEY_PARAMETERS, data) = (reader.byte()?, reader.counted(2)?) {
                    self.parameters = Some(data.to_vec());
                }
            }
            _ => return unsupported("a payload of the key message"),
        }
        Some(Ok(()))
    }
}

impl Name {
    pub(super) fn is(&self, uri: &str, uid: &[u8; 32]) -> bool {
        match self {
            Self::Uri(name) => name == uri,
            Self::Uid(name) => {
                name == uid || name.eq_ignore_ascii_case(hex::encode(uid).as_bytes())
            }
        }
    }
}

/// Gives the type of the first payload and the CSB ID. TS 33.180 fixes the crypto sessions, so
/// their map is skipped.
fn read_header(reader: &mut Reader) -> Option<(u8, KeyId)> {
    let &[VERSION, SAKKE_MESSAGE, first, _] = reader.take(4)? else { return None };
    let (csb_id, sessions, map) =
        (KeyId::from_slice(reader.take(4)?)?, reader.byte()?, reader.byte()?);
    for _ in 0..sessions {
        match map {
            0 => drop(reader.take(9)?),
            EMPTY_MAP => {}
            2 => {
                let policies = reader.take(3)?[2] & 0x7F;
                reader
                    .take(policies.into())
                    .and_then(|_| reader.counted(2))
                    .and_then(|_| reader.counted(1))?;
            }
            _ => return None,
        }
    }
    Some((first, csb_id))
}
