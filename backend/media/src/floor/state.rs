//! The floor as the dispatcher is shown it.

use std::fmt;

/// Who may talk. `Denied` and `Revoked` last until the key goes up.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum FloorState {
    /// The key alone opens the microphone.
    NoFloorControl,
    Idle,
    Requesting,
    /// Position 1 is next. A server need not tell.
    Queued {
        position: Option<u8>,
    },
    Granted,
    /// `user` is the talker's MCPTT ID, unless it is withheld. It is the network's text.
    Taken {
        user: Option<String>,
        /// The functional alias that the talker presents. It is the network's text too.
        alias: Option<String>,
        may_request: bool,
    },
    Denied(Reason),
    Revoked(Reason),
}

/// Where a talker is, as a Floor Taken has said. The numbers are coded as in TS 23.032 6.1.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TalkerLocation {
    /// The talker's MCPTT ID, unless it is withheld. It is the network's text.
    pub user: Option<String>,
    pub latitude: i32,
    pub longitude: i32,
}

/// What a call is, as its floor messages say. The discriminant is its indicator (TS 24.380 8.2.3.15).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u16)]
pub enum CallType {
    Normal = 0x8000,
    Broadcast = 0x4000,
    Emergency = 0x1000,
    ImminentPeril = 0x0800,
}

/// Why the floor was refused or lost. `Display` gives a sentence for the dispatcher.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    AnotherTalker,
    ServerError,
    Alone,
    TooSoon,
    ReceiveOnly,
    NoResources,
    QueueFull,
    TalkedTooLong,
    NoPermission,
    Preempted,
    NoAnswer,
    OnHold,
    CallChanged,
    /// The server ended the talk burst without a Floor Revoke.
    Ended,
    /// A cause that we have no words for, or none at all.
    Other(Option<u16>),
}

impl Reason {
    /// TS 24.380 8.2.6.2.
    pub(super) fn of_deny(cause: Option<u16>) -> Self {
        match cause {
            Some(1) => Self::AnotherTalker,
            Some(2) => Self::ServerError,
            Some(3) => Self::Alone,
            Some(4) => Self::TooSoon,
            Some(5) => Self::ReceiveOnly,
            Some(6) => Self::NoResources,
            Some(7) => Self::QueueFull,
            other => Self::Other(other),
        }
    }

    /// TS 24.380 8.2.10.2.
    pub(super) fn of_revoke(cause: Option<u16>) -> Self {
        match cause {
            Some(1) => Self::Alone,
            Some(2) => Self::TalkedTooLong,
            Some(3) => Self::NoPermission,
            Some(4) => Self::Preempted,
            Some(6) => Self::NoResources,
            other => Self::Other(other),
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::AnotherTalker => "Someone else is talking.",
            Self::ServerError => "The network had an error.",
            Self::Alone => "Nobody else is in the call.",
            Self::TooSoon => "Wait a moment before you talk again.",
            Self::ReceiveOnly => "You may only listen to this call.",
            Self::NoResources => "The network has no capacity left.",
            Self::QueueFull => "Too many people are waiting to talk.",
            Self::TalkedTooLong => "Your talk time ran out. Let go and press again.",
            Self::NoPermission => "You have no permission to talk.",
            Self::Preempted => "Someone with higher priority took over.",
            Self::NoAnswer => "The network did not answer.",
            Self::OnHold => "The call is on hold, or for listening only.",
            Self::CallChanged => "The call has changed. Let go and press again.",
            Self::Ended => "The network ended your turn.",
            Self::Other(None) => "The network gave no reason.",
            Self::Other(Some(cause)) => return write!(out, "The network gave cause {cause}."),
        })
    }
}
