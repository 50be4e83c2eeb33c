//! Our response to a request.

use sipx_sip::headers::To;
use sipx_sip::{HeaderName, Headers, ResponseBuilder, StatusCode};

use super::{Body, push_application_headers, push_header, replace_header};

/// One that cannot be written (a status outside 200 to 699, a line break in a header) is logged
/// and goes out as a 500.
#[derive(Clone, Debug)]
pub struct Reply {
    status: u16,
    headers: Vec<(String, String)>,
    warnings: Vec<String>,
    body: Option<Box<Body>>,
    is_provisional: bool,
    /// In place of the transaction's.
    to_tag: Option<String>,
}

impl Reply {
    pub fn new(status: u16) -> Self {
        Self {
            status,
            headers: Vec::new(),
            warnings: Vec::new(),
            body: None,
            is_provisional: false,
            to_tag: None,
        }
    }

    #[must_use]
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Adds `Warning: 399 host "text"`. Any text is safe.
    #[must_use]
    pub fn warning(mut self, text: &str) -> Self {
        let escaped = text.replace(char::is_control, " ").replace('\\', r"\\").replace('"', "\\\"");
        self.warnings.push(escaped);
        self
    }

    pub(crate) fn provisional(status: u16) -> Self {
        Self { is_provisional: true, ..Self::new(status) }
    }

    pub(crate) fn success(headers: Vec<(String, String)>, body: Option<Body>) -> Self {
        Self { headers, body: body.map(Box::new), ..Self::new(200) }
    }

    pub(crate) fn status(&self) -> u16 {
        self.status
    }

    /// A 2xx would agree to a session that nobody looks after.
    pub(crate) fn into_refusal(self) -> Self {
        if self.status < 300 { Self::new(500) } else { self }
    }

    pub(crate) fn replacing(mut self, name: &str, value: &str) -> Self {
        replace_header(&mut self.headers, name, value);
        self
    }

    pub(crate) fn with_to_tag(self, tag: &str) -> Self {
        Self { to_tag: Some(tag.to_owned()), ..self }
    }

    /// Nothing, if the request lacks a header that every response must repeat.
    pub(crate) fn to_wire(
        &self,
        request: &sipx_sip::Request,
        to_tag: &str,
    ) -> Option<sipx_sip::Response> {
        self.build(request, to_tag)
            .or_else(|error| {
                let fallback = Self::new(500).build(request, to_tag);
                fallback.inspect(|_| {
                    tracing::error!(error, "answering 500 in place of an invalid reply")
                })
            })
            .ok()
    }

    pub(super) fn build(
        &self,
        request: &sipx_sip::Request,
        to_tag: &str,
    ) -> Result<sipx_sip::Response, String> {
        let status = StatusCode::new(self.status)
            .filter(|status| status.is_final() || self.is_provisional)
            .ok_or_else(|| format!("{} is not a final status", self.status))?;
        let mut response = ResponseBuilder::to_request(request, status, reason_phrase(self.status))
            .map_err(|error| error.to_string())?
            .build();
        let headers = &mut response.headers;
        headers.remove_all(&HeaderName::ContentLength);
        if self.status != 100 {
            add_to_tag(headers, self.to_tag.as_deref().unwrap_or(to_tag))?;
        }
        push_application_headers(headers, &self.headers)?;
        for text in &self.warnings {
            // The host that the sender knows us by; RFC 3261 20.43 allows a pseudonym otherwise.
            let host = request.uri.host().map_or_else(|| "uas".to_owned(), ToString::to_string);
            push_header(headers, HeaderName::Warning, format!("399 {host} \"{text}\""))?;
        }
        if let Some(body) = &self.body {
            push_header(headers, HeaderName::ContentType, body.content_type.clone())?;
            response.set_body(body.bytes.clone());
        }
        let length = response.body().len().to_string();
        push_header(&mut response.headers, HeaderName::ContentLength, length)?;
        Ok(response)
    }
}

/// RFC 3261 8.2.6.2: a response has a To tag, the request's or else ours.
fn add_to_tag(headers: &mut Headers, tag: &str) -> Result<(), String> {
    let untagged = matches!(headers.typed::<To>(), Some(Ok(to)) if to.tag().is_none());
    // A value that we could not write ourselves (RFC 4475 3.1.1.2 quotes a NUL) stays as it came.
    let writable = |value: &Vec<u8>| untagged && !value.contains(&0);
    let Some(mut to) = headers.value(&HeaderName::To).map(Vec::from).filter(writable) else {
        return Ok(());
    };
    to.extend_from_slice(format!(";tag={tag}").as_bytes());
    headers.remove_all(&HeaderName::To);
    push_header(headers, HeaderName::To, to)
}

fn reason_phrase(status: u16) -> &'static str {
    match status {
        100 => "Trying",
        180 => "Ringing",
        202 => "Accepted",
        200..=299 => "OK",
        300..=399 => "Redirection",
        400 => "Bad Request",
        403 => "Forbidden",
        404 => "Not Found",
        405 => "Method Not Allowed",
        413 => "Request Entity Too Large",
        415 => "Unsupported Media Type",
        420 => "Bad Extension",
        422 => "Session Interval Too Small",
        480 => "Temporarily Unavailable",
        481 => "Call/Transaction Does Not Exist",
        486 => "Busy Here",
        487 => "Request Terminated",
        488 => "Not Acceptable Here",
        489 => "Bad Event",
        491 => "Request Pending",
        500 => "Server Internal Error",
        501 => "Not Implemented",
        503 => "Service Unavailable",
        505 => "Version Not Supported",
        513 => "Message Too Large",
        603 => "Decline",
        _ => "Failure",
    }
}
