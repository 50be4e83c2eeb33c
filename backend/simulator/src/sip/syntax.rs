//! The insides of header values. rsip's typed headers fail on an MCPTT Contact and on IPv6.

/// Splits at each `separator` that stands outside quotes and angle brackets, and trims the pieces.
pub(crate) fn split(value: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut quoted, mut escaped, mut bracketed) = (false, false, false);
    let pieces = value.split(move |character| {
        match character {
            _ if escaped => escaped = false,
            '\\' if quoted => escaped = true,
            '"' => quoted = !quoted,
            '<' | '>' if !quoted => bracketed = character == '<',
            _ => return character == separator && !quoted && !bracketed,
        }
        false
    });
    pieces.map(str::trim)
}

/// What stands before the parameters: a media type, an event package, an address.
pub(crate) fn without_parameters(value: &str) -> &str {
    split(value, ';').next().unwrap_or(value)
}

/// The value of the `;name` parameter, which is empty for a bare name.
pub(crate) fn parameter<'a>(value: &'a str, name: &str) -> Option<&'a str> {
    split(value, ';').skip(1).find_map(|pair| value_if_named(pair, name))
}

/// The value of `name=value` or `name="value"`.
pub(crate) fn value_if_named<'a>(pair: &'a str, name: &str) -> Option<&'a str> {
    let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
    key.trim().eq_ignore_ascii_case(name).then(|| value.trim().trim_matches('"'))
}

/// The URI of a From, To, Contact or Route value, with or without a display name.
pub(crate) fn address_uri(value: &str) -> &str {
    let address = without_parameters(value);
    address.strip_suffix('>').and_then(|rest| rest.rsplit_once('<')).map_or(address, |(_, uri)| uri)
}

/// The port that a Via value names, or SIP's usual one.
pub(crate) fn via_port(via: &str) -> Option<u16> {
    let sent_by = without_parameters(via);
    let after_host = sent_by.rsplit_once(']').map_or(sent_by, |(_, rest)| rest);
    after_host.split_once(':').map_or(Some(5060), |(_, port)| port.trim().parse().ok())
}

/// Whether the text has a scheme, and nothing that would end a URI in a request line or a header.
pub(crate) fn is_uri(text: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_graphic() && !b"<>\"".contains(&byte);
    text.contains(':') && text.bytes().all(allowed)
}

/// RFC 3261 25.1.
pub(crate) fn is_token(text: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-.!%*_+`'~".contains(&byte);
    !text.is_empty() && text.bytes().all(allowed)
}

pub(crate) fn find(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    haystack.windows(needle.len()).position(|window| window == needle)
}

/// Splits a message or a body part after the empty line that ends its headers.
pub(crate) fn split_head(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    find(bytes, b"\r\n\r\n").map(|end| bytes.split_at(end + 4))
}
