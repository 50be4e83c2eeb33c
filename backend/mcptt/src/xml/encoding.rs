//! Finds a document's character encoding, and decodes it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::XmlError;
use crate::incoming::excerpt;

/// RFC 7303 3.2: a byte order mark outranks the `charset` parameter, and that the declaration.
pub(crate) fn decode<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, XmlError> {
    let (encoding, mark_length) = match (Encoding::for_bom(bytes), bytes) {
        (Some(marked), _) => marked,
        // XML 1.0 F.1: a document starts with ASCII, so a zero byte gives UTF-16 away.
        (None, [1..=0x7F, 0, ..]) => (UTF_16LE, 0),
        (None, [0, 1..=0x7F, ..]) => (UTF_16BE, 0),
        (None, _) => (charset.or(declared(bytes)).map_or(Ok(UTF_8), labelled)?, 0),
    };
    encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark_length..])
        .ok_or(XmlError::InvalidBytes(encoding.name()))
}

fn labelled(label: &str) -> Result<&'static Encoding, XmlError> {
    let encoding = Encoding::for_label_no_replacement(label.as_bytes());
    // The bytes are not UTF-16, so that label is a serialiser's mistake: this makes it UTF-8.
    encoding.map(Encoding::output_encoding).ok_or_else(|| XmlError::UnknownEncoding(excerpt(label)))
}

fn declared(bytes: &[u8]) -> Option<&str> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = declaration.split(|byte| *byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    rest.split(['"', '\'']).nth(1)
}
