//! What a request learns from the call that it started, when that call reaches the desk.
//!
//! A private call to the requester that succeeds sends no outcome (TS 24.379 11.1.7.2.2), so it is
//! the answer that settles such a request, and likewise the record of ambient listening.

use std::time::Duration;

use shared::{
    CallId, CallState, Cause, Direction, Kind, Request, RequestId, State, Timestamp, VoiceCall,
};

use super::{Procedure, Record, change::Change};
use crate::{Moment, call::LONGEST_RING};

/// A radio whose call the desk has not taken has this long to report that. Waiting for the report
/// keeps it from being taken for the outcome of the next attempt.
const REPORT_PATIENCE: Duration = Duration::from_secs(3);

/// What has become of a call that belongs to a request.
#[derive(Debug, Clone, PartialEq)]
pub struct CallNews {
    pub request: RequestId,
    call: CallId,
    event: CallEvent,
}

#[derive(Debug, Clone, PartialEq)]
enum CallEvent {
    Ringing,
    Answered,
    /// The call ended unanswered.
    NotAnswered(Cause),
}

impl<M> Procedure<M> {
    /// Adds the news to its request. A closed request is no longer kept here, so the news is handed
    /// back for [`CallNews::note_on`].
    pub fn handle_call(&mut self, now: Moment, news: CallNews) -> Option<CallNews> {
        self.awaited_calls.forget(news.request);
        let Some(attempt) = self.attempts.get_mut(news.request) else { return Some(news) };
        attempt.request.call = Some(news.call);
        let settles = attempt.is_settled_by_call();
        let is_waiting = settles && attempt.request.state.is_in_flight();
        let (change, patience) = match &news.event {
            CallEvent::Answered if settles => (Change::CallAnswered, None),
            CallEvent::Ringing => (news.as_note(), Some(LONGEST_RING + self.outcome_timeout)),
            CallEvent::NotAnswered(cause) if settles && attempt.request.kind == Kind::Listen => {
                (Change::CallNotTaken(cause.clone()), None)
            }
            CallEvent::NotAnswered(cause) if is_waiting => {
                attempt.not_taken = Some(cause.clone());
                (news.as_note(), Some(REPORT_PATIENCE))
            }
            _ => (news.change_to(&attempt.request), None),
        };
        if let Some(patience) = patience.filter(|_| is_waiting) {
            self.attempts.set_deadline(news.request, Some(now.instant + patience));
        }
        self.apply(now, news.request, change);
        None
    }

    /// Settles a restored request by its stored call, if the last run stopped after it had stored
    /// the answer and before it had stored what the answer means for the request.
    pub fn restore_call(&mut self, now: Moment, call: &VoiceCall) {
        let attempt = call.request.and_then(|id| self.attempts.get(id));
        if let Some(attempt) = attempt.filter(|it| it.is_settled_by_call())
            && call.answered_at.is_some()
        {
            let (request, event) = (attempt.request.id, CallEvent::Answered);
            self.handle_call(now, CallNews { request, call: call.id, event });
        }
    }
}

impl CallNews {
    /// Tells what a call's request should learn from this revision, which follows the state `before`.
    pub fn of(call: &VoiceCall, before: Option<CallState>) -> Option<Self> {
        let event = match call.state {
            state if Some(state) == before => return None,
            CallState::Ringing if call.direction == Direction::Incoming => CallEvent::Ringing,
            CallState::Active => CallEvent::Answered,
            CallState::Ended | CallState::Missed if call.answered_at.is_none() => {
                CallEvent::NotAnswered(call.cause.clone()?)
            }
            _ => return None,
        };
        Some(Self { request: call.request?, call: call.id, event })
    }

    /// Adds the news to the timeline of a closed request, which is given as it is stored.
    pub fn note_on(&self, at: Timestamp, mut request: Request) -> Record {
        request.call = Some(self.call);
        let step = self.change_to(&request).apply(at, &mut request);
        Record { request, step }
    }

    /// Tells what the news does to a request that no longer waits. Where the radio's report has
    /// overtaken the news, the failure was the desk's all the same.
    fn change_to(&self, request: &Request) -> Change {
        match (&self.event, request.kind, request.state) {
            (CallEvent::NotAnswered(cause), Kind::Private, State::Failed | State::Unknown) => {
                Change::CallNotTaken(cause.clone())
            }
            _ => self.as_note(),
        }
    }

    fn as_note(&self) -> Change {
        let (code, message) = match &self.event {
            CallEvent::Ringing => ("call_ringing", "The call is ringing at the desk."),
            CallEvent::Answered => ("call_joined", "The desk is in the call."),
            CallEvent::NotAnswered(why) => ("call_not_answered", why.message.as_str()),
        };
        Change::Noted { code, message: message.to_owned() }
    }
}
