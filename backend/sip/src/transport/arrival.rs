//! A message as it came, kept so that a tap can be shown it.

use std::time::SystemTime;

use bytes::Bytes;
use sipx_sip::Message;

use crate::limits::{MOST_FOLDED_LINES, MOST_HEADER_BYTES, MOST_HEADERS};
use crate::tap::Ends;
use crate::{Direction, Packet, Reply, Tap};

pub(crate) struct Arrival {
    pub(crate) message: Message,
    /// A message that is past a limit arrives without its body.
    pub(crate) excess: Option<Excess>,
    pub(super) ends: Ends,
    at: SystemTime,
    bytes: Bytes,
}

/// The limit that a message on a connection is past. Each text completes "The message has …".
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Excess {
    #[error("a body of {length} bytes, and the limit is {most}")]
    Body { length: usize, most: usize },
    #[error(
        "more than {MOST_HEADERS} headers, or one of more than {MOST_HEADER_BYTES} bytes or \
         {MOST_FOLDED_LINES} continuation lines"
    )]
    Headers,
}

impl Arrival {
    pub(super) fn new(message: Message, ends: Ends, bytes: Bytes) -> Box<Self> {
        Box::new(Self { message, excess: None, ends, at: SystemTime::now(), bytes })
    }

    pub(crate) fn packet(&self) -> Packet {
        self.ends.packet(self.at, Direction::Received, self.bytes.clone())
    }

    pub(super) fn show(&self, tap: Option<&Tap>) {
        if let Some(tap) = tap {
            tap.show(self.packet());
        }
    }

    pub(super) fn is_final_response(&self) -> bool {
        self.message.as_response().is_some_and(|response| response.status.is_final())
    }
}

impl Excess {
    /// The answer to a request with this excess (RFC 3261 21.4.11, 21.5.7).
    pub(crate) fn refusal(self) -> Reply {
        let status = match self {
            Self::Body { .. } => 413,
            Self::Headers => 513,
        };
        Reply::new(status).warning(&format!("The message has {self}."))
    }
}
