//! Dialogs (RFC 3261 12): a desk's part in a call, or its subscription.

use rsip::Method;

use super::{Headers, Request, Response, syntax};

pub(crate) struct Dialog {
    remote_target: String,
    remote_sequence: u32,
    local_sequence: u32,
    /// Route, From, To and Call-ID, as they stand in the simulator's own requests.
    headers: Headers,
}

impl Dialog {
    /// RFC 3261 12.1.2.
    pub(super) fn answered(invite: &Request, answer: &Response, local_sequence: u32) -> Self {
        let mut headers = Headers::default();
        if invite.headers.tag("To").is_some() {
            // RFC 3261 12.2.1.2: a re-INVITE does not change the route set.
            headers.copy_from(&invite.headers, &["Route"]);
        } else {
            let recorded: Vec<&str> = answer.headers.list("Record-Route").collect();
            recorded.into_iter().rev().for_each(|route| headers.push("Route", route));
        }
        headers.copy_from(&invite.headers, &["From", "Call-ID"]);
        headers.copy_from(&answer.headers, &["To"]);
        let remote_target = contact(&answer.headers).unwrap_or(&invite.uri).into();
        Self { remote_target, remote_sequence: 0, local_sequence, headers }
    }

    /// RFC 3261 12.1.1. There is none for a request without a Contact.
    pub(crate) fn accepted(request: &Request, local_tag: &str) -> Option<Self> {
        let theirs = &request.headers;
        let mut headers = Headers::default();
        for route in theirs.list("Record-Route") {
            headers.push("Route", route);
        }
        headers.push("From", format!("{};tag={local_tag}", theirs.get("To")?));
        headers.push("To", theirs.get("From")?);
        headers.copy_from(theirs, &["Call-ID"]);
        Some(Self {
            remote_target: contact(theirs)?.into(),
            remote_sequence: 0,
            local_sequence: 0,
            headers,
        })
    }

    pub(crate) fn call_id(&self) -> &str {
        self.headers.get("Call-ID").unwrap_or_default()
    }

    /// The simulator's address and tag.
    pub(crate) fn local_address(&self) -> &str {
        self.headers.get("From").unwrap_or_default()
    }

    /// Whether a request has this dialog's Call-ID and remote tag.
    pub(crate) fn has(&self, request: &Request) -> bool {
        request.headers.get("Call-ID") == Some(self.call_id())
            && request.headers.tag("From") == self.headers.tag("To")
    }

    /// RFC 3261 12.2.2: takes a request's number and Contact, unless it is out of order.
    pub(crate) fn follow(&mut self, request: &Request) -> bool {
        let sequence = request.headers.cseq().map_or(0, |(number, _)| number);
        if sequence < self.remote_sequence {
            return false;
        }
        self.remote_sequence = sequence;
        if let Some(target) = contact(&request.headers) {
            self.remote_target = target.into();
        }
        true
    }

    pub(crate) fn next_request(&mut self, method: Method) -> Request {
        self.local_sequence += 1;
        self.request(method, self.local_sequence)
    }

    pub(super) fn request(&self, method: Method, sequence: u32) -> Request {
        let mut request = Request::new(method, &self.remote_target);
        request.headers.prepend(self.headers.clone());
        request.with("CSeq", format!("{sequence} {method}"))
    }
}

fn contact(headers: &Headers) -> Option<&str> {
    headers.list("Contact").next().map(syntax::address_uri).filter(|uri| syntax::is_uri(uri))
}
