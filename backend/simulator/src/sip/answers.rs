//! Final responses to INVITEs, which are repeated until their ACK comes (RFC 3261 13.3.1.4, 17.2.1).

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use super::{Request, T1, T2, TRANSACTION_LIFETIME, Transmit};
use crate::agenda::{Agenda, Slot};

/// The Call-ID and the sequence number, which an INVITE and its ACK share.
type Key = (String, u32);

pub(super) struct Answers {
    waiting: HashMap<Key, Answer>,
    timers: Agenda<Key>,
}

pub(super) enum Overdue {
    Repeat(Transmit),
    /// No ACK came for a 2xx with this Call-ID.
    Unacknowledged(String),
}

struct Answer {
    transmit: Transmit,
    is_success: bool,
    wait: Duration,
    deadline: Instant,
    timer: Slot,
}

impl Answers {
    pub(super) fn new() -> Self {
        Self { waiting: HashMap::new(), timers: Agenda::new() }
    }

    pub(super) fn add(
        &mut self,
        now: Instant,
        invite: &Request,
        transmit: Transmit,
        is_success: bool,
    ) {
        let (timer, deadline) =
            (self.timers.add(now + T1, key(invite)), now + TRANSACTION_LIFETIME);
        let answer = Answer { transmit, is_success, wait: T1, deadline, timer };
        if let Some(former) = self.waiting.insert(key(invite), answer) {
            self.timers.cancel(former.timer);
        }
    }

    /// Whether this is the first ACK for a 2xx.
    pub(super) fn acknowledge(&mut self, ack: &Request) -> bool {
        let Some(answer) = self.waiting.remove(&key(ack)) else { return false };
        self.timers.cancel(answer.timer);
        answer.is_success
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        self.timers.next_due()
    }

    pub(super) fn pop_due(&mut self, now: Instant) -> Option<Overdue> {
        loop {
            let key = self.timers.pop_due(now)?;
            let answer = self.waiting.get_mut(&key)?;
            if now < answer.deadline {
                answer.wait = T2.min(answer.wait * 2);
                answer.timer = self.timers.add(answer.deadline.min(now + answer.wait), key);
                return Some(Overdue::Repeat(answer.transmit.clone()));
            }
            if self.waiting.remove(&key)?.is_success {
                return Some(Overdue::Unacknowledged(key.0));
            }
        }
    }
}

fn key(request: &Request) -> Key {
    (request.call_id().into(), request.headers.cseq().map_or(0, |(number, _)| number))
}
