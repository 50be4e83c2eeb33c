//! Multipart bodies as SIP uses them (RFC 2046 5.1, RFC 5621).

use std::borrow::Cow;

use memchr::memmem;

use crate::{Body, MediaType};

/// A body that is not itself multipart. Its bytes are exactly the sender's, so it may be binary.
#[derive(Clone, PartialEq, Eq)]
pub struct Part<'a> {
    pub content_type: String,
    /// The part's other headers, such as `Content-ID`, unfolded and in their order.
    pub headers: Vec<(String, String)>,
    pub bytes: Cow<'a, [u8]>,
}

/// A fault in the framing. Each message completes "The multipart body …".
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum MultipartError {
    #[error("names no valid boundary in its Content-Type")]
    NoBoundary,
    #[error("has no part within its boundary")]
    NoParts,
    #[error("has more than {MAX_PARTS} parts")]
    TooManyParts,
    #[error("is nested more than {MAX_DEPTH} deep")]
    TooDeep,
}

/// The receipts for a text to a group may come in one body, with a part for each.
pub const MAX_PARTS: usize = 256;
pub const MAX_DEPTH: usize = 4;

/// Adds every part that can be made out to `parts`, even if it then returns a fault.
pub(crate) fn read<'a>(
    content_type: &str,
    body: &'a [u8],
    parts: &mut Vec<Part<'a>>,
) -> Result<(), MultipartError> {
    flatten(content_type.to_owned(), Vec::new(), body, 0, parts)
}

/// Writes a `multipart/mixed` body, with a boundary that none of the parts contains.
pub(crate) fn write(parts: &[Part]) -> Body {
    let mut boundary = "mcptt".to_owned();
    for attempt in 1_u64.. {
        let delimiter = format!("--{boundary}");
        if parts.iter().all(|part| memmem::find(&part.bytes, delimiter.as_bytes()).is_none()) {
            break;
        }
        boundary = format!("mcptt-{attempt}");
    }

    let mut bytes = Vec::new();
    for part in parts {
        bytes.extend(format!("--{boundary}\r\nContent-Type: {}\r\n", part.content_type).bytes());
        for (name, value) in &part.headers {
            bytes.extend(format!("{name}: {value}\r\n").bytes());
        }
        bytes.extend([b"\r\n", &*part.bytes, b"\r\n"].concat());
    }
    bytes.extend(format!("--{boundary}--\r\n").bytes());
    Body { content_type: format!("multipart/mixed;boundary={boundary}"), bytes }
}

impl Part<'_> {
    pub fn new(content_type: &'static str, bytes: Vec<u8>) -> Self {
        Self { content_type: content_type.to_owned(), headers: Vec::new(), bytes: bytes.into() }
    }

    #[must_use]
    pub fn with_disposition(mut self, disposition: &'static str) -> Self {
        self.headers.push(("Content-Disposition".to_owned(), disposition.to_owned()));
        self
    }

    pub fn media_type(&self) -> MediaType<'_> {
        MediaType(&self.content_type)
    }
}

fn flatten<'a>(
    content_type: String,
    headers: Vec<(String, String)>,
    body: &'a [u8],
    depth: usize,
    parts: &mut Vec<Part<'a>>,
) -> Result<(), MultipartError> {
    let media_type = MediaType(&content_type);
    if !media_type.essence().starts_with("multipart/") {
        if parts.len() == MAX_PARTS {
            return Err(MultipartError::TooManyParts);
        }
        parts.push(Part { content_type, headers, bytes: body.into() });
        return Ok(());
    }
    if depth == MAX_DEPTH {
        return Err(MultipartError::TooDeep);
    }
    let boundary = media_type.parameter("boundary").filter(|boundary| !boundary.is_empty());
    let mut result = Ok(());
    for section in sections(body, boundary.ok_or(MultipartError::NoBoundary)?)? {
        let (mut headers, content) = split_headers(section);
        let is_type =
            |name: &str| ["Content-Type", "c"].iter().any(|it| it.eq_ignore_ascii_case(name));
        let stated = headers.iter().position(|(name, _)| is_type(name));
        // RFC 2046 5.1: a part that states no type is plain text.
        let content_type =
            stated.map_or_else(|| "text/plain".to_owned(), |at| headers.remove(at).1);
        result = result.and(flatten(content_type, headers, content, depth + 1, parts));
    }
    result
}

/// Splits a body at its delimiter lines. The closing delimiter may be missing: SIP's Content-Length
/// has already shown that the body is whole.
fn sections<'a>(body: &'a [u8], boundary: &str) -> Result<Vec<&'a [u8]>, MultipartError> {
    let delimiter = format!("--{boundary}");
    let mut sections = Vec::new();
    let mut section_start = None;
    let mut position = 0;
    for line in lines(body) {
        let line_start = position;
        position += line.len();
        let is_last = match line.trim_ascii_end().strip_prefix(delimiter.as_bytes()) {
            Some(b"") => false,
            Some(b"--") => true,
            _ => continue,
        };
        if let Some(start) = section_start {
            sections.push(without_line_break(&body[start..line_start]));
        }
        if sections.len() > MAX_PARTS {
            return Err(MultipartError::TooManyParts);
        }
        section_start = (!is_last).then_some(position);
        if is_last {
            break;
        }
    }
    sections.extend(section_start.map(|start| &body[start..]).filter(|rest| !rest.is_empty()));
    if sections.is_empty() { Err(MultipartError::NoParts) } else { Ok(sections) }
}

/// Splits a section into its headers, which are unfolded, and its content.
fn split_headers(section: &[u8]) -> (Vec<(String, String)>, &[u8]) {
    let mut headers = String::new();
    let mut position = 0;
    for line in lines(section) {
        position += line.len();
        match without_line_break(line) {
            [] => break,
            [b' ' | b'\t', ..] => headers.push(' '),
            _ => headers.push('\n'),
        }
        headers.push_str(&String::from_utf8_lossy(line.trim_ascii()));
    }
    let fields = headers.lines().filter_map(|line| line.split_once(':'));
    let fields = fields.map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()));
    (fields.collect(), &section[position..])
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split_inclusive(|byte| *byte == b'\n')
}

fn without_line_break(bytes: &[u8]) -> &[u8] {
    bytes.strip_suffix(b"\r\n").or(bytes.strip_suffix(b"\n")).unwrap_or(bytes)
}
