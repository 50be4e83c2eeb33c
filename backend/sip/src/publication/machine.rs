//! When to publish. An event and the time go in, an action comes out.

use std::time::Duration;

use tokio::time::Instant;

use super::Published;
use crate::schedule::{Backoff, refresh_delay};
use crate::{Response, SendError, Timers};

pub(super) enum Event {
    /// With the registration's generation.
    Registered(u64),
    NotRegistered,
    Finished(Result<Response, SendError>),
    /// [`Machine::deadline`] has come.
    Deadline,
    Renew,
}

/// Each one ends the attempt in flight, if there is one.
#[derive(Debug, PartialEq)]
pub(super) enum Action {
    /// A refresh with a tag, a first publication without.
    Publish {
        expires: u32,
        tag: Option<String>,
    },
    Abandon,
}

pub(super) struct Machine {
    status: Published,
    /// Of the registration, while there is one.
    generation: Option<u64>,
    deadline: Option<Instant>,
    /// When the state expires unless a 200 comes first.
    lapses_at: Option<Instant>,
    /// The server's name for our state (`SIP-ETag`).
    tag: Option<String>,
    expires: u32,
    was_too_brief: bool,
    backoff: Backoff,
}

impl Machine {
    pub(super) fn new(expires: u32, timers: &Timers, seed: u64) -> Self {
        Self {
            status: Published::Pending,
            generation: None,
            deadline: None,
            lapses_at: None,
            tag: None,
            expires,
            was_too_brief: false,
            backoff: Backoff::new(timers.retry, timers.longest_retry, seed),
        }
    }

    pub(super) fn status(&self) -> &Published {
        &self.status
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let lapses_at = self.lapses_at.filter(|_| self.status == Published::Active);
        self.deadline.into_iter().chain(lapses_at).min()
    }

    pub(super) fn into_tag(self) -> Option<String> {
        self.tag
    }

    pub(super) fn handle(&mut self, now: Instant, event: Event) -> Option<Action> {
        match event {
            Event::Registered(generation) => {
                (self.generation.replace(generation) != Some(generation)).then(|| {
                    self.backoff.reset();
                    self.was_too_brief = false;
                    self.publish_anew()
                })
            }
            Event::NotRegistered => {
                self.generation = None;
                self.deadline = None;
                self.status = Published::Pending;
                Some(Action::Abandon)
            }
            // While pending or retrying, the body is on its way already, or will be when it may.
            Event::Renew => matches!(self.status, Published::Active | Published::Refused { .. })
                .then(|| self.publish_anew()),
            Event::Deadline => {
                let has_lapsed = self.lapses_at.is_some_and(|lapse| lapse <= now);
                if has_lapsed && self.status == Published::Active {
                    let error = "the server has not accepted the refresh in time".to_owned();
                    self.status = Published::Retrying { error };
                }
                self.deadline.is_some_and(|deadline| deadline <= now).then(|| self.publish())
            }
            Event::Finished(Ok(response)) => self.on_response(now, &response),
            Event::Finished(Err(error)) => {
                self.retry_later(now, format!("cannot publish: {error}"), None);
                None
            }
        }
    }

    fn on_response(&mut self, now: Instant, response: &Response) -> Option<Action> {
        let was_too_brief = std::mem::take(&mut self.was_too_brief);
        let retry_after = response.retry_after();
        match (response.status(), response.seconds("Min-Expires")) {
            (200..=299, _) => match response.seconds("Expires").unwrap_or(self.expires) {
                0 => self.retry_later(now, "the server granted no time".to_owned(), None),
                seconds => {
                    self.status = Published::Active;
                    self.tag = response.header("SIP-ETag").map(str::to_owned);
                    self.deadline = Some(now + refresh_delay(seconds));
                    self.lapses_at = now.checked_add(Duration::from_secs(seconds.into()));
                    self.backoff.reset();
                }
            },
            // RFC 3903 5: the server no longer knows the tag.
            (412, _) if self.tag.is_some() => return Some(self.publish_anew()),
            (423, Some(minimum)) if minimum > self.expires && !was_too_brief => {
                self.expires = minimum;
                self.was_too_brief = true;
                return Some(self.publish());
            }
            _ if response.is_passing_failure() => {
                self.retry_later(now, format!("the server answered {response}"), retry_after);
            }
            (status, _) => {
                self.status = Published::Refused { status, warnings: response.warnings() };
            }
        }
        None
    }

    fn publish_anew(&mut self) -> Action {
        self.status = Published::Pending;
        self.tag = None;
        self.publish()
    }

    fn publish(&mut self) -> Action {
        self.deadline = None;
        Action::Publish { expires: self.expires, tag: self.tag.clone() }
    }

    fn retry_later(&mut self, now: Instant, error: String, retry_after: Option<Duration>) {
        self.status = Published::Retrying { error };
        self.deadline = Some(now + self.backoff.next_delay(retry_after));
    }
}
