//! The final response to a request of ours.

use std::fmt;
use std::time::Duration;

use super::Body;
use super::fields::{Fields, leading_number};

#[derive(Clone)]
pub struct Response {
    status: u16,
    reason: String,
    fields: Fields,
}

impl Response {
    pub fn status(&self) -> u16 {
        self.status
    }

    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The first line with this name, in any letter case, long or compact.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.fields.first(name)
    }

    /// Every value with this name. A list such as `Warning` is split at its commas.
    pub fn headers<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.fields.all(name)
    }

    pub fn body(&self) -> Option<&Body> {
        self.fields.body.as_ref()
    }

    pub fn retry_after(&self) -> Option<Duration> {
        self.seconds("Retry-After").map(|seconds| Duration::from_secs(seconds.into()))
    }

    pub(crate) fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// Whether this failure tells of the network's trouble, and not of a decision about us.
    /// Kamailio answers 477 or 478 when it cannot reach the next hop.
    pub(crate) fn is_passing_failure(&self) -> bool {
        self.retry_after().is_some()
            || matches!(self.status, 408 | 477 | 478 | 480 | 500 | 502..=504)
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.headers("Warning").map(str::to_owned).collect()
    }

    pub(crate) fn seconds(&self, name: &str) -> Option<u32> {
        self.header(name).and_then(leading_number)
    }

    pub(crate) fn from_wire(response: &sipx_sip::Response) -> Self {
        Self {
            status: response.status.code(),
            reason: String::from_utf8_lossy(&response.reason).into_owned(),
            fields: Fields::new(&response.headers, response.body()),
        }
    }

    #[cfg(test)]
    pub(crate) fn example(status: u16, headers: &[&str]) -> Self {
        let lines: String = headers.iter().map(|line| format!("{line}\r\n")).collect();
        let text = format!("SIP/2.0 {status} Reason\r\n{lines}\r\n");
        let message = sipx_sip::parse_datagram(text.into(), &Default::default()).unwrap();
        Self::from_wire(message.as_response().unwrap())
    }
}

/// The status and the reason, with the server's control characters kept out of logs.
impl fmt::Display for Response {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.status, self.reason.replace(char::is_control, " "))
    }
}

impl fmt::Debug for Response {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Response({self})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compact_folded_and_repeated_headers_read_alike() {
        let response = Response::example(
            403,
            &[
                r#"WARNING: 399 a "157 no, \"never\", sorry",  399 b "2""#,
                "Warning: 399 c\r\n\t\"3\"",
                "m: <sip:a,b@x>, <sip:c@x>",
                r#"WWW-Authenticate: Digest realm="r", nonce="n""#,
            ],
        );
        let all = |name| response.headers(name).collect::<Vec<_>>();
        assert_eq!(
            all("warning"),
            [r#"399 a "157 no, \"never\", sorry""#, r#"399 b "2""#, r#"399 c "3""#]
        );
        assert_eq!(all("Contact"), ["<sip:a,b@x>", "<sip:c@x>"]);
        assert_eq!(all("WWW-Authenticate").len(), 1);
    }

    #[test]
    fn retry_after_takes_comments_and_huge_numbers() {
        let read =
            |value| Response::example(503, &[&format!("Retry-After: {value}")]).retry_after();
        assert_eq!(read("120 (busy);duration=60"), Some(Duration::from_secs(120)));
        assert_eq!(read("99999999999999999999"), Some(Duration::from_secs(u32::MAX.into())));
        assert_eq!(read("soon"), None);
    }
}
