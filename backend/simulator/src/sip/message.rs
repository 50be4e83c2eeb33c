//! Requests and responses. rsip reads and writes the head, with every header untyped. The body
//! stays bytes, because rsip would damage one that is not UTF-8.

use rsip::{Method, headers::header};

use super::{
    Identity,
    multipart::{self, Part},
    syntax,
};

pub(crate) enum Message {
    Request(Request),
    Response(Response),
}

#[derive(Clone)]
pub(crate) struct Request {
    pub(crate) method: Method,
    pub(crate) uri: String,
    pub(crate) headers: Headers,
    pub(crate) body: Vec<u8>,
}

#[derive(Clone)]
pub(crate) struct Response {
    pub(crate) code: u16,
    reason: String,
    pub(crate) headers: Headers,
    pub(crate) body: Vec<u8>,
}

#[derive(Clone, Copy)]
pub(crate) struct Status(u16, &'static str);

/// Headers in their order, with compact names written out.
#[derive(Clone, Default)]
pub(crate) struct Headers(Vec<(String, String)>);

#[derive(Debug, thiserror::Error)]
pub(crate) enum Malformed {
    #[error("the headers do not end in an empty line")]
    Unterminated,
    #[error("the start line or a header cannot be read")]
    Syntax,
    #[error("Content-Length is not a number, or promises more than there is")]
    Length,
    #[error("the message is over the size limit")]
    TooLarge,
}

impl Status {
    pub(crate) const TRYING: Self = Self(100, "Trying");
    pub(crate) const RINGING: Self = Self(180, "Ringing");
    pub(crate) const OK: Self = Self(200, "OK");
    pub(crate) const ACCEPTED: Self = Self(202, "Accepted");
    pub(crate) const MULTIPLE_CHOICES: Self = Self(300, "Multiple Choices");
    pub(crate) const BAD_REQUEST: Self = Self(400, "Bad Request");
    pub(crate) const UNAUTHORIZED: Self = Self(401, "Unauthorized");
    pub(crate) const FORBIDDEN: Self = Self(403, "Forbidden");
    pub(crate) const NOT_FOUND: Self = Self(404, "Not Found");
    pub(crate) const METHOD_NOT_ALLOWED: Self = Self(405, "Method Not Allowed");
    pub(crate) const NOT_ACCEPTABLE: Self = Self(406, "Not Acceptable");
    pub(crate) const TIMED_OUT: Self = Self(408, "Request Timeout");
    pub(crate) const CONDITION_FAILED: Self = Self(412, "Conditional Request Failed");
    pub(crate) const SESSION_TOO_SHORT: Self = Self(422, "Session Interval Too Small");
    pub(crate) const TOO_BRIEF: Self = Self(423, "Interval Too Brief");
    pub(crate) const UNAVAILABLE: Self = Self(480, "Temporarily Unavailable");
    pub(crate) const NO_SUCH_CALL: Self = Self(481, "Call/Transaction Does Not Exist");
    pub(crate) const TERMINATED: Self = Self(487, "Request Terminated");
    pub(crate) const NOT_ACCEPTABLE_HERE: Self = Self(488, "Not Acceptable Here");
    pub(crate) const BAD_EVENT: Self = Self(489, "Bad Event");
    pub(crate) const REQUEST_PENDING: Self = Self(491, "Request Pending");
    pub(crate) const SERVER_ERROR: Self = Self(500, "Server Internal Error");
    pub(crate) const NOT_IMPLEMENTED: Self = Self(501, "Not Implemented");
}

impl Message {
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Malformed> {
        let (head, rest) = syntax::split_head(bytes).ok_or(Malformed::Unterminated)?;
        let head = std::str::from_utf8(head).map_err(|_| Malformed::Syntax)?;
        let (start_line, header_lines) = head.split_once("\r\n").ok_or(Malformed::Syntax)?;
        let headers = Headers::parse(header_lines.as_bytes())?;
        let length = headers.content_length()?.unwrap_or(rest.len());
        let body = rest.get(..length).ok_or(Malformed::Length)?;

        // The Request-URI stays text: rsip's own type has no room for an IPv6 address.
        match start_line.splitn(3, ' ').collect::<Vec<_>>()[..] {
            ["SIP/2.0", code, reason] => Ok(Self::Response(Response {
                code: code.parse().map_err(|_| Malformed::Syntax)?,
                reason: reason.into(),
                headers,
                body: body.to_vec(),
            })),
            [method, uri, "SIP/2.0"] => Ok(Self::Request(Request {
                method: method.parse().map_err(|_| Malformed::Syntax)?,
                uri: uri.into(),
                headers,
                body: body.to_vec(),
            })),
            _ => Err(Malformed::Syntax),
        }
    }
}

impl Request {
    pub(crate) fn new(method: Method, uri: &str) -> Self {
        let request =
            Self { method, uri: uri.into(), headers: Headers::default(), body: Vec::new() };
        request.with("Max-Forwards", 70)
    }

    pub(crate) fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.headers.push(name, value);
        self
    }

    pub(crate) fn call_id(&self) -> &str {
        self.headers.get("Call-ID").unwrap_or_default()
    }

    /// The SIP identity that it comes from: a proxy's word before the sender's own (RFC 3325).
    pub(crate) fn sender(&self) -> Option<Identity> {
        let names = ["P-Asserted-Identity", "P-Preferred-Identity", "From"];
        names.into_iter().find_map(|name| self.headers.identity(name))
    }

    pub(crate) fn with_body(mut self, content_type: &str, body: Vec<u8>) -> Self {
        self.body = body;
        self.with("Content-Type", content_type)
    }

    /// Replaces the body. It is multipart unless there is exactly one part.
    pub(crate) fn with_parts(mut self, parts: &[Part]) -> Self {
        self.headers.0.retain(|(name, _)| !name.eq_ignore_ascii_case("Content-Type"));
        if let [only] = parts {
            return self.with_body(&only.media_type, only.content.clone());
        }
        let boundary = format!("simulated-{:016x}", fastrand::u64(..));
        let body = multipart::join(&boundary, parts);
        self.with_body(&format!("multipart/mixed;boundary={boundary}"), body)
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let head = rsip::Request {
            method: self.method,
            // rsip writes a domain as it is, and so the whole URI unchanged.
            uri: rsip::Host::Domain(self.uri.as_str().into()).into(),
            version: rsip::Version::V2,
            headers: self.headers.to_rsip(self.body.len()),
            body: Vec::new(),
        };
        [head.to_string().as_bytes(), &self.body].concat()
    }
}

impl Response {
    pub(crate) fn new(Status(code, reason): Status) -> Self {
        Self { code, reason: reason.into(), headers: Headers::default(), body: Vec::new() }
    }

    /// The same verdict, to pass on to whoever caused the request.
    pub(crate) fn relayed(&self) -> Self {
        let reason = self.reason.replace(char::is_control, " ");
        let mut relayed = Self { code: self.code, reason, ..Self::new(Status::OK) };
        relayed.headers.copy_from(&self.headers, &["Warning", "Retry-After"]);
        relayed
    }

    pub(crate) fn with_body(mut self, content_type: &str, body: Vec<u8>) -> Self {
        self.body = body;
        self.with("Content-Type", content_type)
    }

    pub(crate) fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.headers.push(name, value);
        self
    }

    pub(crate) fn is_success(&self) -> bool {
        (200..300).contains(&self.code)
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let head = rsip::Response {
            status_code: rsip::StatusCode::Other(self.code, self.reason.clone()),
            version: rsip::Version::V2,
            headers: self.headers.to_rsip(self.body.len()),
            body: Vec::new(),
        };
        [head.to_string().as_bytes(), &self.body].concat()
    }
}

impl Headers {
    pub(crate) fn parse(lines: &[u8]) -> Result<Self, Malformed> {
        let lines = std::str::from_utf8(lines).map_err(|_| Malformed::Syntax)?;
        let unfolded = lines.replace("\r\n ", " ").replace("\r\n\t", " ");
        let mut headers = Self::default();
        for line in unfolded.split("\r\n").filter(|line| !line.is_empty()) {
            // Values are echoed in responses, where a lone CR or LF could start a header.
            if line.contains(['\r', '\n']) {
                return Err(Malformed::Syntax);
            }
            // RFC 3261 7.3.1 allows white space before the colon, and rsip does not.
            let (name, value) = line.split_once(':').ok_or(Malformed::Syntax)?;
            let line = format!("{}:{value}", name.trim_end());
            let (_, header) =
                header::Tokenizer::tokenize(line.as_bytes()).map_err(|_| Malformed::Syntax)?;
            let [name, value] = [header.name, header.value].map(String::from_utf8_lossy);
            headers.push(full_name(&name), value.trim());
        }
        Ok(headers)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    /// The value of each line with this name.
    pub(crate) fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.0
            .iter()
            .filter(move |(key, _)| key.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.as_str())
    }

    /// The items of a list header, whether they share a line or not (RFC 3261 7.3.1).
    pub(crate) fn list<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.all(name).flat_map(|line| syntax::split(line, ','))
    }

    pub(crate) fn identity(&self, name: &str) -> Option<Identity> {
        let named = self.list(name).filter_map(|it| Identity::parse(syntax::address_uri(it)));
        // RFC 3325 9.1: a `tel:` URI may stand beside the SIP URI, which is the one to route to.
        named.min_by_key(|identity| identity.host().is_empty())
    }

    /// The tag of From or To.
    pub(crate) fn tag(&self, name: &str) -> Option<&str> {
        syntax::parameter(self.get(name)?, "tag")
    }

    /// The branch of the top Via.
    pub(crate) fn branch(&self) -> Option<&str> {
        syntax::parameter(self.list("Via").next()?, "branch")
    }

    pub(crate) fn cseq(&self) -> Option<(u32, Method)> {
        let (number, method) = self.get("CSeq")?.split_once([' ', '\t'])?;
        Some((number.parse().ok()?, method.trim().parse().ok()?))
    }

    pub(crate) fn content_length(&self) -> Result<Option<usize>, Malformed> {
        let length = self.get("Content-Length").map(str::parse).transpose();
        length.map_err(|_| Malformed::Length)
    }

    pub(crate) fn push(&mut self, name: &str, value: impl ToString) {
        self.0.push((name.into(), value.to_string()));
    }

    pub(crate) fn prepend(&mut self, headers: Self) {
        self.0.splice(..0, headers.0);
    }

    pub(crate) fn copy_from(&mut self, source: &Self, names: &[&str]) {
        for name in names {
            for value in source.all(name) {
                self.push(name, value);
            }
        }
    }

    fn to_rsip(&self, content_length: usize) -> rsip::Headers {
        let length = ("Content-Length".into(), content_length.to_string());
        let headers = self.0.iter().cloned().chain([length]);
        let untyped = headers.map(|(name, value)| rsip::Header::Other(name, value));
        untyped.collect::<Vec<_>>().into()
    }
}

/// RFC 3261 7.3.3, RFC 3841, RFC 4028 and RFC 6665.
fn full_name(name: &str) -> &str {
    match name {
        "a" | "A" => "Accept-Contact",
        "c" | "C" => "Content-Type",
        "f" | "F" => "From",
        "i" | "I" => "Call-ID",
        "k" | "K" => "Supported",
        "l" | "L" => "Content-Length",
        "m" | "M" => "Contact",
        "o" | "O" => "Event",
        "t" | "T" => "To",
        "v" | "V" => "Via",
        "x" | "X" => "Session-Expires",
        _ => name,
    }
}
