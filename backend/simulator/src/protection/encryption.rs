//! The encryption of elements and of URI attributes (TS 33.180 9.3.4, TS 24.379 6.6.2).

use std::ops::Range;

use aes_gcm::{Aes128Gcm, KeyInit, aead::Aead};
use base64::{Engine as _, prelude::BASE64_STANDARD};
use roxmltree::{Attribute, Document, Node};

use super::{
    Breach,
    canonical::{child, decode_base64, name_at},
    key::{XmlKeys, random},
    signature::{Style, XMLDSIG, may_be_under},
};
use crate::{body::escape, sip::syntax};

pub(super) const XMLENC: &str = "http://www.w3.org/2001/04/xmlenc#";
const AES_128_GCM: &str = "http://www.w3.org/2009/xmlenc11#aes128-gcm";
/// The end of a URI that holds another in encrypted form.
const ENCRYPTED_URI_HOST: &str = "@mc1-encryption.3gppnetwork.org";

/// The elements that a desk must encrypt.
const SENSITIVE_ELEMENTS: [&str; 20] = [
    "mcptt-access-token",
    "mcptt-request-uri",
    "mcptt-calling-user-id",
    "mcptt-called-party-id",
    "mcptt-calling-group-id",
    "mcptt-client-id",
    "mcdata-access-token",
    "mcdata-request-uri",
    "mcdata-calling-user-id",
    "mcdata-calling-group-id",
    "mcdata-client-id",
    "originated-by",
    "associated-group-id",
    "emergency-ind",
    "alert-ind",
    "imminentperil-ind",
    "longitude",
    "latitude",
    "CurrentServingEcgi",
    "NeighbouringEcgi",
];
/// The attributes that a desk must encrypt, each after its element.
const SENSITIVE_ATTRIBUTES: [(&str, &str); 4] = [
    ("entry", "uri"),
    ("presence", "entity"),
    ("affiliation", "group"),
    ("functionalAlias", "functionalAliasID"),
];
/// The attributes that the server encrypts as well.
const FURTHER_ATTRIBUTES: [(&str, &str); 7] = [
    ("tuple", "id"),
    ("affiliation", "client"),
    ("functionalAlias", "user"),
    ("element", "sel"),
    ("conference-info", "entity"),
    ("user", "entity"),
    ("endpoint", "entity"),
];

/// A piece of a document, and the text that takes its place.
type Edit = (Range<usize>, String);

/// Encrypts the simulator's own XML: every element of `type="Normal"`, and every identity.
pub(super) fn encrypt(
    xml: &str,
    keys: &XmlKeys<16>,
    style: Style,
    is_damaged: bool,
) -> Option<String> {
    let seal = |plaintext: &str| {
        let iv: [u8; 12] = random();
        let cipher = Aes128Gcm::new(&keys.encryption.into());
        let mut sealed = cipher.encrypt(&iv.into(), plaintext.as_bytes()).ok()?;
        *sealed.first_mut()? ^= u8::from(is_damaged);
        Some((iv, sealed))
    };
    let ((xenc, xenc_declaration), (ds, ds_declaration)) =
        (style.spell("xenc", XMLENC), style.spell("ds", XMLDSIG));
    let (document, key_name, mut edits) = (Document::parse(xml).ok()?, keys.name(), Vec::new());
    for element in document.descendants() {
        for attribute in element.attributes() {
            let names = (element.tag_name().name(), attribute.name());
            if SENSITIVE_ATTRIBUTES.contains(&names) || FURTHER_ATTRIBUTES.contains(&names) {
                let (iv, sealed) = seal(attribute.value())?;
                let [iv, sealed] = [&iv[..], &sealed].map(|bytes| BASE64_STANDARD.encode(bytes));
                let uri = format!(
                    "sip:{sealed};iv={iv};key-id={key_name};alg=128-aes-gcm{ENCRYPTED_URI_HOST}"
                );
                edits.push(set(xml, attribute, &uri));
            } else if (attribute.name(), attribute.value()) == ("type", "Normal") {
                let inside =
                    element.first_child()?.range().start..element.last_child()?.range().end;
                let (iv, sealed) = seal(xml.get(inside.clone())?.trim())?;
                let value = BASE64_STANDARD.encode([&iv[..], &sealed].concat());
                let data = format!(
                    r#"<{xenc}EncryptedData {xenc_declaration} Type="{XMLENC}Content"><{xenc}EncryptionMethod Algorithm="{AES_128_GCM}"/><{ds}KeyInfo {ds_declaration}><{ds}KeyName>{key_name}</{ds}KeyName></{ds}KeyInfo><{xenc}CipherData><{xenc}CipherValue>{value}</{xenc}CipherValue></{xenc}CipherData></{xenc}EncryptedData>"#
                );
                edits.extend([set(xml, attribute, "Encrypted"), (inside, data)]);
            }
        }
    }
    apply(xml, edits)
}

/// Gives the document as it was before anything in it was encrypted under any of these keys.
pub(super) fn decrypt(document: &Document, keys: &[&XmlKeys<16>]) -> Option<String> {
    let (xml, mut edits) = (document.input_text(), Vec::new());
    for element in document.descendants() {
        if is_encrypted_data(element) {
            edits.push((element.range(), decrypt_element(element, keys)?));
        }
        for attribute in element.attributes() {
            if let Some(uri) = attribute.value().trim().strip_suffix(ENCRYPTED_URI_HOST) {
                edits.push(set(xml, attribute, &decrypt_uri(uri, keys)?));
            } else if attribute.name() == "type" && element.children().any(is_encrypted_data) {
                edits.push(set(xml, attribute, "Normal"));
            }
        }
    }
    apply(xml, edits)
}

/// Checks that nothing which a desk must encrypt can be read.
pub(super) fn check_concealed(document: &Document) -> Result<(), Breach> {
    let is_readable = |node: Node| {
        node.is_text()
            && node.text().is_some_and(|text| !text.trim().is_empty())
            && !node.ancestors().any(is_encrypted_data)
    };
    for element in document.descendants() {
        let name = element.tag_name().name();
        let content = SENSITIVE_ELEMENTS
            .into_iter()
            .find(|sensitive| *sensitive == name && element.descendants().any(is_readable));
        let attribute = SENSITIVE_ATTRIBUTES.into_iter().find_map(|(owner, attribute)| {
            let value = element.attribute(attribute).filter(|_| owner == name)?;
            (!value.trim().ends_with(ENCRYPTED_URI_HOST)).then_some(attribute)
        });
        if let Some(name) = content.or(attribute) {
            return Err(Breach::Readable(name));
        }
    }
    Ok(())
}

fn is_encrypted_data(node: Node) -> bool {
    node.has_tag_name((XMLENC, "EncryptedData"))
}

fn decrypt_element(data: Node, keys: &[&XmlKeys<16>]) -> Option<String> {
    let method = child(data, (XMLENC, "EncryptionMethod"));
    if method.is_some_and(|method| method.attribute("Algorithm") != Some(AES_128_GCM)) {
        return None;
    }
    let value = child(child(data, (XMLENC, "CipherData"))?, (XMLENC, "CipherValue"))?;
    let value = decode_base64(value.text()?)?;
    let (iv, sealed) = value.split_first_chunk()?;
    keys.iter().filter(|keys| may_be_under(data, keys.id)).find_map(|keys| open(keys, *iv, sealed))
}

fn decrypt_uri(uri: &str, keys: &[&XmlKeys<16>]) -> Option<String> {
    let bytes = |name| decode_base64(syntax::parameter(uri, name)?);
    let id = u32::from_be_bytes(bytes("key-id")?.try_into().ok()?);
    let keys = keys.iter().find(|keys| keys.id == id)?;
    let sealed = decode_base64(syntax::without_parameters(uri).strip_prefix("sip:")?)?;
    syntax::parameter(uri, "alg").filter(|algorithm| *algorithm == "128-aes-gcm")?;
    open(keys, bytes("iv")?.try_into().ok()?, &sealed)
}

fn open(keys: &XmlKeys<16>, iv: [u8; 12], sealed: &[u8]) -> Option<String> {
    let plaintext = Aes128Gcm::new(&keys.encryption.into()).decrypt(&iv.into(), sealed).ok()?;
    String::from_utf8(plaintext).ok()
}

fn set(xml: &str, attribute: Attribute, value: &str) -> Edit {
    let name = name_at(xml, attribute.range().start);
    (attribute.range(), format!(r#"{name}="{}""#, escape(value)))
}

/// The edits are in the order of the document. Any that overlap, as nested ones do, are refused.
fn apply(xml: &str, edits: Vec<Edit>) -> Option<String> {
    let (mut edited, mut done) = (String::new(), 0);
    for (range, text) in edits {
        edited += xml.get(done..range.start)?;
        edited += &text;
        done = range.end;
    }
    Some(edited + xml.get(done..)?)
}
