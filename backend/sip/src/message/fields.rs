//! The headers and body of a received message, as text.

use bytes::Bytes;
use sipx_sip::{HeaderName, Headers};

use super::{Body, header_name};

#[derive(Clone)]
pub(crate) struct Fields {
    /// Unfolded, in the order received.
    lines: Vec<(HeaderName, String)>,
    pub(crate) body: Option<Body>,
}

impl Fields {
    pub(crate) fn new(headers: &Headers, body: &Bytes) -> Self {
        let lines = headers
            .iter()
            .map(|header| {
                (header.name().clone(), String::from_utf8_lossy(&header.value()).into_owned())
            })
            .collect();
        let mut fields = Self { lines, body: None };
        fields.body = (!body.is_empty()).then(|| Body {
            content_type: fields.first("Content-Type").unwrap_or_default().to_owned(),
            bytes: body.clone(),
        });
        fields
    }

    pub(crate) fn first(&self, name: &str) -> Option<&str> {
        self.lines_named(header_name(name)).next()
    }

    /// RFC 3261 7.3.1: several lines, and one line with commas, mean the same.
    pub(crate) fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        let name = header_name(name);
        let is_list = name.is_comma_separated_list();
        self.lines_named(name).flat_map(move |line| {
            let mut scanner = ListScanner::default();
            line.split(move |character| is_list && scanner.is_separator(character)).map(str::trim)
        })
    }

    fn lines_named(&self, wanted: HeaderName) -> impl Iterator<Item = &str> {
        self.lines.iter().filter(move |(name, _)| *name == wanted).map(|(_, value)| value.as_str())
    }
}

/// The seconds at the start of a value such as `120 (busy);duration=60`. Too many saturate.
pub(crate) fn leading_number(value: &str) -> Option<u32> {
    let digits = value.split(|character: char| !character.is_ascii_digit()).next()?;
    (!digits.is_empty()).then(|| digits.parse().unwrap_or(u32::MAX))
}

/// Finds the commas that stand outside quotes and angle brackets.
#[derive(Clone, Copy, Default)]
enum ListScanner {
    #[default]
    Outside,
    Quoted,
    Escaped,
    Bracketed,
}

impl ListScanner {
    fn is_separator(&mut self, character: char) -> bool {
        *self = match (*self, character) {
            (Self::Outside, ',') => return true,
            (Self::Outside, '"') | (Self::Escaped, _) => Self::Quoted,
            (Self::Outside, '<') => Self::Bracketed,
            (Self::Quoted, '\\') => Self::Escaped,
            (Self::Quoted, '"') | (Self::Bracketed, '>') => Self::Outside,
            (unchanged, _) => unchanged,
        };
        false
    }
}
