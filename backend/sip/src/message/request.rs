//! A request that we send.

use std::fmt;
use std::sync::atomic::{AtomicU32, Ordering};

use bytes::Bytes;
use sipx_sip::{Address, HeaderName, Uri};

use super::{
    Body, Method, header_name, push_application_headers, push_header, random_token, replace_header,
};
use crate::Tap;
use crate::dialog::DialogKey;

/// Nothing is checked until it is sent; a fault then gives [`crate::SendError::NotSent`].
#[derive(Clone)]
pub struct Request {
    pub(crate) method: Method,
    pub(crate) uri: String,
    /// The Request-URI, unless set.
    pub(crate) to: Option<String>,
    pub(crate) to_tag: Option<String>,
    /// It takes the place of the Service-Route.
    pub(crate) dialog_route: Option<Vec<String>>,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: Option<Body>,
    /// The next of its series, unless set.
    pub(crate) sequence: Option<u32>,
    pub(crate) tap: Option<Tap>,
}

/// What successive requests share: a request and its answers to challenges, or a registration
/// and its refreshes (RFC 3261 8.1.3.5, 10.2).
pub(crate) struct Series {
    from_uri: String,
    key: DialogKey,
    next_sequence: AtomicU32,
}

impl Request {
    pub fn new(method: Method, uri: &str) -> Self {
        Self {
            method,
            uri: uri.to_owned(),
            to: None,
            to_tag: None,
            dialog_route: None,
            headers: Vec::new(),
            body: None,
            sequence: None,
            tap: None,
        }
    }

    /// Adds a line. Via, From, To, Call-ID, CSeq, Max-Forwards, Content-Type and Content-Length
    /// belong to the user agent.
    #[must_use]
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }

    #[must_use]
    pub fn body(mut self, body: Body) -> Self {
        self.body = Some(body);
        self
    }

    /// Puts a URI other than the Request-URI into `To`.
    #[must_use]
    pub fn to(mut self, uri: &str) -> Self {
        self.to = Some(uri.to_owned());
        self
    }

    /// Shows `tap` every message of the exchange, and for an INVITE of the dialog that follows.
    #[must_use]
    pub fn tap(mut self, tap: Tap) -> Self {
        self.tap = Some(tap);
        self
    }

    pub(crate) fn to_uri(&self) -> &str {
        self.to.as_ref().unwrap_or(&self.uri)
    }

    pub(crate) fn first(&self, name: &str) -> Option<&str> {
        let wanted = header_name(name);
        let found = self.headers.iter().find(|(name, _)| header_name(name) == wanted);
        found.map(|(_, value)| value.as_str())
    }

    pub(crate) fn replacing(mut self, name: &str, value: &str) -> Self {
        replace_header(&mut self.headers, name, value);
        self
    }

    pub(crate) fn all_headers(mut self, headers: &[(String, String)]) -> Self {
        self.headers.extend_from_slice(headers);
        self
    }

    pub(crate) fn within_dialog(self, to_tag: Option<String>, route: Vec<String>) -> Self {
        Self { to_tag, dialog_route: Some(route), ..self }
    }

    /// The next request of `series`, complete but for the Via. `context` is what the sender
    /// adds: routes and credentials.
    pub(crate) fn to_wire(
        &self,
        series: &Series,
        context: Vec<(HeaderName, String)>,
    ) -> Result<sipx_sip::Request, String> {
        let name = self.method.as_str();
        if name.is_empty() || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        {
            return Err(format!("{name:?} is not a method"));
        }
        let uri = parse_uri(&self.uri)?;
        let to = match &self.to {
            Some(to) => format!("<{}>", parse_uri(to)?),
            None => format!("<{uri}>"),
        };
        let to_tag = self.to_tag.as_ref().map(|tag| format!(";tag={tag}")).unwrap_or_default();
        let sequence =
            self.sequence.unwrap_or_else(|| series.next_sequence.fetch_add(1, Ordering::Relaxed));
        let mut request =
            sipx_sip::Request::new(sipx_sip::Method::parse(&name.to_owned().into()), uri);
        let identification = [
            (HeaderName::MaxForwards, "70".to_owned()),
            (HeaderName::From, format!("<{}>;tag={}", series.from_uri, series.key.local_tag)),
            (HeaderName::To, to + &to_tag),
            (HeaderName::CallId, series.key.call_id.clone()),
            (HeaderName::CSeq, format!("{sequence} {name}")),
        ];
        for (name, value) in identification.into_iter().chain(context) {
            push_header(&mut request.headers, name, value)?;
        }
        push_application_headers(&mut request.headers, &self.headers)?;
        if let Some(body) = &self.body {
            push_header(&mut request.headers, HeaderName::ContentType, body.content_type.clone())?;
            request.set_body(body.bytes.clone());
        }
        let length = request.body().len().to_string();
        push_header(&mut request.headers, HeaderName::ContentLength, length)?;
        Ok(request)
    }
}

impl fmt::Debug for Request {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Request({} {:?})", self.method, self.uri)
    }
}

impl Series {
    pub(crate) fn new(from_uri: &str) -> Self {
        let call_id = random_token() + &random_token();
        Self::within(from_uri, DialogKey { call_id, local_tag: random_token() })
    }

    /// For a dialog that the peer began.
    pub(crate) fn within(from_uri: &str, key: DialogKey) -> Self {
        Self { from_uri: from_uri.to_owned(), key, next_sequence: AtomicU32::new(1) }
    }

    pub(crate) fn local_uri(&self) -> &str {
        &self.from_uri
    }

    pub(crate) fn starting_at(self, sequence: u32) -> Self {
        Self { next_sequence: AtomicU32::new(sequence), ..self }
    }

    pub(crate) fn dialog_key(&self) -> &DialogKey {
        &self.key
    }

    pub(crate) fn with_call_id_suffix(mut self, suffix: &str) -> Self {
        self.key.call_id.push_str(suffix);
        self
    }
}

/// The value of a header such as `To`, `Contact` or `Record-Route`.
pub(crate) fn parse_address(value: &str) -> Option<Address> {
    Address::parse(value.as_bytes(), "address").ok()
}

/// A URI fit for the request line and for `To` (RFC 3261 19.1.1).
pub(crate) fn parse_uri(text: &str) -> Result<Uri, String> {
    match Uri::parse(Bytes::copy_from_slice(text.as_bytes())) {
        Ok(uri) if uri.has_headers() => Err(format!("the URI {text:?} may not carry headers")),
        Ok(uri) => Ok(uri),
        Err(error) => Err(format!("{text:?} is not a valid URI: {error}")),
    }
}
