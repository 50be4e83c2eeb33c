//! What a key management server gives a client: certificates and key sets (TS 33.180 annex D).

mod response;
mod transport;

use std::num::NonZeroU64;

pub use self::{
    response::Response,
    transport::{PresharedKey, Transport, unwrap_padded},
};
use crate::{Error, NTP_AT_UNIX_EPOCH, Result, derive, eccsi, sakke, to_base64};

/// A KMS's public keys, and how it cuts time into key periods.
#[derive(Clone, PartialEq, Eq)]
pub struct Certificate {
    /// The KMS's name, exactly as it is hashed.
    pub kms_uri: String,
    /// The domains whose users it serves, if it says.
    pub domains: Vec<String>,
    pub period_length: NonZeroU64,
    pub period_offset: u64,
    pub validity: Validity,
    pub encryption_key: sakke::PublicKey,
    pub authentication_key: eccsi::PublicKey,
}

/// When a certificate or a key may be used.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Validity {
    pub from: Option<u64>,
    pub until: Option<u64>,
    pub is_revoked: bool,
}

/// One user's private keys for one key period.
pub struct KeySet {
    /// The user's URI, exactly as it is hashed.
    pub user: String,
    pub period: u64,
    pub certificate: Certificate,
    pub validity: Validity,
    pub form: IdentityForm,
    pub(crate) signing_key: eccsi::SigningKey,
    pub(crate) receiver_key: sakke::ReceiverKey,
}

/// How a KMS spells a UID for ECCSI and SAKKE. The standard has the bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IdentityForm {
    Bytes,
    Hex,
    Base64,
}

/// The secrets of a key set, as a KMS sends them.
pub struct KeyMaterial<'a> {
    pub rsk: &'a [u8],
    pub ssk: &'a [u8],
    pub pvt: &'a [u8],
}

/// Gives a time as the path of a `keyprov` request has it (D.2.4).
pub fn time_in_path(time: u64) -> String {
    format!("{:016X}", time.saturating_add(NTP_AT_UNIX_EPOCH) << 32)
}

impl Certificate {
    pub fn period_at(&self, time: u64) -> u64 {
        time.saturating_add(NTP_AT_UNIX_EPOCH).saturating_sub(self.period_offset)
            / self.period_length
    }

    pub fn start_of(&self, period: u64) -> u64 {
        let since_1900 =
            period.saturating_mul(self.period_length.get()).saturating_add(self.period_offset);
        since_1900.saturating_sub(NTP_AT_UNIX_EPOCH)
    }

    pub fn uid(&self, uri: &str, period: u64) -> [u8; 32] {
        derive::uid(uri, &self.kms_uri, self.period_length.get(), self.period_offset, period)
    }
}

impl Validity {
    pub fn holds_at(self, time: u64) -> bool {
        !self.is_revoked
            && self.from.is_none_or(|from| from <= time)
            && self.until.is_none_or(|until| time < until)
    }
}

impl KeySet {
    /// Validates the signing key, which also shows the form of identity that the KMS uses.
    pub fn new(
        certificate: &Certificate,
        user: &str,
        period: u64,
        material: &KeyMaterial,
    ) -> Result<Self> {
        let (uid, KeyMaterial { rsk, ssk, pvt }) = (certificate.uid(user, period), material);
        let in_form = |form: IdentityForm| {
            let identity = form.spell(&uid);
            Some(Self {
                signing_key: eccsi::SigningKey::validate(
                    &certificate.authentication_key,
                    &identity,
                    ssk,
                    pvt,
                )?,
                receiver_key: sakke::ReceiverKey::from_bytes(
                    &certificate.encryption_key,
                    &identity,
                    rsk,
                )?,
                user: user.to_owned(),
                period,
                certificate: certificate.clone(),
                validity: Validity::default(),
                form,
            })
        };
        let forms = [IdentityForm::Bytes, IdentityForm::Hex, IdentityForm::Base64];
        forms.into_iter().find_map(in_form).ok_or(Error::InvalidKeySet)
    }

    /// Validates the decryption key too, which takes a pairing.
    pub fn validate(&self) -> Result<()> {
        self.receiver_key.is_valid().then_some(()).ok_or(Error::InvalidKeySet)
    }

    pub fn covers(&self, time: u64) -> bool {
        let Self { certificate, validity, period, .. } = self;
        certificate.period_at(time) == *period
            && validity.holds_at(time)
            && certificate.validity.holds_at(time)
    }

    /// The first second that it no longer covers.
    pub fn end(&self) -> u64 {
        let ends = [self.validity.until, self.certificate.validity.until].into_iter().flatten();
        ends.fold(self.certificate.start_of(self.period.saturating_add(1)), u64::min)
    }

    pub fn uid(&self) -> [u8; 32] {
        self.certificate.uid(&self.user, self.period)
    }
}

impl IdentityForm {
    pub(crate) fn spell(self, uid: &[u8; 32]) -> Vec<u8> {
        match self {
            Self::Bytes => uid.to_vec(),
            Self::Hex => hex::encode(uid).into(),
            Self::Base64 => to_base64(uid).into(),
        }
    }
}
