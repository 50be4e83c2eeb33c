//! What a request learns from the call that it started, when that call reaches the desk.
//!
//! A private call to the requester that succeeds sends no outcome (TS 24.379 11.1.7.2.2), so it is
//! the answer that settles such a request.

use shared::{CallId, Kind, Request, RequestId};

use super::{Action, Moment, Procedure, Record, change::Change};

#[derive(Debug, Clone, PartialEq)]
pub enum CallNews {
    Ringing,
    Answered,
    /// With the sentence that says why.
    NotAnswered(String),
}

impl<M> Procedure<M> {
    /// `false` if the request is closed, and so no longer kept here: see [`Self::note_call`].
    pub fn handle_call(
        &mut self,
        now: Moment,
        id: RequestId,
        call: CallId,
        news: &CallNews,
    ) -> bool {
        let Some(attempt) = self.attempts.get_mut(id) else { return false };
        attempt.request.call = Some(call);
        let settles = attempt.request.kind == Kind::Private && attempt.awaits_outcome();
        let change = match news {
            CallNews::Answered if settles => Change::CallAnswered,
            _ => news.as_note(),
        };
        self.apply(now, id, change);
        true
    }

    /// For a closed request, as it is stored.
    pub fn note_call(&mut self, now: Moment, mut request: Request, call: CallId, news: &CallNews) {
        request.call = Some(call);
        let step = news.as_note().apply(now.wall, &mut request);
        self.actions.push_back(Action::Record(Box::new(Record { request, step })));
    }
}

impl CallNews {
    fn as_note(&self) -> Change {
        let (code, message) = match self {
            Self::Ringing => ("call_ringing", "The call is ringing at the desk."),
            Self::Answered => ("call_joined", "The desk is in the call."),
            Self::NotAnswered(why) => ("call_not_answered", why.as_str()),
        };
        Change::Noted { code, message: message.to_owned() }
    }
}
