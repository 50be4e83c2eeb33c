//! A message as it came, kept so that a tap can be shown it.

use std::time::SystemTime;

use bytes::Bytes;
use sipx_sip::Message;

use crate::tap::Ends;
use crate::{Direction, Packet, Tap};

pub(crate) struct Arrival {
    pub(crate) message: Message,
    pub(super) ends: Ends,
    at: SystemTime,
    datagram: Option<Bytes>,
}

impl Arrival {
    pub(super) fn new(message: Message, ends: Ends, datagram: Option<Bytes>) -> Box<Self> {
        Box::new(Self { message, ends, at: SystemTime::now(), datagram })
    }

    /// A message from a stream is put together again. The parser keeps each line as it came.
    pub(crate) fn packet(&self) -> Packet {
        let bytes = self.datagram.clone().unwrap_or_else(|| self.message.to_bytes());
        self.ends.packet(self.at, Direction::Received, bytes)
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
