//! The requests that the KMS takes, and its responses (TS 33.180 annex D).

use aes_kw::{KeyInit, KwAes256};
use base64::{Engine as _, prelude::BASE64_STANDARD};
use percent_encoding::percent_decode_str;
use time::{OffsetDateTime, format_description::well_known::Rfc3339};

use super::{
    Kms,
    canonical::{self, Canonicalisation, child},
    encryption::XMLENC,
    key::{XmlKeys, ntp_now, ntp_seconds},
    kms::Domain,
    signature::{self, Style, XMLDSIG},
};
use crate::{body::escape, sip::Identity};

const NAMESPACE: &str = "urn:3gpp:ns:mcsecKMSInterface:1.0";
const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// What the path of a request asks for.
pub(crate) enum Query {
    Init,
    /// The time is in seconds since 1900.
    KeySet {
        user: Option<Identity>,
        time: Option<u64>,
    },
    CertificateCache,
    Certificate {
        kms_uri: String,
    },
}

pub(crate) struct KmsRequest {
    pub(crate) query: Query,
    pub(crate) url: String,
    pub(crate) body: Vec<u8>,
}

impl Query {
    /// Reads the path below the KMS's root, which is still percent-encoded.
    pub(crate) fn parse(path: &str) -> Option<Self> {
        let decoded = |segment| percent_decode_str(segment).decode_utf8().ok();
        let user = |segment| Identity::parse(&decoded(segment)?);
        Some(match path.split('/').collect::<Vec<_>>()[..] {
            ["init"] => Self::Init,
            ["keyprov"] => Self::KeySet { user: None, time: None },
            ["keyprov", uri] => Self::KeySet { user: Some(user(uri)?), time: None },
            ["keyprov", uri, time] if time.len() == 16 => {
                let time = ntp_seconds(u64::from_str_radix(time, 16).ok()?);
                Self::KeySet { user: Some(user(uri)?), time: Some(time) }
            }
            ["certcache"] => Self::CertificateCache,
            ["certcache", held] if held.parse::<u64>().is_ok() => Self::CertificateCache,
            ["cert", uri] => Self::Certificate { kms_uri: decoded(uri)?.into() },
            _ => return None,
        })
    }
}

impl KmsRequest {
    /// Gives the user that the path names, or else the body.
    pub(crate) fn user(&self) -> Option<Identity> {
        if let Query::KeySet { user: Some(user), .. } = &self.query {
            return Some(user.clone());
        }
        let request = canonical::parse(&self.body)?;
        let user = request.descendants().find(|it| it.has_tag_name((NAMESPACE, "UserUri")))?;
        Identity::parse(user.text()?.trim())
    }
}

impl Kms {
    /// Tells whether a request has the signature that a transport key calls for.
    pub(crate) fn accepts(&self, user: &Identity, request: &KmsRequest) -> bool {
        self.transport_keys(user).is_none_or(|keys| check_signed(&request.body, &keys).is_some())
    }

    /// Writes the response, unless there is no such certificate. This may take a SAKKE operation.
    pub(crate) fn answer(&self, user: &Identity, request: &KmsRequest) -> Option<String> {
        let keys = self.transport_keys(user);
        let cache = |certificates: String| {
            format!(r#"<KmsCertCache Version="1.0.0" CacheNum="1">{certificates}</KmsCertCache>"#)
        };
        let message = match &request.query {
            Query::Init => {
                format!(r#"<KmsInit Version="1.0.0">{}</KmsInit>"#, self.certificate(&self.home)?)
            }
            Query::KeySet { time, .. } => {
                let time = time.unwrap_or_else(|| ntp_now().as_secs());
                let key_set = key_set(&self.home, user, time, keys.as_ref())?;
                format!(r#"<KmsKeyProv Version="1.0.0">{key_set}</KmsKeyProv>"#)
            }
            Query::CertificateCache if self.foreign_radios.is_empty() => cache(String::new()),
            Query::CertificateCache => cache(self.certificate(&self.foreign)?),
            Query::Certificate { kms_uri } => {
                let domain = [&self.home, &self.foreign].into_iter().find(|it| it.uri == *kms_uri);
                cache(self.certificate(domain?)?)
            }
        };
        let response = format!(
            r#"<KmsResponse xmlns="{NAMESPACE}" xmlns:xsi="{XSI}" Id="xmldoc" Version="1.0.0">
<UserUri>{}</UserUri><KmsUri>{}</KmsUri><Time>{}</Time><ClientReqUrl>{}</ClientReqUrl>
<KmsMessage>{message}</KmsMessage></KmsResponse>"#,
            escape(user),
            escape(&self.home.uri),
            OffsetDateTime::now_utc().truncate_to_second().format(&Rfc3339).ok()?,
            escape(&request.url),
        );
        let Some(keys) = keys else { return Some(response) };
        let signed = Canonicalisation::Exclusive
            .write(canonical::parse(response.as_bytes())?.root_element());
        let signature =
            signature::write(&keys, Style::default(), NAMESPACE, "#xmldoc", signed.as_bytes())?;
        Some(format!(
            r#"<SignedKmsResponse xmlns="{NAMESPACE}">{response}{signature}</SignedKmsResponse>"#
        ))
    }

    fn transport_keys(&self, user: &Identity) -> Option<XmlKeys<32>> {
        self.transport_key.map(|(id, secret)| XmlKeys::new(id, &secret, user))
    }

    fn certificate(&self, domain: &Domain) -> Option<String> {
        let Domain { uri, period, offset, .. } = domain;
        let role = if *uri == self.home.uri { "Root" } else { "External" };
        Some(format!(
            r#"<KmsCertificate Version="1.1.0" Role="{role}"><KmsUri>{}</KmsUri>
<UserIdFormat>2</UserIdFormat><UserKeyPeriod>{period}</UserKeyPeriod><UserKeyOffset>{offset}</UserKeyOffset>
<PubEncKey>{}</PubEncKey><PubAuthKey>{}</PubAuthKey><ParameterSet>1</ParameterSet></KmsCertificate>"#,
            escape(uri),
            hex::encode_upper(domain.encryption_key()?.to_bytes()),
            hex::encode_upper(domain.authentication_key.to_bytes()),
        ))
    }
}

/// Wraps a key (RFC 3394) after padding it with zeros and then their count, which includes itself.
pub(super) fn wrap(wrapping_key: &[u8; 32], key: &[u8]) -> Option<Vec<u8>> {
    let count = 8 - key.len() % 8;
    let padded = [key, &vec![0; count - 1], &[count as u8]].concat();
    let mut wrapped = vec![0; padded.len() + 8];
    KwAes256::new(wrapping_key.into()).wrap_key(&padded, &mut wrapped).ok()?;
    Some(wrapped)
}

fn check_signed(body: &[u8], keys: &XmlKeys<32>) -> Option<()> {
    let document = canonical::parse(body)?;
    let root = Some(document.root_element())
        .filter(|root| root.has_tag_name((NAMESPACE, "SignedKmsRequest")))?;
    let request = child(root, (NAMESPACE, "KmsRequest"))?;
    let uri = format!("#{}", request.attribute("Id")?);
    let signed = Canonicalisation::Exclusive.write(request);
    signature::verify(child(root, (XMLDSIG, "Signature"))?, keys, &uri, signed.as_bytes())
}

fn key_set(
    domain: &Domain,
    user: &Identity,
    time: u64,
    transport: Option<&XmlKeys<32>>,
) -> Option<String> {
    let key = |name: &str, key: &[u8]| {
        let Some(transport) = transport else {
            let key = hex::encode_upper(key);
            return Some(format!(r#"<{name} xsi:type="KeyContentType">{key}</{name}>"#));
        };
        Some(format!(
            r#"<{name} xsi:type="EncKeyContentType"><EncryptedKey xmlns="{XMLENC}">
<EncryptionMethod Algorithm="{XMLENC}kw-aes256"/><KeyInfo xmlns="{XMLDSIG}"><KeyName>{}</KeyName></KeyInfo>
<CipherData><CipherValue>{}</CipherValue></CipherData></EncryptedKey></{name}>"#,
            transport.name(),
            BASE64_STANDARD.encode(wrap(&transport.encryption, key)?),
        ))
    };
    let keys = domain.key_set(user, time);
    Some(format!(
        r#"<KmsKeySet Version="1.1.0"><KmsUri>{}</KmsUri><UserUri>{}</UserUri>
<UserID>{}</UserID><KeyPeriodNo>{}</KeyPeriodNo>{}{}{}</KmsKeySet>"#,
        escape(&domain.uri),
        escape(user),
        hex::encode(keys.uid),
        domain.period_at(time),
        key("UserDecryptKey", domain.rsk(&keys)?)?,
        key("UserSigningKeySSK", &keys.ssk)?,
        key("UserPubTokenPVT", &keys.pvt)?,
    ))
}
