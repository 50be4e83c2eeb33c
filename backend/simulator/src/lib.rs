//! A simulated MCPTT network: a server and its radios.
//!
//! [`Simulator`] is a real SIP peer on its own sockets. All that it decides is in [`Engine`], which
//! has no socket and no clock. The crate shares no SIP, XML or multipart code with the gateway, so
//! that the two cannot share a mistake.

mod affiliation;
mod agenda;
mod body;
mod engine;
mod network;
mod radio;
mod sample;
mod server;
mod shell;
mod sip;

use std::{io, net::SocketAddr};

pub use affiliation::DeviceView;
pub use engine::Engine;
pub use network::{Desk, Group, Habit, Network, Priorities, Radio, Rights};
pub use radio::RadioView;
pub use shell::Simulator;
pub use sip::{Flow, Transmit, Transport};

/// Why the simulator could not start, or could not do as it was told.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the simulator cannot listen on {address} ({transport}): {cause}")]
    Listen { address: SocketAddr, transport: Transport, cause: io::Error },
    #[error("the simulator listens on {listen}, so it cannot reach a core at {core}")]
    UnreachableCore { listen: SocketAddr, core: SocketAddr },
    #[error("the simulated network names {0:?}, which is not a SIP URI")]
    InvalidIdentity(String),
    #[error("the simulated network lists {0} twice")]
    DuplicateIdentity(String),
    #[error("the simulated network has no desk {0}")]
    NoSuchDesk(String),
    #[error("{user} has no device {device} on the simulated network")]
    NoSuchDevice { user: String, device: usize },
}
