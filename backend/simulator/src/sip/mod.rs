//! SIP itself, with nothing of MCPTT and no socket or clock.

mod answers;
mod client;
mod dialog;
mod digest;
mod endpoint;
mod framing;
mod identity;
mod message;
pub(crate) mod multipart;
mod session_timer;
pub(crate) mod syntax;

use std::{fmt, net::SocketAddr, time::Duration};

pub(crate) use dialog::Dialog;
pub(crate) use digest::{Authenticator, Verdict};
pub(crate) use endpoint::{Ending, Endpoint, Event, Incoming};
pub(crate) use framing::{Frame, Framer, MAX_MESSAGE_BYTES, PING, PONG};
pub(crate) use identity::Identity;
#[cfg(test)]
pub(crate) use message::Message;
pub(crate) use message::{Headers, Request, Response, Status};
pub(crate) use session_timer::SessionTimer;

/// The path between the simulator and one peer: a TCP connection, or a pair of UDP addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flow {
    pub transport: Transport,
    /// The simulator's address as the peer reaches it.
    pub local: SocketAddr,
    pub peer: SocketAddr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Transport {
    Udp,
    Tcp,
}

/// One message to send.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transmit {
    pub flow: Flow,
    pub bytes: Vec<u8>,
}

impl Flow {
    /// A URI that leads back to the simulator over this flow's transport.
    pub(crate) fn local_uri(&self, user: &str) -> String {
        match self.transport {
            Transport::Udp => format!("sip:{user}@{}", self.local),
            Transport::Tcp => format!("sip:{user}@{};transport=tcp", self.local),
        }
    }
}

impl fmt::Display for Transport {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Udp => "UDP",
            Self::Tcp => "TCP",
        })
    }
}

/// Makes tags, branches, Call-IDs and nonces: the same ones for the same seed.
pub(crate) struct Tokens(fastrand::Rng);

impl Tokens {
    pub(crate) fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub(crate) fn fork(&mut self) -> Self {
        Self(self.0.fork())
    }

    pub(crate) fn next(&mut self) -> String {
        format!("{:016x}", self.0.u64(..))
    }

    pub(crate) fn next_number(&mut self) -> u32 {
        self.0.u32(..)
    }
}

const T1: Duration = Duration::from_millis(500);
const T2: Duration = Duration::from_secs(4);

/// RFC 3261 17: 64 times T1, the length of timers B, F and J, and the least for timer D.
const TRANSACTION_LIFETIME: Duration = Duration::from_secs(32);
