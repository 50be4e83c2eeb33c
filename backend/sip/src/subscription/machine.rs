//! When to subscribe, and whether the state is current. An event and the time go in, an action
//! comes out.

use std::time::Duration;

use tokio::time::Instant;

use super::Subscribed;
use super::notification::{Reason, State};
use super::usage::News;
use crate::schedule::{Backoff, refresh_delay};
use crate::{Body, Response, Timers};

/// A refusal waits this many times as long as the longest retry: five minutes by default.
const REFUSAL_FACTOR: u32 = 10;

#[derive(Clone, Debug)]
pub(super) enum Event {
    /// With the registration's generation.
    Registered(u64),
    NotRegistered,
    /// The server has accepted new state from this identity.
    Published,
    /// The same by an initial PUBLISH, at which the server may have forgotten every subscription.
    PublishedAnew,
    /// Of the present dialog.
    News(News),
    /// [`Machine::deadline`] has come.
    Deadline,
}

#[derive(Debug, PartialEq)]
pub(super) enum Action {
    /// In a new dialog, which replaces the present one.
    Subscribe {
        expires: u32,
    },
    Refresh {
        expires: u32,
    },
    /// Drop the present dialog.
    Forget,
}

pub(super) struct Machine {
    status: Subscribed,
    phase: Phase,
    /// Of the registration, while there is one.
    generation: Option<u64>,
    expires: u32,
    backoff: Backoff,
    timers: Timers,
}

enum Phase {
    AwaitingRegistration,
    Due(Instant),
    Open(Open),
}

/// What is known of the present dialog.
struct Open {
    began: Instant,
    /// Timer N of RFC 6665 4.1.2.4, until the first NOTIFY.
    notify_by: Option<Instant>,
    /// None while a SUBSCRIBE is in flight.
    refresh_at: Option<Instant>,
    lapses_at: Option<Instant>,
    /// The earliest end that a NOTIFY has named since the latest SUBSCRIBE left.
    notified_end: Option<Instant>,
    is_accepted: bool,
    was_too_brief: bool,
    /// Whether a refusal may already be out of date.
    has_published_since: bool,
    body: Option<Body>,
}

impl Machine {
    pub(super) fn new(expires: u32, timers: &Timers, seed: u64) -> Self {
        Self {
            status: Subscribed::Pending,
            phase: Phase::AwaitingRegistration,
            generation: None,
            expires,
            backoff: Backoff::new(timers.retry, timers.longest_retry, seed),
            timers: *timers,
        }
    }

    pub(super) fn status(&self) -> &Subscribed {
        &self.status
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        match &self.phase {
            Phase::AwaitingRegistration => None,
            Phase::Due(due) => Some(*due),
            Phase::Open(open) => {
                // A server that grants no time at all still tells the state once.
                open.notify_by.or(earliest(open.refresh_at, open.lapses_at))
            }
        }
    }

    pub(super) fn handle(&mut self, now: Instant, event: Event) -> Option<Action> {
        match (event, &mut self.phase) {
            (Event::Registered(generation), _) => {
                (self.generation.replace(generation) != Some(generation)).then(|| {
                    self.backoff.reset();
                    self.status = Subscribed::Pending;
                    self.subscribe(now, false)
                })
            }
            (Event::NotRegistered, _) => {
                self.generation = None;
                self.status = Subscribed::Pending;
                self.phase = Phase::AwaitingRegistration;
                Some(Action::Forget)
            }
            (Event::PublishedAnew, Phase::Open(_)) => {
                self.status = Subscribed::Pending;
                Some(self.subscribe(now, false))
            }
            (Event::Published, Phase::Open(open)) => {
                open.has_published_since = true;
                None
            }
            (Event::Published | Event::PublishedAnew, Phase::Due(_)) => {
                matches!(self.status, Subscribed::Refused { .. })
                    .then(|| self.subscribe(now, false))
            }
            (Event::Deadline, Phase::Due(due)) if *due <= now => {
                if matches!(self.status, Subscribed::Active { .. }) {
                    self.status = Subscribed::Pending;
                }
                Some(self.subscribe(now, false))
            }
            (Event::Deadline, Phase::Open(open)) => {
                let has_come = |time: Option<Instant>| time.is_some_and(|time| time <= now);
                if has_come(open.notify_by) {
                    Some(self.retry(now, "the server did not tell the state in time", None))
                } else if has_come(open.lapses_at) {
                    Some(self.retry(now, "the subscription expired", None))
                } else {
                    open.refresh_at.take_if(|due| *due <= now)?;
                    open.notified_end = None;
                    Some(Action::Refresh { expires: self.expires })
                }
            }
            (Event::News(News::Answered(response)), _) => self.on_response(now, &response),
            (Event::News(News::Notified { state, body }), _) => self.on_notify(now, state, body),
            (Event::News(News::Lost(error)), Phase::Open(_)) => Some(self.retry(now, &error, None)),
            // Asking again soon would only bring the same bulk over the connection that all share.
            (Event::News(News::Oversized(excess)), Phase::Open(_)) => {
                let error = format!("the server's notification has {excess}");
                Some(self.rest(now, Subscribed::Retrying { error }))
            }
            _ => None,
        }
    }

    fn on_response(&mut self, now: Instant, response: &Response) -> Option<Action> {
        let Phase::Open(open) = &mut self.phase else { return None };
        if response.is_success() {
            let granted = response.seconds("Expires").unwrap_or(self.expires).min(self.expires);
            open.is_accepted = true;
            open.lapses_at = earliest(after(now, granted), open.notified_end);
            let left = open.lapses_at.map_or(granted, |end| whole_seconds(end - now));
            open.refresh_at = Some(now + refresh_delay(left.max(1)));
            return None;
        }
        Some(match (response.status(), response.seconds("Min-Expires")) {
            (423, Some(minimum)) if minimum > self.expires && !open.was_too_brief => {
                self.expires = minimum;
                self.status = Subscribed::Pending;
                self.subscribe(now, true)
            }
            // Whatever stopped a refresh, a new SUBSCRIBE finds out where we stand.
            _ if open.is_accepted || open.has_published_since || response.is_passing_failure() => {
                self.retry(now, &format!("the server answered {response}"), response.retry_after())
            }
            (status, _) => {
                self.rest(now, Subscribed::Refused { status, warnings: response.warnings() })
            }
        })
    }

    fn on_notify(
        &mut self,
        now: Instant,
        state: Option<State>,
        body: Option<Body>,
    ) -> Option<Action> {
        let Phase::Open(open) = &mut self.phase else { return None };
        open.notify_by = None;
        let last_word = body.clone();
        open.body = body.or(open.body.take());
        let active = Subscribed::Active { body: open.body.clone() };
        let (status, expires) = match state {
            Some(State::Active { expires }) => (active, expires),
            None if matches!(self.status, Subscribed::Active { .. }) => (active, None),
            None => return None,
            Some(State::Pending { expires }) => (Subscribed::Pending, expires),
            Some(State::Terminated { reason, retry_after }) => {
                let ended = "the server ended the subscription";
                let action = match reason {
                    Reason::Expired | Reason::Interrupted => self.retry(now, ended, retry_after),
                    Reason::Probation => {
                        self.retry(now, ended, retry_after.or(Some(self.timers.longest_retry)))
                    }
                    Reason::Invariant => self.rest(now, active),
                    Reason::Refused(status) => {
                        self.rest(now, Subscribed::Refused { status, warnings: Vec::new() })
                    }
                };
                if let (Subscribed::Retrying { .. }, Some(body)) = (&self.status, last_word) {
                    self.status = Subscribed::Ended { body };
                }
                return Some(action);
            }
        };
        self.status = status;
        if let Some(seconds) = expires {
            open.notified_end = earliest(open.notified_end, after(now, seconds));
            open.lapses_at = earliest(open.lapses_at, open.notified_end);
            open.refresh_at = open.refresh_at.map(|due| due.min(now + refresh_delay(seconds)));
        }
        None
    }

    fn subscribe(&mut self, now: Instant, was_too_brief: bool) -> Action {
        self.phase = Phase::Open(Open {
            began: now,
            notify_by: Some(now + self.timers.of_transactions().timeout()),
            refresh_at: None,
            lapses_at: None,
            notified_end: None,
            is_accepted: false,
            was_too_brief,
            has_published_since: false,
            body: None,
        });
        Action::Subscribe { expires: self.expires }
    }

    fn retry(&mut self, now: Instant, error: &str, retry_after: Option<Duration>) -> Action {
        // A server that ends each subscription at once does not earn quick retries.
        if matches!(&self.phase, Phase::Open(open) if now - open.began > self.timers.longest_retry)
        {
            self.backoff.reset();
        }
        self.status = Subscribed::Retrying { error: error.to_owned() };
        self.phase = Phase::Due(now + self.backoff.next_delay(retry_after));
        Action::Forget
    }

    /// The server has had its last word, but rights and groups change.
    fn rest(&mut self, now: Instant, status: Subscribed) -> Action {
        let wait = self.timers.longest_retry * REFUSAL_FACTOR;
        self.status = status;
        self.phase = Phase::Due(now + self.backoff.next_delay(Some(wait)));
        Action::Forget
    }
}

fn after(now: Instant, seconds: u32) -> Option<Instant> {
    now.checked_add(Duration::from_secs(seconds.into()))
}

fn earliest(one: Option<Instant>, other: Option<Instant>) -> Option<Instant> {
    one.into_iter().chain(other).min()
}

fn whole_seconds(time: Duration) -> u32 {
    time.as_secs().try_into().unwrap_or(u32::MAX)
}
