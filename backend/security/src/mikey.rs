//! The I_MESSAGE that carries a key from one identity to another (RFC 6509, TS 33.180 annex E).

mod parameters;
mod payloads;

pub use self::parameters::Parameters;
use self::payloads::{Name, Payloads};
use crate::{
    Error, Key, KeyId, Purpose, Result, derive,
    error::excerpt,
    from_base64,
    kms::{Certificate, KeySet},
};

/// How far, in seconds, the time of a message with a CSK or a PCK may be from ours.
pub const MAX_AGE: u64 = 300;
const MAX_BYTES: usize = 16 * 1024;

/// The other end of a message, with the certificate of its KMS.
#[derive(Clone, Copy)]
pub struct Party<'a> {
    pub uri: &'a str,
    pub certificate: &'a Certificate,
}

/// A message that has been read, and that nothing vouches for until it is opened.
pub struct Message {
    bytes: Vec<u8>,
    payloads: Payloads,
}

/// Encrypts a CSK or a PCK for `receiver`, and signs it. `sender` must cover the time `now`.
pub fn wrap(key: &Key, sender: &KeySet, receiver: Party, now: u64) -> Result<Vec<u8>> {
    let names = [&sender.user, receiver.uri].map(|uri| Name::Uri(uri.to_owned()));
    wrap_as(names, key, sender, receiver, now)
}

/// Works like [`wrap`], but names the two parties only by their UIDs (TS 33.180 E.7).
pub fn wrap_hidden(key: &Key, sender: &KeySet, receiver: Party, now: u64) -> Result<Vec<u8>> {
    let names = [sender.uid(), receiver.uid_at(now)?].map(|uid| Name::Uid(uid.to_vec()));
    wrap_as(names, key, sender, receiver, now)
}

fn wrap_as(
    names: [Name; 2],
    key: &Key,
    sender: &KeySet,
    receiver: Party,
    now: u64,
) -> Result<Vec<u8>> {
    let identity = sender.form.spell(&receiver.uid_at(now)?);
    let encapsulated = receiver.certificate.encryption_key.encapsulate(&identity, &key.secret)?;
    let kms_uris = [&sender.certificate, receiver.certificate].map(|it| it.kms_uri.as_str());
    let mut message = payloads::write(key, now, &names, kms_uris, &encapsulated)?;
    message.extend(sender.signing_key.sign(&message)?);
    Ok(message)
}

impl Message {
    /// Reads a message, which may be binary or base64.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let bytes = match bytes {
            _ if bytes.len() > MAX_BYTES => None,
            [payloads::VERSION, ..] => Some(bytes.to_vec()),
            text => from_base64(text),
        };
        let bytes = bytes.ok_or(Error::Malformed("the key message"))?;
        Ok(Self { payloads: Payloads::read(&bytes)?, bytes })
    }

    /// The key's ID or, for a GMK, the receiver's GUK-ID.
    pub fn csb_id(&self) -> KeyId {
        self.payloads.csb_id
    }

    /// When the message was made, which decides the key period.
    pub fn time(&self) -> u64 {
        self.payloads.time
    }

    /// The sender's URI, unless the message hides it.
    pub fn sender(&self) -> Option<&str> {
        match &self.payloads.sender {
            Some(Name::Uri(uri)) => Some(uri),
            _ => None,
        }
    }

    pub fn sender_kms(&self) -> Option<&str> {
        self.payloads.sender_kms.as_deref()
    }

    /// Checks that the message is fresh. A GMK's may have any age, as it is made once for the key's whole life.
    pub fn check_time(&self, purpose: Purpose, now: u64) -> Result<()> {
        let age = self.time().abs_diff(now);
        if purpose == Purpose::Group || age <= MAX_AGE { Ok(()) } else { Err(Error::Stale(age)) }
    }

    /// Verifies the message, and then decrypts its key. `receiver` must cover [`Self::time`].
    pub fn open(
        &self,
        purpose: Purpose,
        sender: Party,
        receiver: &KeySet,
        now: u64,
    ) -> Result<(Key, Parameters)> {
        let Payloads { csb_id, rand, encapsulated, parameters, .. } = &self.payloads;
        if csb_id.purpose() != Some(purpose) {
            return Err(Error::WrongPurpose);
        }
        self.verify(sender, receiver)?;
        self.check_time(purpose, now)?;
        let secret =
            receiver.receiver_key.decapsulate(encapsulated).map_err(|error| {
                match &self.payloads.receiver {
                    Some(name) if !name.is(&receiver.user, &receiver.uid()) => Error::WrongReceiver,
                    _ => error,
                }
            })?;
        let parameters = parameters.as_ref().map(|bytes| Parameters::open(bytes, &secret, *csb_id));
        let id = if purpose == Purpose::Group {
            derive::salted_id(&secret, *csb_id, &receiver.user)
        } else {
            *csb_id
        };
        Ok((Key::new(id, &secret, rand), parameters.transpose()?.unwrap_or_default()))
    }

    fn verify(&self, sender: Party, receiver: &KeySet) -> Result<()> {
        let uid = sender.uid_at(self.time())?;
        match &self.payloads.sender {
            Some(name) if name.is(sender.uri, &uid) => {}
            Some(Name::Uri(uri)) => return Err(Error::WrongSender(excerpt(uri))),
            Some(Name::Uid(_)) => return Err(Error::WrongSender("a hidden identity".to_owned())),
            None => {}
        }
        let (identity, signature) = (receiver.form.spell(&uid), self.payloads.signature.clone());
        let verify = |end| {
            sender.certificate.authentication_key.verify(
                &identity,
                &self.bytes[..end],
                &self.bytes[signature.clone()],
            )
        };
        // Some senders leave the signature's own type and length out. Those can have only one value.
        verify(signature.start).or_else(|_| verify(signature.start - 2))
    }
}

impl Party<'_> {
    fn uid_at(self, time: u64) -> Result<[u8; 32]> {
        let uid = || self.certificate.uid(self.uri, self.certificate.period_at(time));
        self.certificate.validity.holds_at(time).then(uid).ok_or(Error::InvalidCertificate)
    }
}

/// Takes a message apart from its start.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    /// Reads a big-endian number of `width` bytes.
    fn number(&mut self, width: usize) -> Option<u64> {
        Some(self.take(width)?.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)))
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    /// Reads as many bytes as the `width` bytes before them say.
    fn counted(&mut self, width: usize) -> Option<&'a [u8]> {
        let length = self.number(width)?;
        self.take(length as usize)
    }
}
