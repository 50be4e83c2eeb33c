//! Whole bodies on their way to a desk and from one: encrypt and then sign, verify and then
//! decrypt (TS 24.379 6.6.2 and 6.6.3).

use base64::{Engine as _, prelude::BASE64_STANDARD};
use rsip::Method;

use super::{
    Breach, Keyring, MIKEY_TYPE, Spoil,
    canonical::{self, decode_base64},
    encryption,
    key::XmlKeys,
    signature::{self, Style},
};
use crate::{
    media::KEY_ATTRIBUTE,
    sip::{
        Identity, Request,
        multipart::{self, Part},
    },
};

const SIGNATURES_TYPE: &str = "application/vnd.3gpp.mcptt-signed+xml";
const SIGNATURES_NAMESPACE: &str = "urn:3gpp:ns:mcpttSignedDoc:1.0";

/// The parts of a request's body, as they came.
pub(crate) struct Envelope(Vec<Part>);

impl Envelope {
    /// There is none for a request with neither XML nor a key in its body.
    pub(crate) fn of(request: &Request) -> Option<Self> {
        let parts = multipart::split(&request.headers, &request.body);
        parts.iter().any(|part| is_xml(part) || part.is(MIKEY_TYPE)).then_some(Self(parts))
    }

    /// Gives the I_MESSAGE among the parts, which is binary or else in base64.
    pub(super) fn key_message(&self) -> Option<Vec<u8>> {
        let content = &self.0.iter().find(|part| part.is(MIKEY_TYPE))?.content;
        Some(str::from_utf8(content).ok().and_then(decode_base64).unwrap_or(content.clone()))
    }

    /// Gives the request with the body that it would have on a clear network.
    pub(super) fn open(
        &self,
        request: &Request,
        keys: &[&XmlKeys<16>],
        keyring: &Keyring,
    ) -> Result<Request, Breach> {
        self.verify(keys, keyring.settings.integrity)?;
        let mut parts = self.0.clone();
        parts.retain(|part| !part.is(SIGNATURES_TYPE) && !part.is(MIKEY_TYPE));
        for part in parts.iter_mut().filter(|part| is_xml(part)) {
            let document = canonical::parse(&part.content).ok_or(Breach::Ciphertext)?;
            if keyring.settings.confidentiality {
                encryption::check_concealed(&document)?;
            }
            part.content = encryption::decrypt(&document, keys).ok_or(Breach::Ciphertext)?.into();
        }
        Ok(request.clone().with_parts(&parts))
    }

    /// Signatures that were not required still have to be right.
    fn verify(&self, keys: &[&XmlKeys<16>], is_required: bool) -> Result<(), Breach> {
        let Some(signatures) = self.0.iter().find(|part| part.is(SIGNATURES_TYPE)) else {
            let is_missed = is_required && self.0.iter().any(is_xml);
            return if is_missed { Err(Breach::Signature) } else { Ok(()) };
        };
        let document = canonical::parse(&signatures.content).ok_or(Breach::Signature)?;
        let root = document.root_element();
        let is_signed = |part: &Part| {
            let Some(uri) = part.id.as_ref().map(|id| format!("cid:{id}")) else { return false };
            root.children().any(|signature| {
                keys.iter()
                    .any(|keys| signature::verify(signature, keys, &uri, &part.content).is_some())
            })
        };
        let is_valid = root.has_tag_name((SIGNATURES_NAMESPACE, "signatures"))
            && self.0.iter().filter(|part| is_xml(part)).all(is_signed);
        is_valid.then_some(()).ok_or(Breach::Signature)
    }
}

impl Keyring {
    /// Protects a request's XML under the desk's current CSK. Without one, no XML can be sent.
    pub(crate) fn seal(&mut self, desk: &Identity, request: Request) -> Option<Request> {
        let mut parts = multipart::split(&request.headers, &request.body);
        if !parts.iter().any(is_xml) {
            return Some(request);
        }
        let keys = &self.csks.get(desk)?.current.xml;
        let style = Style::nth(self.sealed);
        self.sealed += 1;
        let spoil = self.spoil.take_if(|spoil| {
            matches!(request.method, Method::Message | Method::Invite)
                && (*spoil != Spoil::KeyMessage || parts.iter_mut().find_map(spoil_pck).is_some())
        });
        let is_damaged = spoil == Some(Spoil::Ciphertext);
        let is_signed = match spoil {
            Some(Spoil::Unsigned) => false,
            Some(Spoil::Signature) => true,
            _ => self.settings.integrity,
        };
        let wrong_keys = XmlKeys { signing: [0; 16], ..*keys };
        let signer = if spoil == Some(Spoil::Signature) { &wrong_keys } else { keys };

        let mut signatures = String::new();
        for (place, part) in parts.iter_mut().filter(|part| is_xml(part)).enumerate() {
            if self.settings.confidentiality || is_damaged {
                let xml = str::from_utf8(&part.content).ok()?;
                part.content = encryption::encrypt(xml, keys, style, is_damaged)?.into();
            }
            if is_signed {
                let uri =
                    format!("cid:{}", part.id.insert(format!("part{place}@simulator.invalid")));
                // RFC 2392 2: a `cid:` URI may have any character percent-encoded.
                let uri = if self.sealed.is_multiple_of(3) { uri.replace('@', "%40") } else { uri };
                signatures +=
                    &signature::write(signer, style, SIGNATURES_NAMESPACE, &uri, &part.content)?;
            }
        }
        if is_signed {
            let xml =
                format!(r#"<signatures xmlns="{SIGNATURES_NAMESPACE}">{signatures}</signatures>"#);
            parts.push(Part::new(SIGNATURES_TYPE, xml));
        }
        Some(request.with_parts(&parts))
    }
}

fn is_xml(part: &Part) -> bool {
    (part.media_type.ends_with("+xml") || part.media_type.ends_with("/xml"))
        && !part.is(SIGNATURES_TYPE)
}

/// Flips a bit in the `s` of the signature of a PCK's message, if the part has such a message.
fn spoil_pck(part: &mut Part) -> Option<()> {
    let sdp = str::from_utf8(&part.content).ok()?;
    let encoded = sdp.lines().find_map(|line| line.strip_prefix(KEY_ATTRIBUTE))?.trim();
    let mut message = decode_base64(encoded)?;
    *message.iter_mut().nth_back(65)? ^= 1;
    part.content = sdp.replace(encoded, &BASE64_STANDARD.encode(message)).into();
    Some(())
}
