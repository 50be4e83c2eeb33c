//! Encrypts what a body says about people: in elements, and in attributes that are URIs (TS 33.180 9.3.4).

use std::{borrow::Cow, ops::Range};

use aes_gcm::aead::Aead;
use percent_encoding::percent_decode_str;
use quick_xml::escape::escape;
use roxmltree::Node;

use super::{
    XmlKey, signature,
    tree::{self, child},
};
use crate::{Error, KeyId, Result, from_base64, random, to_base64};

const NAMESPACE: &str = "http://www.w3.org/2001/04/xmlenc#";
const AES_128_GCM: &str = "http://www.w3.org/2009/xmlenc11#aes128-gcm";
/// The domain that marks a URI as encrypted.
const DOMAIN: &str = "mc1-encryption.3gppnetwork.org";
/// A group's presence is the largest body.
const MAX_BYTES: usize = 8 << 20;

/// The elements whose content is encrypted (TS 24.379 4.8).
const ELEMENTS: [&str; 17] = [
    "mcptt-access-token",
    "mcptt-request-uri",
    "mcptt-calling-user-id",
    "mcptt-called-party-id",
    "mcptt-calling-group-id",
    "mcptt-client-id",
    "originated-by",
    "associated-group-id",
    "emergency-ind",
    "alert-ind",
    "imminentperil-ind",
    "functional-alias-URI",
    "called-functional-alias-URI",
    "mcdata-access-token",
    "mcdata-request-uri",
    "mcdata-calling-group-id",
    "mcdata-client-id",
];
/// The attributes that are encrypted, each with its element.
const ATTRIBUTES: [(&str, &str); 5] = [
    ("entry", "uri"),
    ("presence", "entity"),
    ("affiliation", "group"),
    ("tuple", "id"),
    ("functionalAlias", "functionalAliasID"),
];

type Replacement = (Range<usize>, String);

/// Encrypts a body of ours.
pub fn encrypt<'a>(body: &'a str, key: &XmlKey) -> Result<Cow<'a, str>> {
    let (document, name, mut replacements) =
        (tree::parse(body, MAX_BYTES)?, to_base64(key.id.bytes()), Vec::new());
    for element in document.descendants() {
        let element_name = element.tag_name().name();
        for attribute in
            element.attributes().filter(|it| ATTRIBUTES.contains(&(element_name, it.name())))
        {
            // Servers differ on whether they decrypt a tuple's ID, so a mere client ID stays as it is.
            if element_name != "tuple"
                || attribute.value().contains('@')
                || attribute.value().starts_with("tel:")
            {
                let [iv, ciphertext] = key.seal(attribute.value())?.map(to_base64);
                let uri =
                    format!("sip:{ciphertext};iv={iv};key-id={name};alg=128-aes-gcm@{DOMAIN}");
                replacements.push((attribute.range_value(), uri));
            }
        }
        if let Some((first, last)) = element
            .first_child()
            .zip(element.last_child())
            .filter(|_| ELEMENTS.contains(&element_name))
        {
            let content = first.range().start..last.range().end;
            let (value, dsig) =
                (to_base64(key.seal(&body[content.clone()])?.concat()), signature::NAMESPACE);
            let data = format!(
                "<EncryptedData xmlns=\"{NAMESPACE}\" Type=\"{NAMESPACE}Content\"><EncryptionMethod Algorithm=\"{AES_128_GCM}\"/>\
                 <KeyInfo xmlns=\"{dsig}\"><KeyName>{name}</KeyName></KeyInfo>\
                 <CipherData><CipherValue>{value}</CipherValue></CipherData></EncryptedData>"
            );
            replacements.extend(mark(element, "Encrypted").into_iter().chain([(content, data)]));
        }
    }
    Ok(splice(body, replacements))
}

/// Decrypts all that is encrypted in a body, wherever it is.
pub fn decrypt<'a>(body: &'a str, keys: &[&XmlKey]) -> Result<Cow<'a, str>> {
    if !body.contains("EncryptedData") && !body.contains(DOMAIN) {
        return Ok(body.into());
    }
    let (document, mut replacements) = (tree::parse(body, MAX_BYTES)?, Vec::new());
    for element in document.descendants() {
        if element.tag_name().name() == "EncryptedData" {
            replacements.extend(element.parent().and_then(|parent| mark(parent, "Normal")));
            replacements.push((element.range(), decrypt_element(element, keys)?));
        }
        for attribute in element.attributes() {
            if let Some(user) =
                attribute.value().trim().strip_suffix(DOMAIN).and_then(|it| it.strip_suffix('@'))
            {
                replacements
                    .push((attribute.range_value(), escape(decrypt_uri(user, keys)?).into_owned()));
            }
        }
    }
    Ok(splice(body, replacements))
}

impl XmlKey {
    /// Gives a new IV, and the ciphertext with its tag.
    fn seal(&self, text: &str) -> Result<[Vec<u8>; 2]> {
        let iv = *random::<12>()?;
        Ok([
            iv.to_vec(),
            self.cipher
                .encrypt(&iv.into(), text.as_bytes())
                .map_err(|_| Error::Malformed("the XML"))?,
        ])
    }
}

fn decrypt_element(encrypted: Node, keys: &[&XmlKey]) -> Result<String> {
    let method = child(encrypted, "EncryptionMethod").and_then(|it| it.attribute("Algorithm"));
    if method.is_some_and(|method| method.trim() != AES_128_GCM) {
        return Err(Error::Unsupported("an XML cipher other than AES-128-GCM"));
    }
    let value = tree::cipher_value(encrypted)?;
    let (iv, ciphertext) = value.split_at_checked(12).ok_or(Error::BadCiphertext)?;
    open(iv, ciphertext, tree::key_name(encrypted), keys)
}

fn decrypt_uri(user: &str, keys: &[&XmlKey]) -> Result<String> {
    let decode = |text| from_base64(&Vec::from_iter(percent_decode_str(text)));
    let parameter = |name| user.split(';').find_map(|it| it.strip_prefix(name)).and_then(decode);
    let ciphertext = user.split(';').next().and_then(|first| decode(first.split_once(':')?.1));
    let (iv, ciphertext) =
        parameter("iv=").zip(ciphertext).ok_or(Error::Malformed("an encrypted URI"))?;
    open(&iv, &ciphertext, parameter("key-id=").and_then(|id| KeyId::from_slice(&id)), keys)
}

fn open(iv: &[u8], ciphertext: &[u8], named: Option<KeyId>, keys: &[&XmlKey]) -> Result<String> {
    let open = |key: &XmlKey| {
        String::from_utf8(key.cipher.decrypt(iv.try_into().ok()?, ciphertext).ok()?).ok()
    };
    tree::candidates(keys, named, |key| key.id)?
        .into_iter()
        .find_map(open)
        .ok_or(Error::BadCiphertext)
}

/// Sets the `type` by which an element says whether it is encrypted.
fn mark(element: Node, kind: &str) -> Option<Replacement> {
    Some((element.attribute_node("type")?.range_value(), kind.to_owned()))
}

/// Makes the replacements. One that lies within another is left out.
fn splice(text: &str, mut replacements: Vec<Replacement>) -> Cow<'_, str> {
    if replacements.is_empty() {
        return text.into();
    }
    replacements.sort_by_key(|(range, _)| range.start);
    let (mut spliced, mut end) = (String::new(), 0);
    for (range, replacement) in replacements {
        if let Some(between) = text.get(end..range.start) {
            spliced.extend([between, &replacement]);
            end = range.end;
        }
    }
    (spliced + text.get(end..).unwrap_or_default()).into()
}
