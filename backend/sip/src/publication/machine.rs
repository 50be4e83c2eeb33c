//! When to publish. An event and the time go in, an action comes out.
//!
//! An MCPTT server takes an initial PUBLISH for a new login, and may end the client's calls and
//! affiliations. So one is sent only when the server has no state of ours to modify.

use std::mem;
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
    /// There is a new body.
    Replaced,
}

/// Each one ends the attempt in flight, if there is one.
#[derive(Debug, PartialEq)]
pub(super) enum Action {
    Publish { expires: u32, form: Form },
    Abandon,
}

/// The operations of RFC 3903 4.1, with the tag that each names.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Form {
    Initial,
    Refresh(String),
    Modify(String),
}

pub(super) struct Machine {
    status: Published,
    /// Of the registration, while there is one.
    generation: Option<u64>,
    /// How many initial publications the server has accepted.
    initials: u64,
    in_flight: Option<Form>,
    deadline: Option<Instant>,
    /// When the state expires unless a 200 comes first.
    lapses_at: Option<Instant>,
    /// The server's name for our state (`SIP-ETag`).
    tag: Option<String>,
    /// Whether the server may lack the present body.
    needs_body: bool,
    /// Whether the server has refused a refresh, so that each now repeats the body.
    refuses_refreshes: bool,
    expires: u32,
    was_too_brief: bool,
    backoff: Backoff,
}

impl Machine {
    pub(super) fn new(expires: u32, timers: &Timers, seed: u64) -> Self {
        Self {
            status: Published::Pending,
            generation: None,
            initials: 0,
            in_flight: None,
            deadline: None,
            lapses_at: None,
            tag: None,
            needs_body: true,
            refuses_refreshes: false,
            expires,
            was_too_brief: false,
            backoff: Backoff::new(timers.retry, timers.longest_retry, seed),
        }
    }

    pub(super) fn status(&self) -> &Published {
        &self.status
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let lapses_at = self.lapses_at.filter(|_| self.is_active());
        self.deadline.into_iter().chain(lapses_at).min()
    }

    pub(super) fn into_tag(self) -> Option<String> {
        self.tag
    }

    pub(super) fn handle(&mut self, now: Instant, event: Event) -> Option<Action> {
        match event {
            Event::Registered(generation) if self.generation != Some(generation) => {
                self.generation = Some(generation);
                self.backoff.reset();
                (self.status, self.was_too_brief) = (Published::Pending, false);
                self.publish_body()
            }
            Event::Registered(_) => None,
            Event::NotRegistered => {
                (self.generation, self.deadline, self.in_flight) = (None, None, None);
                self.status = Published::Pending;
                Some(Action::Abandon)
            }
            Event::Renew | Event::Replaced => {
                match self.status {
                    // The old body holds while the new one is on its way.
                    Published::Active { .. } if matches!(event, Event::Replaced) => {}
                    Published::Active { .. } | Published::Refused { .. } => {
                        self.status = Published::Pending;
                    }
                    // A PUBLISH is on its way already, or will be when it may.
                    Published::Pending | Published::Retrying { .. } => {
                        self.needs_body |= matches!(event, Event::Replaced);
                        return None;
                    }
                }
                self.publish_body()
            }
            Event::Deadline => {
                if self.is_active() && self.lapses_at.is_some_and(|lapse| lapse <= now) {
                    let error = "the server has not accepted the refresh in time".to_owned();
                    self.status = Published::Retrying { error };
                }
                self.deadline.is_some_and(|deadline| deadline <= now).then(|| self.publish())
            }
            Event::Finished(outcome) => match (self.in_flight.take()?, outcome) {
                (form, Ok(response)) => self.on_response(now, &form, &response),
                (_, Err(error)) => self.retry_later(now, format!("cannot publish: {error}"), None),
            },
        }
    }

    fn on_response(&mut self, now: Instant, form: &Form, response: &Response) -> Option<Action> {
        let was_too_brief = mem::take(&mut self.was_too_brief);
        match (response.status(), response.seconds("Min-Expires"), form) {
            (200..=299, ..) => return self.on_success(now, form, response),
            (423, Some(minimum), _) if minimum > self.expires && !was_too_brief => {
                (self.expires, self.was_too_brief) = (minimum, true);
            }
            _ if response.is_passing_failure() => {
                let error = format!("the server answered {response}");
                return self.retry_later(now, error, response.retry_after());
            }
            (status, _, Form::Refresh(_)) if status != 412 => self.refuses_refreshes = true,
            // RFC 3903 5: the server no longer knows the tag, or it modifies nothing.
            (status, _, Form::Refresh(_) | Form::Modify(_))
                if !matches!(status, 401 | 403 | 407 | 423) =>
            {
                (self.status, self.tag) = (Published::Pending, None);
            }
            // The refusal was of a body that has since been replaced.
            _ if self.needs_body => {}
            (status, ..) => {
                self.status = Published::Refused { status, warnings: response.warnings() };
                return None;
            }
        }
        self.publish_body()
    }

    fn on_success(&mut self, now: Instant, form: &Form, response: &Response) -> Option<Action> {
        let seconds = response.seconds("Expires").unwrap_or(self.expires);
        if seconds == 0 {
            self.tag = None;
            return self.retry_later(now, "the server granted no time".to_owned(), None);
        }
        self.initials += u64::from(*form == Form::Initial);
        self.status = Published::Active { generation: self.initials };
        // Some servers name the tag only once.
        self.tag = response.header("SIP-ETag").map(str::to_owned).or(self.tag.take());
        self.deadline = Some(now + refresh_delay(seconds));
        self.lapses_at = now.checked_add(Duration::from_secs(seconds.into()));
        self.backoff.reset();
        self.needs_body.then(|| self.publish())
    }

    /// RFC 3903 4: the answer that is on its way holds the tag for the next PUBLISH.
    fn publish_body(&mut self) -> Option<Action> {
        self.needs_body = true;
        self.in_flight.is_none().then(|| self.publish())
    }

    fn publish(&mut self) -> Action {
        let has_body = mem::take(&mut self.needs_body) || self.refuses_refreshes;
        let form = match self.tag.clone() {
            None => Form::Initial,
            Some(tag) if has_body => Form::Modify(tag),
            Some(tag) => Form::Refresh(tag),
        };
        (self.deadline, self.in_flight) = (None, Some(form.clone()));
        Action::Publish { expires: self.expires, form }
    }

    fn retry_later(
        &mut self,
        now: Instant,
        error: String,
        wait: Option<Duration>,
    ) -> Option<Action> {
        (self.status, self.needs_body) = (Published::Retrying { error }, true);
        self.deadline = Some(now + self.backoff.next_delay(wait));
        None
    }

    fn is_active(&self) -> bool {
        matches!(self.status, Published::Active { .. })
    }
}
