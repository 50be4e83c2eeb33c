//! XML signatures with HMAC-SHA-256, each over one MIME part or one element (TS 33.180 9.3.5).

use base64::{Engine as _, prelude::BASE64_STANDARD};
use percent_encoding::percent_decode_str;
use roxmltree::Node;
use sha2::{Digest, Sha256};

use super::{
    canonical::{self, Canonicalisation, child, decode_base64},
    key::{XmlKeys, hmac},
};

pub(super) const XMLDSIG: &str = "http://www.w3.org/2000/09/xmldsig#";
const HMAC_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256";
const SHA256: &str = "http://www.w3.org/2001/04/xmlenc#sha256";

/// One of the equivalent ways to write protected XML.
#[derive(Clone, Copy, Default)]
pub(super) struct Style {
    canonicalisation: Canonicalisation,
    has_prefixes: bool,
}

impl Style {
    /// Four styles in a row all differ.
    pub(super) fn nth(place: usize) -> Self {
        let canonicalisation =
            [Canonicalisation::Exclusive, Canonicalisation::Inclusive][place % 2];
        Self { canonicalisation, has_prefixes: place % 4 >= 2 }
    }

    /// Gives what stands before the names of a namespace, and the attribute that declares it.
    pub(super) fn spell(self, prefix: &str, namespace: &str) -> (String, String) {
        match self.has_prefixes {
            true => (format!("{prefix}:"), format!(r#"xmlns:{prefix}="{namespace}""#)),
            false => (String::new(), format!(r#"xmlns="{namespace}""#)),
        }
    }
}

/// Writes the `Signature` of `content`, for a parent whose only namespace is `outer_namespace`.
pub(super) fn write<const N: usize>(
    keys: &XmlKeys<N>,
    style: Style,
    outer_namespace: &str,
    uri: &str,
    content: &[u8],
) -> Option<String> {
    let (ds, declaration) = style.spell("ds", XMLDSIG);
    let (method, digest) =
        (style.canonicalisation.algorithm(), BASE64_STANDARD.encode(Sha256::digest(content)));
    // An element is signed in its canonical form, and a MIME part as it is sent.
    let transforms = match uri.starts_with('#') {
        true => {
            format!(r#"<{ds}Transforms><{ds}Transform Algorithm="{method}"/></{ds}Transforms>"#)
        }
        false => String::new(),
    };
    let start = format!(
        r#"<{ds}Signature {declaration}><{ds}SignedInfo>
<{ds}CanonicalizationMethod Algorithm="{method}"/><{ds}SignatureMethod Algorithm="{HMAC_SHA256}"/>
<{ds}Reference URI="{uri}">{transforms}<{ds}DigestMethod Algorithm="{SHA256}"/><{ds}DigestValue>{digest}</{ds}DigestValue></{ds}Reference>
</{ds}SignedInfo>"#
    );
    let in_place = format!(r#"<outer xmlns="{outer_namespace}">{start}</{ds}Signature></outer>"#);
    let in_place = canonical::parse(in_place.as_bytes())?;
    let signed_info = in_place.root_element().first_child()?.first_child()?;
    let value = hmac(&keys.signing, style.canonicalisation.write(signed_info).as_bytes());
    Some(format!(
        "{start}<{ds}SignatureValue>{}</{ds}SignatureValue>\
         <{ds}KeyInfo><{ds}KeyName>{}</{ds}KeyName></{ds}KeyInfo></{ds}Signature>",
        BASE64_STANDARD.encode(value),
        keys.name(),
    ))
}

/// Checks that a `Signature` is under these keys, and is for this URI and its content.
pub(super) fn verify<const N: usize>(
    signature: Node,
    keys: &XmlKeys<N>,
    uri: &str,
    content: &[u8],
) -> Option<()> {
    let algorithm = |parent, name| child(parent, (XMLDSIG, name))?.attribute("Algorithm");
    let bytes = |parent, name| decode_base64(child(parent, (XMLDSIG, name))?.text()?);
    let signed_info = child(signature, (XMLDSIG, "SignedInfo"))?;
    let reference = child(signed_info, (XMLDSIG, "Reference"))?;
    let method = Canonicalisation::named(algorithm(signed_info, "CanonicalizationMethod")?)?;
    let is_valid = percent_decode_str(reference.attribute("URI")?).eq(uri.bytes())
        && may_be_under(signature, keys.id)
        && algorithm(signed_info, "SignatureMethod")? == HMAC_SHA256
        && algorithm(reference, "DigestMethod")? == SHA256
        && bytes(reference, "DigestValue")? == Sha256::digest(content)[..]
        && bytes(signature, "SignatureValue")?
            == hmac(&keys.signing, method.write(signed_info).as_bytes());
    is_valid.then_some(())
}

/// Tells whether a `Signature` or an `EncryptedData` names this key, or names none.
pub(super) fn may_be_under(element: Node, id: u32) -> bool {
    let name = element.descendants().find(|node| node.has_tag_name((XMLDSIG, "KeyName")));
    name.is_none_or(|name| name.text().and_then(decode_base64) == Some(id.to_be_bytes().into()))
}
