//! What a call tells of the voice that passes through it, in either direction.

use std::sync::Arc;

use codec::Coded;

/// One step of a talk burst. A call numbers its bursts, and several may be under way at once.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Passage {
    /// A frame has been sent, or has left the jitter buffer. Frames come in their order, each once.
    Voice {
        burst: u32,
        talker: Talker,
        /// What lies between the burst's last frame and this one.
        gap: Gap,
        frame: Coded,
        /// This is `false` for our own voice, and for a frame that was passed over to cut the delay.
        is_played: bool,
    },
    /// No frame was there for its turn, so a listener conceals one.
    Concealed {
        burst: u32,
    },
    Ended {
        burst: u32,
        ending: Ending,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Talker {
    Ourselves,
    /// The MCPTT ID that the floor server has named. It is the network's text.
    Named(Arc<str>),
    /// The burst is young, and its Floor Taken may yet come.
    Awaited,
    Unknown,
}

/// A number of frames that are not there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gap {
    Silence(u32),
    Loss(u32),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Finished,
    /// Our floor was revoked, we overrode the talker, or the voice stopped with the floor still taken.
    CutOff,
    /// Our part in the call ended while the voice was going on.
    Left,
}

impl Passage {
    /// Gives the frame that a listener is to play now, with its burst. Each burst needs a decoder of its own.
    pub fn to_play(&self) -> Option<(u32, Coded)> {
        match *self {
            Self::Voice { burst, frame, is_played: true, .. } => Some((burst, frame)),
            Self::Concealed { burst } => Some((burst, Coded::LOST)),
            _ => None,
        }
    }
}

impl Gap {
    pub const NONE: Self = Self::Silence(0);
}
