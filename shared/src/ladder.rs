//! A request's SIP messages as they were on the wire, without credentials and tokens.
//!
//! - `GET /requests/{id}/messages` gives all of them in one page of [`SipMessage`], oldest first.
//!   They are stored a moment after they travel, so read again while a request is fresh.
//! - `GET /requests/{id}/capture.pcap` gives the same as a file for Wireshark.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::{Timestamp, words::vocabulary};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SipMessage {
    pub at: Timestamp,
    pub direction: SipDirection,
    /// The gateway's end.
    #[cfg_attr(feature = "openapi", schema(value_type = String))]
    pub local: SocketAddr,
    #[cfg_attr(feature = "openapi", schema(value_type = String))]
    pub remote: SocketAddr,
    /// `udp`, `tcp` or `tls`.
    pub transport: String,
    /// For the arrow: `MESSAGE`, or `404 Not Found`.
    pub label: String,
    /// A request's method, or that of the request which a response answers.
    pub method: String,
    /// `None` for a request.
    pub status: Option<u16>,
    /// The same bytes went the same way before.
    pub is_retransmission: bool,
    /// The whole message. Bytes that are not UTF-8 are U+FFFD here, and intact in the capture.
    pub text: String,
    /// The XML of a body that was encrypted, as it reads when it is opened, without its access token.
    #[serde(default)]
    pub opened: Option<String>,
}

vocabulary! {
    SipDirection {
        Sent = "sent",
        Received = "received",
    }
}
