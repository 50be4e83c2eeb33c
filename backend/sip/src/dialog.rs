//! A dialog (RFC 3261 12): where its later requests go, and the order of those that come.

use serde::{Deserialize, Serialize};
use sipx_sip::Address;

use crate::message::{leading_number, parse_address, parse_uri};
use crate::{Incoming, Method, Request, Response};

/// Our half of the dialog's name, which is known before the first request leaves.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct DialogKey {
    pub(crate) call_id: String,
    pub(crate) local_tag: String,
}

/// The remote half. The local one is the [`Series`](crate::message::Series) that it is sent in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Dialog {
    pub(crate) remote_tag: Option<String>,
    /// The nearest proxy first.
    pub(crate) route_set: Vec<String>,
    remote_uri: String,
    remote_target: String,
    remote_sequence: Option<u32>,
}

impl DialogKey {
    pub(crate) fn of(request: &Incoming) -> Option<Self> {
        let call_id = request.header("Call-ID")?.to_owned();
        Some(Self { call_id, local_tag: tag(request.header("To"))? })
    }
}

impl Dialog {
    /// RFC 3261 12.1.2. `remote_uri` is where the first request went.
    pub(crate) fn from_response(remote_uri: &str, response: &Response) -> Self {
        let mut dialog =
            Self::new(remote_uri, response.header("To"), response.headers("Record-Route"));
        dialog.route_set.reverse();
        dialog.refresh_target(response.header("Contact"));
        dialog
    }

    /// RFC 3261 12.1.1.
    pub(crate) fn from_request(remote_uri: &str, request: &Incoming) -> Self {
        let mut dialog =
            Self::new(remote_uri, request.header("From"), request.headers("Record-Route"));
        dialog.refresh_target(request.header("Contact"));
        dialog
    }

    /// RFC 3261 12.2.1.1.
    pub(crate) fn request(&self, method: Method) -> Request {
        let mut route = self.route_set.clone();
        let mut uri = self.remote_target.clone();
        // A strict router wants to find itself in the Request-URI.
        if let Some(first) = route.first().and_then(|hop| parse_address(hop)).filter(is_strict) {
            route.remove(0);
            route.push(format!("<{uri}>"));
            uri = first.uri.to_string();
        }
        Request::new(method, &uri)
            .to(&self.remote_uri)
            .within_dialog(self.remote_tag.clone(), route)
    }

    /// Whether the request, which has our [`DialogKey`], is not from another fork.
    pub(crate) fn owns(&self, request: &Incoming) -> bool {
        tag(request.header("From")) == self.remote_tag
    }

    /// Notes a request, and says whether it is newer than all before it (RFC 3261 12.2.2).
    pub(crate) fn advance_to(&mut self, request: &Incoming) -> bool {
        let is_newest = sequence(request) > self.remote_sequence;
        if is_newest {
            self.remote_sequence = sequence(request);
        }
        is_newest
    }

    pub(crate) fn refresh_target(&mut self, contact: Option<&str>) {
        let target = contact.and_then(parse_address).map(|address| address.uri.to_string());
        if let Some(target) = target.filter(|target| parse_uri(target).is_ok()) {
            self.remote_target = target;
        }
    }

    fn new<'a>(uri: &str, remote: Option<&str>, route: impl Iterator<Item = &'a str>) -> Self {
        Self {
            remote_tag: tag(remote),
            route_set: route.filter(|hop| !hop.is_empty()).map(str::to_owned).collect(),
            remote_uri: uri.to_owned(),
            remote_target: uri.to_owned(),
            remote_sequence: None,
        }
    }
}

pub(crate) fn sequence(request: &Incoming) -> Option<u32> {
    request.header("CSeq").and_then(leading_number)
}

pub(crate) fn tag(address: Option<&str>) -> Option<String> {
    Some(String::from_utf8_lossy(parse_address(address?)?.tag()?).into_owned())
}

fn is_strict(hop: &Address) -> bool {
    !hop.uri.params().into_iter().flatten().any(|parameter| parameter.has_name("lr"))
}
