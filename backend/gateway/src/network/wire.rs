//! Hands what `mcptt` wrote to `sip`. Neither crate knows the other.

use mcptt::Outgoing;
use shared::SipUri;

pub(crate) fn request(method: sip::Method, to: &SipUri, outgoing: Outgoing) -> sip::Request {
    let request = sip::Request::new(method, to.as_str()).body(body(outgoing.body));
    outgoing.headers.iter().fold(request, |request, (name, value)| request.header(name, value))
}

pub(crate) fn headers(headers: Vec<(&'static str, String)>) -> Vec<(String, String)> {
    headers.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

pub(crate) fn body(body: mcptt::Body) -> sip::Body {
    sip::Body { content_type: body.content_type, bytes: body.bytes.into() }
}
