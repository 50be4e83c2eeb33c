//! The value of a `Content-Type` header (RFC 3261 20.15).

/// A media type. Any text is accepted: nonsense merely equals no type that we look for.
#[derive(Debug, Clone, Copy)]
pub struct MediaType<'a>(pub &'a str);

impl<'a> MediaType<'a> {
    /// Gives `type/subtype` in lower case, without the white space that SIP allows at the slash.
    pub fn essence(self) -> String {
        let essence = self.0.split(';').next().unwrap_or_default();
        essence.split_whitespace().collect::<String>().to_ascii_lowercase()
    }

    pub fn is(self, essence: &str) -> bool {
        self.essence().eq_ignore_ascii_case(essence)
    }

    /// Reads a parameter without its quotes. It undoes no escapes, because neither a boundary nor a
    /// charset may hold a backslash.
    pub fn parameter(self, name: &str) -> Option<&'a str> {
        let parameters = split_outside_quotes(self.0, ';').skip(1);
        let (_, value) = parameters
            .filter_map(|parameter| parameter.split_once('='))
            .find(|(key, _)| key.trim().eq_ignore_ascii_case(name))?;
        Some(value.trim().trim_matches('"'))
    }
}

/// Splits a header's value at each `separator` that is in no quoted string (RFC 3261 25.1).
pub(crate) fn split_outside_quotes(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    text.split(move |character| {
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = is_quoted,
            '"' => is_quoted = !is_quoted,
            _ => {}
        }
        character == separator && !is_quoted
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_white_space_do_not_matter() {
        let media_type = MediaType(" Multipart / Mixed ; BOUNDARY = Abc ");
        assert!(media_type.is("multipart/mixed"));
        assert_eq!(media_type.parameter("boundary"), Some("Abc"));
    }

    #[test]
    fn a_quoted_value_hides_separators() {
        let media_type = MediaType(r#"a/b;note="x\";boundary=no";boundary="=_a b;c""#);
        assert_eq!(media_type.parameter("boundary"), Some("=_a b;c"));
        assert_eq!(media_type.parameter("charset"), None);
    }
}
