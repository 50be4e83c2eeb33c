//! A dialog that the simulator began (RFC 3261 12.1.2).

use rsip::Method;

use super::{Headers, Request, Response, syntax};

pub(crate) struct Dialog {
    remote_target: String,
    /// Route, From, To and Call-ID.
    headers: Headers,
}

impl Dialog {
    pub(crate) fn new(invite: &Request, answer: &Response) -> Self {
        let mut headers = Headers::default();
        let recorded: Vec<&str> = answer.headers.list("Record-Route").collect();
        for route in recorded.into_iter().rev() {
            headers.push("Route", route);
        }
        headers.copy_from(&invite.headers, &["From", "Call-ID"]);
        headers.copy_from(&answer.headers, &["To"]);
        let contact = answer.headers.list("Contact").map(syntax::address_uri);
        let remote_target = contact.take(1).find(|uri| syntax::is_uri(uri));
        Self { remote_target: remote_target.unwrap_or(&invite.uri).into(), headers }
    }

    pub(crate) fn call_id(&self) -> &str {
        self.headers.get("Call-ID").unwrap_or_default()
    }

    pub(crate) fn request(&self, method: Method, sequence: u32) -> Request {
        let mut request = Request::new(method, &self.remote_target);
        request.headers.prepend(self.headers.clone());
        request.with("CSeq", format!("{sequence} {method}"))
    }
}
