//! The life of a request, from its submission to its outcome (TS 24.379 10.1.5.2.1, 11.1.7.2.1).
//!
//! Events and the time go in through `handle_*`, and [`Action`]s come out. An outcome carries no
//! request ID, so one request at a time is in flight per dispatcher, kind, remote user and target.
//!
//! `M` is whatever the caller needs in order to send a request. It is handed back at most once,
//! after the request's record is committed: that is why nothing is sent twice, or unrecorded.

mod attempts;
mod calls;
mod change;
mod matching;
mod positions;
#[cfg(test)]
mod tests;

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use shared::{Cause, Request, RequestId, State, Step};

use self::{
    attempts::{Attempt, Attempts, Wire},
    change::{Change, Report},
    matching::AwaitedCalls,
};
pub use self::{
    calls::CallNews,
    matching::{ConfirmedCancel, Unmatched},
};
use crate::{Moment, rejection_cause};

/// How long after a request became `unknown` an outcome still settles it.
pub const LATE_OUTCOME_WINDOW: Duration = Duration::from_secs(600);
/// A request whose record is not committed within this time is never sent: a microphone must not
/// open after the dispatcher has turned to something else.
pub const COMMIT_DEADLINE: Duration = Duration::from_secs(5);
/// The limit on requests that are in flight, or that a late outcome could still settle.
pub const MAX_OPEN_REQUESTS: usize = 200_000;

pub struct Procedure<M> {
    outcome_timeout: Duration,
    attempts: Attempts<M>,
    awaited_calls: AwaitedCalls,
    actions: VecDeque<Action<M>>,
}

#[derive(Debug)]
pub enum Action<M> {
    /// Store this, then call `handle_committed` or `handle_commit_failed`.
    Record(Box<Record>),
    /// Verify the remote user's affiliation, then call `handle_checked`.
    Check(RequestId, M),
    /// Send the MESSAGE, then call `handle_delivery`.
    Send(RequestId, M),
}

/// A request as it now stands, and the step that brought it there.
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    pub request: Request,
    pub step: Step,
}

/// What became of a MESSAGE.
#[derive(Debug, Clone, PartialEq)]
pub enum Delivery {
    Answered {
        status: u16,
        warning: Option<u16>,
    },
    /// The MESSAGE certainly never left, for this reason.
    NotSent(String),
    /// No response came in time. The MESSAGE may have arrived.
    Unanswered,
    /// The connection broke before a response came. The MESSAGE may have arrived.
    ConnectionBroke,
    /// The request is a call, which the desk has placed. News of that call settles it.
    Placed,
}

/// Why a request cannot be taken now. Nothing is recorded.
#[derive(Debug, Clone, PartialEq)]
pub enum Busy {
    InFlight(Box<Request>),
    Full,
}

impl<M> Procedure<M> {
    pub fn new(outcome_timeout: Duration) -> Self {
        let (attempts, awaited_calls, actions) = Default::default();
        Self { outcome_timeout, attempts, awaited_calls, actions }
    }

    /// Takes a new request, whose revision is 0. `now` is when the dispatcher posted it.
    pub fn submit(&mut self, now: Moment, request: Request, message: M) -> Result<(), Busy> {
        let same = |other: &&Attempt<M>| {
            other.request.target == request.target && other.request.state.is_in_flight()
        };
        if let Some(other) = self.attempts.alike(&request).find(same) {
            return Err(Busy::InFlight(Box::new(other.request.clone())));
        }
        if self.attempts.len() >= MAX_OPEN_REQUESTS {
            return Err(Busy::Full);
        }
        let change = if request.verify_affiliation { Change::Checking } else { Change::Sending };
        let id = request.id;
        self.attempts.insert(Attempt::new(now.instant, request, Wire::Held(message)));
        self.attempts.set_deadline(id, Some(now.instant + COMMIT_DEADLINE));
        self.apply(now, id, change);
        Ok(())
    }

    /// Records a new request that may not be sent.
    pub fn submit_refused(&mut self, now: Moment, mut request: Request, cause: Cause) {
        let step = Change::Refused(cause).apply(now.wall, &mut request);
        self.actions.push_back(Action::Record(Box::new(Record { request, step })));
    }

    /// Takes up a request that an earlier run left open, oldest first. It is never sent again.
    pub fn restore(&mut self, now: Moment, request: Request) {
        let (id, state) = (request.id, request.state);
        let updated_at = now.instant_of(request.updated_at);
        let what_is_left_of = |span: Duration| Some(updated_at + span);
        self.attempts.insert(Attempt::new(
            now.instant_of(request.created_at),
            request,
            Wire::Closed,
        ));
        match state {
            State::Checking => self.apply(now, id, Change::RestartedWhileChecking),
            State::Sending => self.apply(now, id, Change::RestartedWhileSending),
            State::Accepted => {
                self.attempts.set_deadline(id, what_is_left_of(self.outcome_timeout))
            }
            State::Unknown => self.attempts.set_deadline(id, what_is_left_of(LATE_OUTCOME_WINDOW)),
            State::Succeeded | State::Failed | State::Rejected | State::Refused => {
                self.attempts.remove(id);
            }
        }
    }

    /// Takes note that every record of this request so far is durable, so that it can go on.
    pub fn handle_committed(&mut self, now: Moment, id: RequestId) {
        let Some(attempt) = self.attempts.get_mut(id) else { return };
        attempt.is_stored = true;
        if attempt.is_held_past(now.instant) {
            self.apply(now, id, Change::NotRecorded);
        } else if attempt.request.state == State::Checking {
            let check = attempt.wire.release(Wire::Checking).map(|held| Action::Check(id, held));
            self.actions.extend(check);
            self.attempts.set_deadline(id, None);
        } else if let Some(message) = attempt.wire.release(Wire::AwaitingResponse) {
            self.attempts.set_deadline(id, Some(now.instant + self.outcome_timeout));
            self.actions.push_back(Action::Send(id, message));
        }
    }

    /// Handles a failed commit. A request that has not left never will: storage may come back
    /// minutes later, when nobody expects the microphone to open. One that was never stored is
    /// forgotten.
    pub fn handle_commit_failed(&mut self, now: Moment, id: RequestId) {
        match self.attempts.get_mut(id) {
            Some(attempt) if matches!(attempt.wire, Wire::Held(_)) && !attempt.is_stored => {
                self.attempts.remove(id);
            }
            Some(attempt) if matches!(attempt.wire, Wire::Held(_)) => {
                self.apply(now, id, Change::NotRecorded);
            }
            _ => {}
        }
    }

    /// Handles a commit that may or may not be stored, so even a new request is closed in storage.
    pub fn handle_commit_in_doubt(&mut self, now: Moment, id: RequestId) {
        if let Some(attempt) = self.attempts.get_mut(id) {
            attempt.is_stored = true;
        }
        self.handle_commit_failed(now, id);
    }

    /// Adds a line of the affiliation check to the timeline.
    pub fn handle_check_step(
        &mut self,
        now: Moment,
        id: RequestId,
        code: &'static str,
        message: String,
    ) {
        if self.attempts.get(id).is_some_and(|attempt| matches!(attempt.wire, Wire::Checking)) {
            self.apply(now, id, Change::Noted { code, message });
        }
    }

    pub fn handle_checked(&mut self, now: Moment, id: RequestId, result: Result<M, Cause>) {
        let checking = |attempt: &&mut Attempt<M>| matches!(attempt.wire, Wire::Checking);
        let Some(attempt) = self.attempts.get_mut(id).filter(checking) else { return };
        match result {
            Ok(message) => {
                attempt.wire = Wire::Held(message);
                self.attempts.set_deadline(id, Some(now.instant + COMMIT_DEADLINE));
                self.apply(now, id, Change::Sending);
            }
            Err(cause) => self.apply(now, id, Change::Refused(cause)),
        }
    }

    pub fn handle_delivery(&mut self, now: Moment, id: RequestId, delivery: Delivery) {
        let awaiting = |attempt: &&mut Attempt<M>| matches!(attempt.wire, Wire::AwaitingResponse);
        let Some(attempt) = self.attempts.get_mut(id).filter(awaiting) else { return };
        attempt.wire = Wire::Closed;
        let change = match delivery {
            Delivery::Placed if attempt.is_open() => return,
            Delivery::Placed => return self.attempts.remove(id),
            Delivery::Answered { status: ..300, .. } => Change::Delivered,
            // RFC 3261 21.4.9, 21.5.5: a proxy gave up waiting. The MESSAGE may have arrived.
            Delivery::Answered { status: status @ (408 | 504), warning } => {
                Change::TimedOutOnTheWay { status, warning }
            }
            Delivery::Answered { status, warning } => {
                Change::Rejected(rejection_cause(&attempt.request, status, warning))
            }
            Delivery::NotSent(reason) => Change::NotSent(reason),
            Delivery::Unanswered => Change::Unanswered,
            Delivery::ConnectionBroke => Change::ConnectionBroke,
        };

        if matches!(change, Change::Rejected(_) | Change::NotSent(_)) {
            // The MESSAGE never reached the radio, so an early outcome was another attempt's.
            let early_outcome = Change::outcome_of(&attempt.request);
            let request = attempt.request.clone();
            self.apply(now, id, change);
            if let Some(outcome) = early_outcome {
                self.pass_to_earlier_attempt(now, &request, outcome);
            }
        } else if attempt.request.state == State::Sending {
            self.apply(now, id, change);
        } else if change == Change::Delivered {
            self.apply(now, id, Change::DeliveryConfirmedLate);
        } else if !attempt.is_open() {
            self.attempts.remove(id);
        }
    }

    pub fn handle_timeout(&mut self, now: Moment) {
        while let Some(attempt) = self.attempts.pop_due(now.instant) {
            let id = attempt.request.id;
            match attempt.request.state {
                _ if matches!(attempt.wire, Wire::Held(_)) => {
                    self.apply(now, id, Change::NotRecorded)
                }
                State::Sending => self.apply(now, id, Change::Unanswered),
                State::Accepted => self.apply(now, id, Change::NoOutcome(self.outcome_timeout)),
                _ => self.attempts.remove(id),
            }
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.attempts.next_deadline()
    }

    pub fn poll_action(&mut self) -> Option<Action<M>> {
        self.actions.pop_front()
    }

    /// Changes a request, records that, and forgets the request once nothing more can happen to it.
    fn apply(&mut self, now: Moment, id: RequestId, change: Change) {
        let Some(attempt) = self.attempts.get_mut(id) else { return };
        let before = attempt.request.state;
        // Where the desk did not take the call, neither the radio nor the network has failed.
        let change = match (change, &attempt.not_taken) {
            (
                Change::Reported { report: Report::NotDone, .. } | Change::NoOutcome(_),
                Some(cause),
            ) => Change::CallNotTaken(cause.clone()),
            (change, _) => change,
        };
        let step = change.apply(now.wall, &mut attempt.request);
        let request = attempt.request.clone();
        self.awaited_calls.update(now.instant, before, &request);
        if !attempt.is_open() {
            self.attempts.remove(id);
        } else if request.state == State::Unknown && before != State::Unknown {
            self.attempts.set_deadline(id, Some(now.instant + LATE_OUTCOME_WINDOW));
        } else if matches!(request.state, State::Succeeded | State::Failed) {
            // The request is settled early. It stays until the SIP response, which may undo that.
            self.attempts.set_deadline(id, None);
        }
        self.actions.push_back(Action::Record(Box::new(Record { request, step })));
    }
}
