//! The MIKEY-SAKKE I_MESSAGE (RFC 3830 6, RFC 6509 4, TS 33.180 annex E).

use std::{collections::BTreeMap, time::Duration};

use super::{
    Kms,
    key::{Key, Tag, ntp_now, ntp_seconds, with_length},
};
use crate::sip::Identity;

/// The version, and the data type of a SAKKE message.
const START: [u8; 2] = [1, 26];
/// The type of an ECCSI signature in four bits, and its length in twelve.
const SIGNATURE_HEAD: [u8; 2] = [0x20, 0x81];
/// How far the time of a CSK's or a PCK's message may be from the present, in seconds.
const MAX_SKEW: u64 = 300;

// These are the types of the payloads.
const SIGN: u8 = 4;
const TIMESTAMP: u8 = 5;
const POLICY: u8 = 10;
const RAND: u8 = 11;
const IDR: u8 = 14;
const EXTENSION: u8 = 21;
const SAKKE: u8 = 26;

/// The IDR roles of one party: its URI, its KMS, and the UID that hides its URI.
const SENDER: [u8; 3] = [1, 6, 8];
const RECEIVER: [u8; 3] = [2, 7, 9];

/// A message to be written.
pub(super) struct Draft<'a> {
    pub(super) key: &'a Key,
    pub(super) csb_id: u32,
    pub(super) sender: &'a Identity,
    pub(super) receiver: &'a Identity,
    /// The time since 1900, which picks the key period.
    pub(super) time: Duration,
    /// The content of the extension for key parameters.
    pub(super) parameters: Option<Vec<u8>>,
}

/// A message that has been read, and of which nothing is checked yet.
pub(super) struct Message<'a> {
    pub(super) csb_id: u32,
    pub(super) rand: [u8; 16],
    pub(super) encapsulated: &'a [u8],
    pub(super) signed: &'a [u8],
    pub(super) signature: &'a [u8],
    /// The seconds since 1900.
    time: u64,
    /// The value of each IDR payload, by its role.
    identities: BTreeMap<u8, &'a [u8]>,
}

struct Reader<'a>(&'a [u8]);

impl<'a> Draft<'a> {
    pub(super) fn new(key: &'a Key, sender: &'a Identity, receiver: &'a Identity) -> Self {
        Self { key, csb_id: key.id, sender, receiver, time: ntp_now(), parameters: None }
    }

    pub(super) fn write(self, kms: &Kms) -> Option<Vec<u8>> {
        let seconds = self.time.as_secs();
        let fraction = (u64::from(self.time.subsec_nanos()) << 32) / 1_000_000_000;
        let mut payloads = vec![
            (TIMESTAMP, [&[0][..], &(seconds << 32 | fraction).to_be_bytes()].concat()),
            (RAND, [&[16][..], &self.key.rand].concat()),
        ];
        let field = |head: &[u8], value: &[u8]| [head, &with_length(value)].concat();
        let parties = [(self.sender, SENDER), (self.receiver, RECEIVER)];
        payloads.extend(parties.map(|(user, [plain, _, hidden])| match kms.hides_identities {
            true => (IDR, field(&[hidden, 1], &kms.domain_of(user).uid(user, seconds))),
            false => (IDR, field(&[plain, 1], user.to_string().as_bytes())),
        }));
        payloads.extend(parties.map(|(user, [_, role, _])| {
            (IDR, field(&[role, 1], kms.domain_of(user).uri.as_bytes()))
        }));
        let domain = kms.domain_of(self.receiver);
        let uid = domain.uid(self.receiver, seconds);
        let encapsulated = domain.encryption_key()?.encapsulate(&uid, &self.key.secret).ok()?;
        payloads.push((SAKKE, field(&[1, 2], &encapsulated)));
        payloads.extend(self.parameters.map(|content| (EXTENSION, field(&[7], &content))));

        // The header names HMAC-SHA-256 as the PRF, and has an empty map of sessions.
        let mut message =
            [&START[..], &[TIMESTAMP, 1], &self.csb_id.to_be_bytes(), &[0, 1]].concat();
        for (place, (_, content)) in payloads.iter().enumerate() {
            message.push(payloads.get(place + 1).map_or(SIGN, |(next, _)| *next));
            message.extend(content);
        }
        message.extend(SIGNATURE_HEAD);
        message.extend(kms.domain_of(self.sender).sign(self.sender, seconds, &message)?);
        Some(message)
    }
}

impl<'a> Message<'a> {
    pub(super) fn read(bytes: &'a [u8]) -> Option<Self> {
        let mut reader = Reader(bytes.strip_prefix(&START)?);
        let [mut kind, _] = reader.array()?;
        let csb_id = u32::from_be_bytes(reader.array()?);
        reader.skip_map()?;
        let (mut time, mut rand, mut encapsulated) = (None, None, None);
        let mut identities = BTreeMap::new();
        while kind != SIGN {
            let [next, first] = reader.array()?;
            match (kind, first) {
                (TIMESTAMP, 0) => time = Some(ntp_seconds(u64::from_be_bytes(reader.array()?))),
                (RAND, 16) => rand = Some(reader.array()?),
                (IDR, role) => _ = identities.insert(role, reader.field_after(1)?),
                (SAKKE, 1) if reader.array()? == [2] => encapsulated = Some(reader.field_after(0)?),
                (POLICY, _) => _ = reader.field_after(1)?,
                (EXTENSION, _) => _ = reader.field_after(0)?,
                _ => return None,
            }
            kind = next;
        }
        let signature = reader.0.strip_prefix(&SIGNATURE_HEAD)?;
        let signed = bytes.strip_suffix(signature)?;
        let (time, rand, encapsulated) = (time?, rand?, encapsulated?);
        Some(Self { csb_id, rand, encapsulated, signed, signature, time, identities })
    }

    /// Gives the sender that the message claims. A hidden one is known only to its KMS.
    pub(super) fn sender(&self, kms: &Kms) -> Option<Identity> {
        let [plain, _, hidden] = SENDER.map(|role| self.identities.get(&role));
        plain.map_or_else(|| kms.home.owner(hidden?), |uri| identity(uri))
    }

    /// Tells whether the message is fresh, has this kind of key, is between these two, and is signed.
    pub(super) fn is_authentic(
        &self,
        kms: &Kms,
        tag: Tag,
        sender: &Identity,
        receiver: &Identity,
    ) -> bool {
        let domain = kms.domain_of(sender);
        let uid = domain.uid(sender, self.time);
        tag.marks(self.csb_id)
            && self.time.abs_diff(ntp_now().as_secs()) <= MAX_SKEW
            && self.names(kms, SENDER, sender)
            && self.names(kms, RECEIVER, receiver)
            && domain.authentication_key.verify(&uid, self.signed, self.signature).is_ok()
    }

    /// Recovers the key, which takes a pairing.
    pub(super) fn open(&self, kms: &Kms, receiver: &Identity) -> Option<Key> {
        let secret = kms.domain_of(receiver).decapsulate(receiver, self.time, self.encapsulated)?;
        Some(Key { id: self.csb_id, secret, rand: self.rand })
    }

    fn names(&self, kms: &Kms, roles: [u8; 3], user: &Identity) -> bool {
        let domain = kms.domain_of(user);
        let [plain, kms_uri, hidden] = roles.map(|role| self.identities.get(&role).copied());
        let is_named = match plain {
            Some(uri) => identity(uri).as_ref() == Some(user),
            None => hidden == Some(&domain.uid(user, self.time)),
        };
        is_named && kms_uri.is_none_or(|uri| uri == domain.uri.as_bytes())
    }
}

impl<'a> Reader<'a> {
    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    /// Skips some bytes, and takes a field that has its length in front.
    fn field_after(&mut self, skipped: usize) -> Option<&'a [u8]> {
        self.take(skipped)?;
        let length = u16::from_be_bytes(self.array()?);
        self.take(length.into())
    }

    /// Skips the map of crypto sessions (RFC 3830 6.1.1, RFC 4563 5, RFC 6043 6.1.1).
    fn skip_map(&mut self) -> Option<()> {
        match self.array()? {
            [count, 0] => _ = self.take(9 * usize::from(count))?,
            [_, 1] => {}
            [count, 2] => {
                for _ in 0..count {
                    let [_, _, policies] = self.array()?;
                    self.field_after(usize::from(policies & 0x7f))?;
                    let [spi_length] = self.array()?;
                    self.take(spi_length.into())?;
                }
            }
            _ => return None,
        }
        Some(())
    }
}

fn identity(uri: &[u8]) -> Option<Identity> {
    Identity::parse(str::from_utf8(uri).ok()?)
}
