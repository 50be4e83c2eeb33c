//! Bodies with one part or several (RFC 2046 5.1, RFC 5621).

use super::{Headers, syntax};

const MAX_NESTING: usize = 4;

/// The first part of this media type, be it the whole body or inside a multipart one.
pub(crate) fn find<'a>(headers: &Headers, body: &'a [u8], media_type: &str) -> Option<&'a [u8]> {
    find_within(headers, body, media_type, MAX_NESTING)
}

/// Joins parts, each a media type and its content, with a boundary that none of them holds.
pub(crate) fn join(boundary: &str, parts: &[(&str, &str)]) -> Vec<u8> {
    let mut body = String::new();
    for (media_type, content) in parts {
        body += &format!("--{boundary}\r\nContent-Type: {media_type}\r\n\r\n{content}\r\n");
    }
    body += &format!("--{boundary}--\r\n");
    body.into_bytes()
}

fn find_within<'a>(
    headers: &Headers,
    body: &'a [u8],
    wanted: &str,
    nesting_left: usize,
) -> Option<&'a [u8]> {
    let content_type = headers.get("Content-Type")?;
    let media_type = syntax::without_parameters(content_type).to_ascii_lowercase();
    if media_type == wanted {
        return Some(body);
    }
    if !media_type.starts_with("multipart/") || nesting_left == 0 {
        return None;
    }
    let boundary = syntax::parameter(content_type, "boundary")?;
    parts(body, boundary).find_map(|part| {
        let (head, content) = syntax::split_head(part)?;
        let headers = Headers::parse(head).ok()?;
        find_within(&headers, content, wanted, nesting_left - 1)
    })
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
