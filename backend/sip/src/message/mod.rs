//! Requests and responses as the application sees them, and their translation to and from sipx.

mod fields;
mod incoming;
mod method;
mod reply;
mod request;
mod response;
mod source;

use std::fmt;

use bytes::Bytes;
use sipx_sip::{Header, HeaderName, Headers};

pub use incoming::Incoming;
pub use method::Method;
pub use reply::Reply;
pub use request::Request;
pub use response::Response;
pub use source::{BodySource, Occasion};

pub(crate) use fields::{Fields, leading_number};
pub(crate) use request::{Series, parse_address, parse_uri};

#[derive(Clone, PartialEq, Eq)]
pub struct Body {
    /// The whole `Content-Type` value, with its parameters. Empty if the sender gave none.
    pub content_type: String,
    pub bytes: Bytes,
}

/// A body may hold an access token, so only its size is shown.
impl fmt::Debug for Body {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Body({}, {} bytes)", self.content_type, self.bytes.len())
    }
}

/// 64 unpredictable bits, for tags, Call-IDs and client nonces (RFC 3261 19.3).
pub(crate) fn random_token() -> String {
    sipx_transport::new_branch().split_off(sipx_sip::headers::BRANCH_MAGIC_COOKIE.len())
}

/// Fails if the name is not a token, or the value holds CR, LF or NUL.
pub(crate) fn push_header(
    headers: &mut Headers,
    name: HeaderName,
    value: impl Into<Bytes>,
) -> Result<(), String> {
    let header = Header::build(name.clone(), value)
        .map_err(|error| format!("the header {:?} is invalid: {error}", name.to_string()))?;
    headers.push(header);
    Ok(())
}

/// Adds the application's headers, none of which may be one that identifies or frames the message.
fn push_application_headers(
    headers: &mut Headers,
    extra: &[(String, String)],
) -> Result<(), String> {
    use HeaderName::{CSeq, CallId, ContentLength, ContentType, From, MaxForwards, To, Via};
    for (name, value) in extra {
        let name = header_name(name);
        if matches!(
            name,
            Via | From | To | CallId | CSeq | MaxForwards | ContentType | ContentLength
        ) {
            return Err(format!("the header {name} is set by the user agent"));
        }
        push_header(headers, name, value.clone())?;
    }
    Ok(())
}

/// Makes `value` the only one with this name.
fn replace_header(headers: &mut Vec<(String, String)>, name: &str, value: &str) {
    let replaced = header_name(name);
    headers.retain(|(name, _)| header_name(name) != replaced);
    headers.push((name.to_owned(), value.to_owned()));
}

/// Letter case and compact forms make no difference (RFC 3261 7.3.3).
fn header_name(name: &str) -> HeaderName {
    HeaderName::parse(&Bytes::copy_from_slice(name.as_bytes()))
}
