//! SIP URIs and MCPTT IDs, checked and in one canonical spelling.
//!
//! Scheme and host compare without case, and the user part with case after percent-decoding
//! (RFC 3261 19.1.4). Parsing normalises all three, so `==` is that comparison. The result is
//! printable ASCII without spaces, double quotes or angle brackets: it is safe in a SIP header.

mod mcptt_id;
mod tel;

use std::{
    net::{Ipv4Addr, Ipv6Addr},
    str::FromStr,
};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

pub use self::mcptt_id::McpttId;
use crate::words::checked_text;

/// An address in SIP headers: an account's public identity, or a server's.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SipUri(String);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum InvalidUri {
    #[error("must be a URI such as sip:engine7@mcx.example")]
    Scheme,
    #[error("must be at most {MAX_URI_LENGTH} characters long")]
    TooLong,
    #[error("must not contain {0:?}")]
    Character(char),
    #[error("has a % that two hexadecimal digits do not follow")]
    Escape,
    #[error("must have a name before the @, as in sip:engine7@mcx.example")]
    User,
    #[error("has no valid host, such as mcx.example")]
    Host,
    #[error("must have a number such as tel:+15550100, or else a phone-context")]
    Number,
}

pub const MAX_URI_LENGTH: usize = 256;

impl SipUri {
    /// Also takes one without its `sip:`, if an @ tells it from a word that has strayed into the field.
    pub fn parse_lenient(text: &str) -> Result<Self, InvalidUri> {
        match McpttId::parse_lenient(text) {
            Ok(with_user) => with_user.as_str().parse(),
            Err(_) => text.parse(),
        }
    }

    /// The user part, still percent-encoded.
    pub fn user(&self) -> Option<&str> {
        let (_, rest) = self.0.split_once(':')?;
        rest.split_once('@').map(|(user, _)| user)
    }
}

impl FromStr for SipUri {
    type Err = InvalidUri;

    fn from_str(text: &str) -> Result<Self, InvalidUri> {
        if text.len() > MAX_URI_LENGTH {
            return Err(InvalidUri::TooLong);
        }
        let forbidden = |c: &char| c.is_control() || c.is_whitespace() || "\"<>\\".contains(*c);
        if let Some(character) = text.chars().find(forbidden) {
            return Err(InvalidUri::Character(character));
        }

        let (scheme, rest) = text.split_once(':').ok_or(InvalidUri::Scheme)?;
        // The directory holds so many that spare capacity counts.
        let mut uri = String::with_capacity(text.len());
        uri.push_str(scheme);
        uri.make_ascii_lowercase();
        if uri != "sip" && uri != "sips" {
            return Err(InvalidUri::Scheme);
        }
        uri.push(':');

        let location = match rest.split_once('@') {
            Some((user, location)) => {
                push_user(&mut uri, user)?;
                location
            }
            None => rest,
        };
        check_location(location)?;
        uri.push_str(&location.to_ascii_lowercase());

        // Escaping lengthens it, and whatever parses once must parse again.
        if uri.len() > MAX_URI_LENGTH {
            return Err(InvalidUri::TooLong);
        }
        Ok(Self(uri))
    }
}

checked_text!(SipUri);

/// RFC 3261 25.1: everything but `unreserved` and `user-unreserved`.
const ESCAPED_IN_USER: &AsciiSet = &{
    let mut set = NON_ALPHANUMERIC.union(AsciiSet::EMPTY);
    let mut plain: &[u8] = b"-_.!~*'()&=+$,;?/";
    while let [byte, rest @ ..] = plain {
        set = set.remove(*byte);
        plain = rest;
    }
    set
};

fn push_user(uri: &mut String, user: &str) -> Result<(), InvalidUri> {
    if user.is_empty() {
        return Err(InvalidUri::User);
    }
    // What follows a colon is a password, which has no place in an identity.
    if user.contains(':') {
        return Err(InvalidUri::Character(':'));
    }
    let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    if !user.split('%').skip(1).all(is_escape) {
        return Err(InvalidUri::Escape);
    }
    let decoded: Vec<u8> = percent_decode_str(user).collect();
    uri.extend(percent_encode(&decoded, ESCAPED_IN_USER));
    uri.push('@');
    Ok(())
}

/// Checks `host[:port][;parameters]`.
fn check_location(location: &str) -> Result<(), InvalidUri> {
    let (address, parameters) = location.split_once(';').unwrap_or((location, ""));
    let odd = |c: &char| !c.is_ascii_alphanumeric() && !"-_.=;+".contains(*c);
    if let Some(character) = parameters.chars().find(odd) {
        return Err(InvalidUri::Character(character));
    }
    let host = match address.rsplit_once(':') {
        Some((host, port)) if !port.starts_with('+') && port.parse::<u16>().is_ok() => host,
        _ => address,
    };
    is_host(host).then_some(()).ok_or(InvalidUri::Host)
}

fn is_host(host: &str) -> bool {
    if let Some(literal) = host.strip_prefix('[').and_then(|h| h.strip_suffix(']')) {
        return literal.parse::<Ipv6Addr>().is_ok();
    }
    if host.bytes().all(|b| b.is_ascii_digit() || b == b'.') {
        return host.parse::<Ipv4Addr>().is_ok();
    }
    let is_letter = |b: u8| b.is_ascii_alphanumeric() || b == b'-' || b == b'_';
    host.split('.').all(|label| !label.is_empty() && label.bytes().all(is_letter))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn id(text: &str) -> Result<McpttId, InvalidUri> {
        text.parse()
    }

    #[test]
    fn scheme_host_and_escapes_do_not_matter_but_the_users_case_does() {
        assert_eq!(id("SIP:%65ngine7@MCX.Example"), id("sip:engine7@mcx.example"));
        assert_eq!(id("sip:josé@x.example").unwrap().as_str(), "sip:jos%C3%A9@x.example");
        assert_ne!(id("sip:Engine7@mcx.example"), id("sip:engine7@mcx.example"));
    }

    #[test]
    fn a_telephone_number_compares_without_separators_case_or_the_order_of_parameters() {
        assert_eq!(id("TEL:+1-555-(01).00").unwrap().as_str(), "tel:+15550100");
        assert_eq!(id("tel:7A;Phone-Context=+1-555;ext=2"), id("tel:7a;ext=2;phone-context=+1555"));
        assert_ne!(id("tel:+15550100;ext=2"), id("tel:+15550100"));
        assert_ne!(id("tel:+15550100"), id("sip:+15550100@mcx.example;user=phone"));
    }

    #[test]
    fn a_sip_uris_parameters_are_kept_and_do_not_tell_users_apart() {
        let [bare, phone] = ["sip:+1;a@x.example", "sip:+1;a@x.example;user=phone"].map(id);
        assert_eq!(bare, phone);
        assert_ne!(bare, id("sip:+1@x.example"));
        let set = std::collections::HashSet::from([phone.unwrap()]);
        assert_eq!(set.get(&bare.unwrap()).unwrap().as_str(), "sip:+1;a@x.example;user=phone");
    }

    #[test]
    fn an_escaped_line_break_stays_escaped() {
        assert_eq!(id("sip:a%0d%0aVia@x.example").unwrap().as_str(), "sip:a%0D%0AVia@x.example");
    }

    #[test]
    fn each_fault_is_named() {
        for (text, fault) in [
            ("engine7", InvalidUri::Scheme),
            ("https://a@x.example", InvalidUri::Scheme),
            ("sip:a@x.example\r\nVia: x", InvalidUri::Character('\r')),
            ("sip:<a>@x.example", InvalidUri::Character('<')),
            ("sip:a:secret@x.example", InvalidUri::Character(':')),
            ("sip:a%2@x.example", InvalidUri::Escape),
            ("sip:x.example", InvalidUri::User),
            ("sip:@x.example", InvalidUri::User),
            ("sip:a@", InvalidUri::Host),
            ("sip:a@b@x.example", InvalidUri::Host),
            ("sip:a@x.example?Subject=hi", InvalidUri::Host),
            ("sip:a@x.example:99999", InvalidUri::Host),
            ("tel:5550100", InvalidUri::Number),
            ("tel:+", InvalidUri::Number),
            ("tel:+1555O100", InvalidUri::Number),
            ("tel:+15550100;ext=<1>", InvalidUri::Character('<')),
        ] {
            assert_eq!(id(text), Err(fault), "{text}");
        }
    }

    #[test]
    fn addresses_ports_and_parameters_are_accepted() {
        for text in ["sip:mcx.example", "sips:a@[::1]:5061", "sip:+1@192.0.2.1;user=phone"] {
            assert_eq!(text.parse::<SipUri>().unwrap().as_str(), text);
        }
    }

    #[test]
    fn lenient_parsing_supplies_the_scheme() {
        assert_eq!(McpttId::parse_lenient(" a@x.example:5060 "), id("sip:a@x.example:5060"));
        assert_eq!(McpttId::parse_lenient("mailto:a@x.example"), Err(InvalidUri::Scheme));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn whatever_parses_is_header_safe_and_stable(text in "sip:(\\PC|%[0-9a-f]{2}){1,12}@x\\.example") {
            if let Ok(parsed) = id(&text) {
                let is_safe = |b: u8| b.is_ascii_graphic() && !b"\"<>".contains(&b);
                prop_assert!(parsed.as_str().bytes().all(is_safe));
                prop_assert_eq!(id(parsed.as_str()), Ok(parsed));
            }
        }
    }
}
