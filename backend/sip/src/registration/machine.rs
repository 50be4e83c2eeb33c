//! When to register. An event and the time go in, an action comes out.

use std::time::Duration;

use tokio::time::Instant;

use super::Registration;
use super::outcome::Outcome;
use crate::Timers;
use crate::schedule::{Backoff, refresh_delay};

const ASKED_SECONDS: u32 = 600;

#[derive(Clone, Debug)]
pub(super) enum Event {
    /// There is a new flow to the proxy.
    LinkUp,
    LinkDown(String),
    Finished(Outcome),
    /// [`Machine::deadline`] has come.
    Deadline,
    RegisterAgain,
    Unregister,
}

/// Each one ends the attempt in flight, if there is one.
#[derive(Debug, PartialEq)]
pub(super) enum Action {
    Register { expires: u32 },
    RemoveBinding,
    Abandon,
}

pub(super) struct Machine {
    status: Registration,
    phase: Phase,
    link: Result<(), Option<String>>,
    /// When the status stops being true unless a 200 comes first.
    lapses_at: Option<Instant>,
    /// The end of the wait that the registrar asked for.
    not_before: Option<Instant>,
    generation: u64,
    /// Whether the registrar has certainly kept our state since the last 200.
    is_continuous: bool,
    may_be_bound: bool,
    expires: u32,
    was_too_brief: bool,
    backoff: Backoff,
    patience: Duration,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    AwaitingLink,
    Due(Instant),
    InFlight,
    Stopped,
}

impl Machine {
    pub(super) fn new(timers: &Timers, seed: u64) -> Self {
        Self {
            status: Registration::Registering,
            phase: Phase::AwaitingLink,
            link: Err(None),
            lapses_at: None,
            not_before: None,
            generation: 0,
            is_continuous: false,
            may_be_bound: false,
            expires: ASKED_SECONDS,
            was_too_brief: false,
            backoff: Backoff::new(timers.retry, timers.longest_retry, seed),
            patience: timers.patience,
        }
    }

    pub(super) fn status(&self) -> &Registration {
        &self.status
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let due = match self.phase {
            Phase::Due(due) => Some(due),
            _ => None,
        };
        due.into_iter().chain(self.lapses_at).min()
    }

    pub(super) fn handle(&mut self, now: Instant, event: Event) -> Option<Action> {
        match event {
            Event::LinkUp => self.on_link_up(now),
            Event::LinkDown(error) => {
                self.link = Err(Some(error.clone()));
                (self.phase != Phase::Stopped).then(|| {
                    self.lapse(error);
                    self.phase = Phase::AwaitingLink;
                    Action::Abandon
                })
            }
            Event::Finished(outcome) => self.on_outcome(now, outcome),
            Event::Deadline => {
                if self.lapses_at.is_some_and(|lapse| lapse <= now) {
                    self.lapse(
                        "the registrar has not accepted the registration in time".to_owned(),
                    );
                }
                matches!(self.phase, Phase::Due(due) if due <= now).then(|| self.register(now))
            }
            Event::RegisterAgain => self.on_register_again(now),
            Event::Unregister => {
                self.stop("unregistered".to_owned());
                let is_bound = std::mem::take(&mut self.may_be_bound) && self.link.is_ok();
                Some(if is_bound { Action::RemoveBinding } else { Action::Abandon })
            }
        }
    }

    fn on_link_up(&mut self, now: Instant) -> Option<Action> {
        let is_first = std::mem::replace(&mut self.link, Ok(())) == Err(None);
        if self.phase == Phase::Stopped {
            return None;
        }
        if is_first {
            return Some(self.register(now));
        }
        if !matches!(self.status, Registration::Retrying { .. }) {
            self.lapse("the connection to the proxy was replaced".to_owned());
        }
        // Every identity learns of the new flow at once. The delay spreads them out.
        self.backoff.reset();
        let due = now + self.backoff.next_delay(None);
        self.phase = Phase::Due(self.not_before.map_or(due, |not_before| not_before.max(due)));
        Some(Action::Abandon)
    }

    fn on_register_again(&mut self, now: Instant) -> Option<Action> {
        self.is_continuous = false;
        if self.phase == Phase::Stopped {
            self.phase = Phase::AwaitingLink;
            self.status = match &self.link {
                Err(Some(error)) => Registration::Retrying { error: error.clone() },
                _ => Registration::Registering,
            };
        }
        let must_wait = self.not_before.is_some_and(|not_before| now < not_before)
            && matches!(self.phase, Phase::Due(_));
        (self.link.is_ok() && self.phase != Phase::InFlight && !must_wait)
            .then(|| self.register(now))
    }

    fn on_outcome(&mut self, now: Instant, outcome: Outcome) -> Option<Action> {
        let was_too_brief = std::mem::take(&mut self.was_too_brief);
        match outcome {
            Outcome::Granted { seconds, server } => {
                if !std::mem::replace(&mut self.is_continuous, true) {
                    self.generation += 1;
                }
                self.status = Registration::Registered { generation: self.generation, server };
                self.phase = Phase::Due(now + refresh_delay(seconds));
                self.lapses_at = now.checked_add(Duration::from_secs(seconds.into()));
                self.backoff.reset();
            }
            Outcome::TooBrief { minimum } => {
                self.expires = minimum;
                self.was_too_brief = true;
                if !was_too_brief {
                    return Some(self.register(now));
                }
                self.lapse("the registrar keeps raising its shortest expiry".to_owned());
                self.retry_later(now, None);
            }
            Outcome::Refused { error, retry_after } => {
                // RFC 3261 10.3: a refused refresh leaves the binding as it was, so it serves on.
                if !self.is_continuous {
                    self.lapse(error);
                }
                self.retry_later(now, retry_after);
            }
            Outcome::Unanswered(error) => {
                // The attempt was a long wait in itself, and the proxy may be back at any moment.
                self.lapse(error);
                self.backoff.reset();
                self.retry_later(now, None);
            }
            Outcome::Denied(error) => self.stop(error),
        }
        None
    }

    fn register(&mut self, now: Instant) -> Action {
        if self.status == Registration::Registering {
            self.lapses_at.get_or_insert(now + self.patience);
        }
        self.phase = Phase::InFlight;
        self.may_be_bound = true;
        Action::Register { expires: self.expires }
    }

    fn retry_later(&mut self, now: Instant, retry_after: Option<Duration>) {
        let due = now + self.backoff.next_delay(retry_after);
        self.phase = Phase::Due(due);
        self.not_before = retry_after.map(|_| due);
    }

    fn lapse(&mut self, error: String) {
        self.status = Registration::Retrying { error };
        self.is_continuous = false;
        self.lapses_at = None;
    }

    fn stop(&mut self, error: String) {
        self.status = Registration::Failed { error };
        self.phase = Phase::Stopped;
        self.is_continuous = false;
        self.lapses_at = None;
    }
}
