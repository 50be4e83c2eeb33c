//! The protection of a whole body: its XML parts are encrypted and then signed (TS 24.379 6.6).

use std::borrow::Cow;

use security::{
    Error,
    xml::{Signed, XmlKey, decrypt, encrypt},
};
use shared::Protection;

use crate::{Envelope, ReadError, multipart::Part, xml};

const KEY_MESSAGE: &str = "application/mikey";
const SIGNATURES: &str = "application/vnd.3gpp.mcptt-signed+xml";
const CONTENT_ID: &str = "Content-ID";

/// The switches of signalling protection. They govern what a client sends, and whether it demands signatures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Signalling {
    pub confidentiality: bool,
    pub integrity: bool,
}

impl Signalling {
    pub fn protection(self) -> Protection {
        match (self.confidentiality, self.integrity) {
            (true, true) => Protection::Protected,
            (false, false) => Protection::Clear,
            _ => Protection::Partial,
        }
    }
}

impl<'a> Envelope<'a> {
    /// Protects a body of ours.
    pub fn protect(mut self, key: &XmlKey, switches: Signalling) -> security::Result<Self> {
        let mut ids = Vec::new();
        for (at, part) in self.parts.iter_mut().enumerate().filter(|(_, part)| part.is_xml()) {
            if switches.confidentiality {
                part.bytes = encrypt(&part.text()?, key)?.into_owned().into_bytes().into();
            }
            if switches.integrity {
                let id = format!("part{at}@mcptt-dispatch.invalid");
                part.headers.push((CONTENT_ID.to_owned(), format!("<{id}>")));
                ids.push((id, at));
            }
        }
        if !ids.is_empty() {
            let signatures =
                key.sign(ids.iter().map(|(id, at)| (id.as_str(), &*self.parts[*at].bytes)));
            self.parts.push(Part::new(SIGNATURES, signatures.into_bytes()));
        }
        Ok(self)
    }

    /// Verifies a body and then decrypts it. Signatures that are there count even where none is
    /// needed. One part that fails makes the whole body fail, and then only its SDP is left.
    #[must_use]
    pub fn unprotect(mut self, keys: &[&XmlKey], needs_signatures: bool) -> Self {
        let verified = self.verify(keys, needs_signatures).map_err(ReadError::Untrusted);
        self.distrust =
            verified.and_then(|()| self.decrypt(keys).map_err(ReadError::Undecryptable)).err();
        self.parts.retain(|part| match self.distrust {
            Some(_) => part.media_type().is(crate::call::SDP),
            None => !part.media_type().is(SIGNATURES),
        });
        self
    }

    /// Gives the XML that was encrypted as people can read it, whatever its signatures say.
    pub fn opened_text(&self, keys: &[&XmlKey]) -> Option<String> {
        let parts =
            self.parts.iter().filter(|part| part.is_xml()).filter_map(|part| part.text().ok());
        let opened = Vec::from_iter(parts.filter_map(|text| match decrypt(&text, keys) {
            Ok(Cow::Owned(opened)) => Some(opened),
            _ => None,
        }));
        (!opened.is_empty()).then(|| opened.join("\n\n"))
    }

    /// Adds a MIKEY message, as the binary part that uploads a CSK (TS 24.379 7.2.1).
    #[must_use]
    pub fn with_key_message(mut self, message: Vec<u8>) -> Self {
        self.parts.push(Part::new(KEY_MESSAGE, message));
        self
    }

    pub fn key_message(&self) -> Option<&[u8]> {
        self.part(KEY_MESSAGE).map(|part| &*part.bytes)
    }

    fn verify(&self, keys: &[&XmlKey], needs_signatures: bool) -> security::Result<()> {
        let mut parts = self.parts.iter().filter(|part| part.is_xml()).peekable();
        let Some(signatures) = self.part(SIGNATURES) else {
            return if needs_signatures && parts.peek().is_some() {
                Err(Error::Unsigned)
            } else {
                Ok(())
            };
        };
        let signed = Signed::verify(&signatures.text()?, keys)?;
        parts.try_for_each(|part| {
            let id = part.headers.iter().find(|(name, _)| name.eq_ignore_ascii_case(CONTENT_ID));
            match id.map_or(Err(Error::Unsigned), |(_, id)| signed.check(id, &part.bytes)) {
                Err(Error::Unsigned) if !needs_signatures => Ok(()),
                checked => checked,
            }
        })
    }

    fn decrypt(&mut self, keys: &[&XmlKey]) -> security::Result<()> {
        for part in self.parts.iter_mut().filter(|part| part.is_xml()) {
            // A part that is no text is left to its reader, which says what is wrong with it.
            let Ok(text) = part.text() else { continue };
            if let Cow::Owned(opened) = decrypt(&text, keys)? {
                part.content_type = format!("{};charset=utf-8", part.media_type().essence());
                part.bytes = opened.into_bytes().into();
            }
        }
        Ok(())
    }
}

impl Part<'_> {
    /// Whether it is XML that protection applies to, which the signatures themselves are not.
    fn is_xml(&self) -> bool {
        let essence = self.media_type().essence();
        essence.ends_with("xml") && essence != SIGNATURES
    }

    fn text(&self) -> security::Result<Cow<'_, str>> {
        xml::decode(&self.bytes, self.media_type().parameter("charset"))
            .map_err(|_| Error::Malformed("the XML"))
    }
}
