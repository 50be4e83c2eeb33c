//! Why a call cannot have voice.

use std::{io, net::IpAddr};

/// Why a session could not be set up.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The peer's SDP is of no use: answer 488.
    #[error(transparent)]
    Sdp(#[from] SdpError),
    /// Answer 503.
    #[error("every port in the media range is in use")]
    NoFreePorts,
    #[error("the media port range {0}-{1} has no room for a call: three ports, the first even")]
    RangeTooSmall(u16, u16),
    #[error("peers cannot reach media bound to {bind} at the advertised address {advertised}")]
    UnreachableAddress { bind: IpAddr, advertised: IpAddr },
    #[error("cannot open media ports on {0}: {1}")]
    Bind(IpAddr, #[source] io::Error),
    #[error("cannot start the media threads: {0}")]
    Threads(#[source] io::Error),
}

/// What is wrong with the peer's SDP. The words never quote it, so they are safe in a `Warning`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum SdpError {
    #[error("a stream's port is not a number")]
    Malformed,
    #[error("the SDP is too large")]
    TooLarge,
    #[error("the SDP has no audio stream")]
    NoAudio,
    #[error("the audio is not plain RTP/AVP, and the call has no key for SRTP")]
    UnsupportedTransport,
    #[error("the audio is not SRTP, and a protected call is never made clear")]
    NotProtected,
    #[error("the audio has no mono AMR-WB format")]
    NoAmrWb,
    #[error("the AMR-WB parameter {0} has a value that is not supported")]
    UnsupportedParameter(&'static str),
    #[error("a stream has no unicast IP address")]
    NoAddress,
    #[error("a stream's address is not of the IP version that this gateway uses for media")]
    AddressFamily,
}
