//! Sockets, threads and handles around the [`Engine`](crate::Engine).

mod driver;
mod ports;
mod session;
mod socket;
mod sockets;
mod tap;

pub use ports::{PendingSession, Ports};
pub use session::{Listener, Session};
pub use tap::{Observer, Packet, Tap};
