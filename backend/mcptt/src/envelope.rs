//! The parts of one SIP body, which is the form in which bodies are written and read.

use std::{fmt, mem};

use crate::{
    Body, ReadError,
    multipart::{self, Part},
};

/// The MIME parts of a body. Each keeps its sender's bytes and headers, and is read by itself, so a
/// fault in one part hides no other.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Envelope<'a> {
    /// The parts in their order, with nested ones flattened.
    pub parts: Vec<Part<'a>>,
    /// The first fault in the multipart framing, which may have cost some of the parts.
    pub fault: Option<multipart::MultipartError>,
    /// Why the body could not be trusted or decrypted. Its XML parts are then gone.
    pub distrust: Option<ReadError>,
}

impl<'a> Envelope<'a> {
    /// Splits a body into its parts. An empty body has none, and one that is not multipart has one.
    pub fn open(content_type: &str, body: &'a [u8]) -> Self {
        let mut parts = Vec::new();
        let is_empty = body.is_empty();
        let fault =
            if is_empty { None } else { multipart::read(content_type, body, &mut parts).err() };
        Self { parts, fault, distrust: None }
    }

    /// Joins the parts into a body. It is multipart unless there is one part, with bytes and no headers.
    pub fn seal(mut self) -> Body {
        match &mut self.parts[..] {
            [part] if part.headers.is_empty() && !part.bytes.is_empty() => Body {
                content_type: mem::take(&mut part.content_type),
                bytes: mem::take(part.bytes.to_mut()),
            },
            parts => multipart::write(parts),
        }
    }

    /// Finds the first part of a media type.
    pub(crate) fn part(&self, media_type: &str) -> Option<&Part<'a>> {
        self.parts.iter().find(|part| part.media_type().is(media_type))
    }

    /// Fails if parts have been lost, for a reader that has not found the one that it needs.
    pub(crate) fn check_whole(&self) -> Result<(), ReadError> {
        self.distrust.clone().or_else(|| self.fault.clone().map(Into::into)).map_or(Ok(()), Err)
    }
}

impl<'a> From<Part<'a>> for Envelope<'a> {
    fn from(part: Part<'a>) -> Self {
        Self::from(vec![part])
    }
}

impl<'a> From<Vec<Part<'a>>> for Envelope<'a> {
    fn from(parts: Vec<Part<'a>>) -> Self {
        Self { parts, ..Self::default() }
    }
}

/// `Debug` leaves the bytes out, because they may hold an access token.
impl fmt::Debug for Envelope<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.parts.iter().map(|part| &part.content_type)).finish()
    }
}
