//! A simulated MCPTT network: a server and its radios.
//!
//! [`Simulator`] is a real SIP peer on its own sockets. All that it decides is in [`Engine`], which
//! has no socket and no clock. The crate shares no SIP, XML, SDP, RTP or floor control code with the
//! gateway, so that the two cannot share a mistake. Of a protected network's cryptography, they share
//! only the primitives that published vectors pin.

mod affiliation;
mod agenda;
mod body;
mod call;
mod engine;
mod habit;
mod media;
mod network;
mod protection;
mod radio;
mod sample;
mod server;
mod shell;
mod sip;

use std::{io, net::SocketAddr};

pub use affiliation::DeviceView;
pub use body::{Urgency, location::Position};
pub use call::{AnswerMode, CallType, CallView};
pub use engine::{Action, Engine};
pub use habit::{ServerHabit, ServerHabits};
pub use media::{Channel, Datagram, Heard, MediaPorts, strongest_frequency};
pub use network::{Alias, CallSettings, Desk, Group, Habit, Network, Priorities, Radio, Rights};
pub use protection::{Protection, ProtectionReport, Spoil};
pub use radio::{AlertView, CallBackView, RadioView, RequestKind, TextView};
pub use shell::{Control, Simulator};
pub use sip::{Flow, Transmit, Transport};

/// Why the simulator could not start, or could not do as it was told.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the simulator cannot listen on {address} ({transport}): {cause}")]
    Listen { address: SocketAddr, transport: Transport, cause: io::Error },
    #[error("the simulator listens on {listen}, so it cannot reach a core at {core}")]
    UnreachableCore { listen: SocketAddr, core: SocketAddr },
    #[error("the simulated network names {0:?}, which is not a SIP or tel: URI")]
    InvalidIdentity(String),
    #[error("the simulated network lists {0} twice")]
    DuplicateIdentity(String),
    #[error("the simulator has no habit {0:?}")]
    NoSuchHabit(String),
    #[error("the simulated network has no desk {0}")]
    NoSuchDesk(String),
    #[error("{user} has no device {device} on the simulated network")]
    NoSuchDevice { user: String, device: usize },
    #[error("the simulated network has no radio {0}")]
    NoSuchRadio(String),
    #[error("the simulated network has no group {0}")]
    NoSuchGroup(String),
    #[error("the simulated network has no functional alias {0}")]
    NoSuchAlias(String),
    #[error("the simulated network is not protected")]
    NotProtected,
    #[error("{0} is switched off")]
    SwitchedOff(String),
    #[error("{0} cannot be reached")]
    Unreachable(String),
    #[error("{radio} is not affiliated to {group}")]
    NotAffiliated { radio: String, group: String },
    #[error("{0} is for preconfigured use only")]
    PreconfiguredGroup(String),
    #[error("{0} is in no group")]
    NoSelectedGroup(String),
    #[error("a text may have at most {0} bytes")]
    TextTooLong(usize),
    #[error("{0} is in no call")]
    NotInCall(String),
    #[error("the simulated network has too many calls")]
    TooManyCalls,
    #[error("latitude {latitude} and longitude {longitude} are no place on Earth")]
    InvalidPosition { latitude: f64, longitude: f64 },
}
