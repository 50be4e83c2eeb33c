//! Shows the application what passes: the datagrams for a capture, and the voice for its record.

use std::{fmt, net::SocketAddr, sync::Arc};

use crate::{Channel, Passage, TalkerLocation};

/// Follows the talk bursts of one call.
pub trait Observer: Send + Sync {
    /// Takes the next step. It is called on the media threads, so it must not block.
    fn observe(&self, passage: Passage);

    /// Takes a talker's location, on the same threads.
    fn locate(&self, _: TalkerLocation) {}
}

/// One datagram that a call has sent or received.
#[derive(Debug)]
pub struct Packet<'a> {
    pub channel: Channel,
    pub is_sent: bool,
    pub local: SocketAddr,
    pub remote: SocketAddr,
    pub bytes: &'a [u8],
}

/// A function that is called on the media threads, so it must not block.
#[derive(Clone)]
pub struct Tap(pub(super) Arc<dyn Fn(Packet) + Send + Sync>);

impl Tap {
    pub fn new(observe: impl Fn(Packet) + Send + Sync + 'static) -> Self {
        Self(Arc::new(observe))
    }
}

impl fmt::Debug for Tap {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("Tap")
    }
}
