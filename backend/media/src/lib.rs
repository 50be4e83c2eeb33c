//! Voice for MCPTT calls: SDP, RTP, AMR-WB and floor control.
//!
//! [`Ports`] turns an SDP offer or answer into a [`Session`], which talks and listens on threads
//! of its own. Under it lie a [`Negotiator`] and an [`Engine`], which have no socket and no clock.
//!
//! **No voice packet leaves unless the key is held and, where the call has floor control, the
//! floor is granted.**

mod engine;
mod error;
mod floor;
mod protection;
mod sdp;
mod settings;
mod shell;
mod voice;

use std::time::Duration;

pub use codec::{Coded, FRAME_SAMPLES, Frame};
pub use engine::{Channel, Engine, Reception, Transmit};
pub use error::{Error, SdpError};
pub use floor::{CallType, FloorState, Reason, TalkerLocation};
pub use protection::Protection;
pub use sdp::{Keying, LocalAddress, Negotiator, OfferOptions, Terms};
pub use settings::{Bitrate, Settings};
pub use shell::{Listener, Observer, Packet, PendingSession, Ports, Session, Tap};
pub use voice::{Ending, Gap, Passage, Speech, Talker};

/// How long a [`Frame`] plays for.
pub const FRAME_TIME: Duration = Duration::from_millis(20);
