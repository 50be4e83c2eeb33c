//! `tel:` URIs, spelt so that equal text is the equality of RFC 3966 4.

use super::{InvalidUri, MAX_URI_LENGTH};

pub(super) const SCHEME: &str = "tel:";
const SEPARATORS: [char; 4] = ['-', '.', '(', ')'];

/// Gives the URI in lower case, with its parameters sorted and without visual separators. Returns
/// `None` for text of another scheme.
pub(super) fn normalise(text: &str) -> Option<Result<String, InvalidUri>> {
    let (scheme, rest) = text.split_at_checked(SCHEME.len())?;
    scheme.eq_ignore_ascii_case(SCHEME).then(|| normalise_number(rest))
}

fn normalise_number(text: &str) -> Result<String, InvalidUri> {
    if SCHEME.len() + text.len() > MAX_URI_LENGTH {
        return Err(InvalidUri::TooLong);
    }
    let is_odd = |c: &char| !c.is_ascii_alphanumeric() && !"-_.!~*'()+;=#%".contains(*c);
    if let Some(character) = text.chars().find(is_odd) {
        return Err(InvalidUri::Character(character));
    }
    let text = text.to_ascii_lowercase();
    let mut pieces = text.split(';');
    let number = pieces.next().unwrap_or_default().replace(SEPARATORS, "");
    let mut parameters: Vec<_> = pieces.filter(|it| !it.is_empty()).map(parameter).collect();
    parameters.sort_unstable();

    let is_valid = match number.strip_prefix('+') {
        Some(global) => !global.is_empty() && global.bytes().all(|b| b.is_ascii_digit()),
        // RFC 3966 5.1.5: a local number means nothing without its context.
        None => {
            !number.is_empty()
                && number.bytes().all(|b| b.is_ascii_hexdigit() || b"*#".contains(&b))
                && parameters.iter().any(|it| it.starts_with("phone-context="))
        }
    };
    parameters.insert(0, format!("{SCHEME}{number}"));
    is_valid.then(|| parameters.join(";")).ok_or(InvalidUri::Number)
}

/// A parameter whose value is a number compares without its separators too.
fn parameter(text: &str) -> String {
    match text.split_once('=') {
        Some((name, value)) if name == "ext" || value.starts_with('+') => {
            format!("{name}={}", value.replace(SEPARATORS, ""))
        }
        _ => text.to_owned(),
    }
}
