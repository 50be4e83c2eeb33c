//! Reads a KMS's answer (TS 33.180 D.3).

use std::str::FromStr;

use roxmltree::{Document, Node};
use time::{OffsetDateTime, format_description::well_known::Rfc3339};
use zeroize::Zeroizing;

use super::{Certificate, KeyMaterial, KeySet, Transport, Validity};
use crate::{
    Error, Result, eccsi,
    error::excerpt,
    sakke,
    xml::tree::{self, child, children, text},
};

const MAX_BYTES: usize = 1 << 20;

/// An answer that is no error, and that bears the right signature if there is a transport key.
pub struct Response<'a> {
    document: Document<'a>,
    transport: Option<&'a Transport>,
}

impl<'a> Response<'a> {
    pub fn read(xml: &'a str, transport: Option<&'a Transport>) -> Result<Self> {
        let document = tree::parse(xml, MAX_BYTES)?;
        let response = response_in(&document)?;
        if let Some(error) = child(response, "KmsError") {
            let words = ["ErrorCode", "ErrorMsg"]
                .map(|name| value::<String>(error, name).unwrap_or_default());
            return Err(Error::Refused(excerpt(&words.join(" "))));
        }
        transport.map_or(Ok(()), |transport| transport.verify(response))?;
        Ok(Self { document, transport })
    }

    /// Reads the certificate in the answer to `init`.
    pub fn home_certificate(&self) -> Result<Certificate> {
        certificate(self.all("KmsCertificate")?.next().ok_or(Error::Malformed("KmsCertificate"))?)
    }

    /// Reads every usable certificate, so that one domain's fault costs no other its calls.
    pub fn certificates(&self) -> Result<Vec<Certificate>> {
        Ok(self.all("KmsCertificate")?.filter_map(|node| certificate(node).ok()).collect())
    }

    /// Reads the key sets of the users who pass `is_wanted`. [`KeySet::validate`] is still to be called.
    pub fn key_sets(
        &self,
        certificate: &Certificate,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Vec<KeySet>> {
        let is_ours = |node: &Node| {
            value::<String>(*node, "UserUri").is_ok_and(|user| is_wanted(&user))
                && value::<String>(*node, "KmsUri").is_ok_and(|kms| kms == certificate.kms_uri)
        };
        let read = |node| {
            let key = |name| self.key(child(node, name).ok_or(Error::Malformed(name))?, name);
            let (rsk, ssk, pvt) =
                (key("UserDecryptKey")?, key("UserSigningKeySSK")?, key("UserPubTokenPVT")?);
            let (user, material) = (
                value::<String>(node, "UserUri")?,
                KeyMaterial { rsk: &rsk, ssk: &ssk, pvt: &pvt },
            );
            let mut set = KeySet::new(certificate, &user, value(node, "KeyPeriodNo")?, &material)?;
            set.validity = validity(node)?;
            Ok(set)
        };
        self.all("KmsKeySet")?.filter(is_ours).map(read).collect()
    }

    fn all(&self, name: &'static str) -> Result<impl Iterator<Item = Node<'_, 'a>>> {
        let message = child(response_in(&self.document)?, "KmsMessage")
            .ok_or(Error::Malformed("KmsMessage"))?;
        Ok(message.descendants().filter(move |node| node.tag_name().name() == name))
    }

    fn key(&self, node: Node, name: &'static str) -> Result<Zeroizing<Vec<u8>>> {
        match child(node, "EncryptedKey") {
            Some(encrypted) => self.transport.ok_or(Error::NoTransportKey)?.unwrap_key(encrypted),
            None => hex::decode(Zeroizing::new(text(node)).as_str())
                .map(Zeroizing::new)
                .map_err(|_| Error::Malformed(name)),
        }
    }
}

fn response_in<'a, 'input>(document: &'a Document<'input>) -> Result<Node<'a, 'input>> {
    let root = document.root_element();
    let response = if root.tag_name().name() == "KmsResponse" {
        Some(root)
    } else {
        child(root, "KmsResponse")
    };
    response.ok_or(Error::Malformed("KmsResponse"))
}

fn certificate(node: Node) -> Result<Certificate> {
    if value::<u32>(node, "UserIdFormat")? != 2 {
        return Err(Error::Unsupported("a UserIdFormat other than 2"));
    }
    if child(node, "ParameterSet").is_some() && value::<u32>(node, "ParameterSet")? != 1 {
        return Err(Error::Unsupported("a ParameterSet other than 1"));
    }
    let bytes =
        |name| hex::decode(value::<String>(node, name)?).map_err(|_| Error::Malformed(name));
    let domains =
        child(node, "KmsDomainList").into_iter().flat_map(|list| children(list, "KmsDomain"));
    Ok(Certificate {
        kms_uri: value(node, "KmsUri")?,
        domains: domains.map(text).collect(),
        period_length: value(node, "UserKeyPeriod")?,
        period_offset: value(node, "UserKeyOffset")?,
        validity: validity(node)?,
        encryption_key: sakke::PublicKey::from_bytes(&bytes("PubEncKey")?)
            .ok_or(Error::Malformed("PubEncKey"))?,
        authentication_key: eccsi::PublicKey::from_bytes(&bytes("PubAuthKey")?)
            .ok_or(Error::Malformed("PubAuthKey"))?,
    })
}

fn validity(node: Node) -> Result<Validity> {
    let time = |name| {
        let Some(text) = child(node, name).map(text) else { return Ok(None) };
        // A time without a zone is taken for UTC.
        let time = OffsetDateTime::parse(&text, &Rfc3339)
            .or_else(|_| OffsetDateTime::parse(&format!("{text}Z"), &Rfc3339));
        time.map(|time| Some(time.unix_timestamp().try_into().unwrap_or(0)))
            .map_err(|_| Error::Malformed(name))
    };
    Ok(Validity {
        from: time("ValidFrom")?,
        // A KMS names the last second, or else the first of the next period.
        until: time("ValidTo")?.map(|last: u64| last + 1),
        is_revoked: child(node, "Revoked")
            .is_some_and(|flag| matches!(text(flag).as_str(), "true" | "1")),
    })
}

fn value<T: FromStr>(parent: Node, name: &'static str) -> Result<T> {
    let text = child(parent, name)
        .map(text)
        .filter(|text| !text.is_empty() && !text.contains(char::is_control));
    text.and_then(|text| text.parse().ok()).ok_or(Error::Malformed(name))
}
