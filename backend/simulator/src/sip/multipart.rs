//! Bodies with one part or several (RFC 2046 5.1, RFC 5621).

use super::{Headers, syntax};

const MAX_NESTING: usize = 4;

/// A body, or a part of one, that is not itself multipart.
#[derive(Clone)]
pub(crate) struct Part {
    /// The media type, in lower case and without parameters.
    pub(crate) media_type: String,
    /// The `Content-ID`, without its angle brackets.
    pub(crate) id: Option<String>,
    pub(crate) content: Vec<u8>,
}

impl Part {
    pub(crate) fn new(media_type: &str, content: impl Into<Vec<u8>>) -> Self {
        Self { media_type: media_type.into(), id: None, content: content.into() }
    }

    pub(crate) fn is(&self, media_type: &str) -> bool {
        self.media_type == media_type
    }
}

/// The first part of this media type, be it the whole body or inside a multipart one.
pub(crate) fn find<'a>(headers: &Headers, body: &'a [u8], media_type: &str) -> Option<&'a [u8]> {
    let mut found = None;
    visit(headers, body, MAX_NESTING, &mut |kind, _, content| {
        found = found.or((kind == media_type).then_some(content));
    });
    found
}

/// Gives all the parts of a body, with their content exactly as it came.
pub(crate) fn split(headers: &Headers, body: &[u8]) -> Vec<Part> {
    let mut parts = Vec::new();
    visit(headers, body, MAX_NESTING, &mut |media_type, headers, content| {
        let id = headers.get("Content-ID").map(|id| id.trim_matches(['<', '>']).into());
        parts.push(Part { id, ..Part::new(media_type, content) });
    });
    parts
}

/// Joins parts with a boundary that none of them holds.
pub(crate) fn join(boundary: &str, parts: &[Part]) -> Vec<u8> {
    let mut body = Vec::new();
    for Part { media_type, id, content } in parts {
        let id = id.as_ref().map(|id| format!("Content-ID: <{id}>\r\n")).unwrap_or_default();
        let head = format!("--{boundary}\r\nContent-Type: {media_type}\r\n{id}\r\n");
        body.extend([head.as_bytes(), content, b"\r\n"].concat());
    }
    body.extend(format!("--{boundary}--\r\n").bytes());
    body
}

/// Hands over the media type, the headers and the content of each part that is not multipart.
fn visit<'a>(
    headers: &Headers,
    body: &'a [u8],
    nesting_left: usize,
    take: &mut impl FnMut(&str, &Headers, &'a [u8]),
) {
    let Some(content_type) = headers.get("Content-Type") else { return };
    let media_type = syntax::without_parameters(content_type).to_ascii_lowercase();
    if !media_type.starts_with("multipart/") {
        return take(&media_type, headers, body);
    }
    let boundary = syntax::parameter(content_type, "boundary").filter(|_| nesting_left > 0);
    let parts = boundary.into_iter().flat_map(|boundary| parts(body, boundary));
    for (head, content) in parts.filter_map(syntax::split_head) {
        if let Ok(headers) = Headers::parse(head) {
            visit(&headers, content, nesting_left - 1, take);
        }
    }
}

/// What stands between the delimiter lines. A part that no delimiter ends is left out.
fn parts<'a>(body: &'a [u8], boundary: &str) -> impl Iterator<Item = &'a [u8]> {
    let delimiter = format!("\r\n--{boundary}").into_bytes();
    // Without a preamble, the first delimiter lacks its line break.
    let mut rest = body
        .strip_prefix(&delimiter[2..])
        .or_else(|| Some(&body[syntax::find(body, &delimiter)? + delimiter.len()..]));
    std::iter::from_fn(move || {
        let remaining = rest.filter(|rest| !rest.starts_with(b"--"))?;
        let end = syntax::find(remaining, &delimiter)?;
        rest = Some(&remaining[end + delimiter.len()..]);
        Some(remaining[..end].trim_ascii_start())
    })
}
