//! The one matcher: it decides which request an outcome, the answer to an alert's cancel or a call
//! belongs to. Nothing on the wire names a request, so the rules err towards none.

use std::{
    cmp::Reverse,
    collections::VecDeque,
    time::{Duration, Instant},
};

use shared::{AccountName, CallKind, Kind, McpttId, Request, RequestId, State, VoiceCall};

use super::{
    Procedure,
    attempts::{Attempt, Parties},
    change::{Change, Report},
};
use crate::{Moment, Outcome, Verdict};

/// How long after its outcome a request's call may still arrive.
const CALL_AFTER_OUTCOME: Duration = Duration::from_secs(30);
/// How long after it was made a request that has become `unknown` may still bring a call.
const CALL_AFTER_SILENCE: Duration = Duration::from_secs(600);
const MAX_AWAITED_CALLS: usize = 10_000;

/// A desk's cancel of an alert, which the server has confirmed.
#[derive(Debug, Clone, PartialEq)]
pub struct ConfirmedCancel {
    pub desk: AccountName,
    pub user: McpttId,
    /// The time of the cancel. An alert that was raised later is not the one that was meant.
    pub submitted_at: Instant,
}

/// The requests whose success has overtaken the call that it reports, oldest first.
#[derive(Default)]
pub(super) struct AwaitedCalls(VecDeque<AwaitedCall>);

struct AwaitedCall {
    request: RequestId,
    parties: Parties,
    target: Option<McpttId>,
    until: Instant,
}

/// Why an outcome settled nothing.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Unmatched {
    #[error("An outcome from {0} matches no open request. It may be a repeat, or very late.")]
    NoRequest(String),
    #[error("An outcome from {0} names no target, and several requests could be meant.")]
    Ambiguous(String),
    #[error("An outcome from {user} says {value:?}, which is neither success nor fail.")]
    UnrecognisedValue { user: String, value: String },
    #[error("The server answered the cancel of an alert, and it is not clear of which.")]
    NoCancel,
}

impl Unmatched {
    pub fn code(&self) -> &'static str {
        match self {
            Self::NoRequest(_) | Self::NoCancel => "no_open_request",
            Self::Ambiguous(_) => "ambiguous_outcome",
            Self::UnrecognisedValue { .. } => "unrecognised_outcome",
        }
    }
}

impl<M> Procedure<M> {
    /// Settles the request that this outcome answers, and returns its ID.
    pub fn handle_outcome(
        &mut self,
        now: Moment,
        dispatcher: &AccountName,
        outcome: &Outcome,
    ) -> Result<RequestId, Unmatched> {
        let user = || outcome.remote_user.short().to_owned();
        let report = match &outcome.verdict {
            Verdict::Success => Report::Done,
            Verdict::Fail => Report::NotDone,
            Verdict::Unrecognised(value) => {
                return Err(Unmatched::UnrecognisedValue { user: user(), value: value.clone() });
            }
        };
        let parties = Parties {
            dispatcher: dispatcher.clone(),
            kind: outcome.kind,
            remote_user: outcome.remote_user.clone(),
        };
        // A request in flight is the newest candidate, since no other could start beside it.
        let candidates = self.candidates(&parties, outcome.target.as_ref());
        let mut candidates = candidates.map(|attempt| &attempt.request);
        let newest = candidates.next().ok_or_else(|| Unmatched::NoRequest(user()))?;
        let (id, has_rival) = (newest.id, candidates.next().is_some());
        let is_ambiguous = has_rival && outcome.target != newest.target;
        drop(candidates);
        if is_ambiguous {
            return Err(Unmatched::Ambiguous(user()));
        }
        self.apply(now, id, Change::Reported { report, has_rival });
        Ok(id)
    }

    /// Settles the desk's newest open cancel for `user`. An answer that names no user settles a
    /// cancel only if all that are open are for one user.
    pub fn handle_cancel_answer(
        &mut self,
        now: Moment,
        desk: &AccountName,
        user: Option<&McpttId>,
        is_accepted: bool,
    ) -> Result<(RequestId, Option<ConfirmedCancel>), Unmatched> {
        let open = self.attempts.of_kind(desk, Kind::AlertCancel).filter(|it| it.awaits_outcome());
        let mut open: Vec<_> =
            open.filter(|it| user.is_none_or(|user| it.request.remote_user == *user)).collect();
        open.sort_by_key(|attempt| Reverse((attempt.submitted_at, attempt.request.id)));
        let Attempt { request, submitted_at, .. } = open.first().ok_or(Unmatched::NoCancel)?;
        if open.iter().any(|other| other.request.remote_user != request.remote_user) {
            return Err(Unmatched::NoCancel);
        }
        let (id, user, submitted_at) = (request.id, request.remote_user.clone(), *submitted_at);
        let report = if is_accepted { Report::Done } else { Report::NotDone };
        self.apply(now, id, Change::Reported { report, has_rival: open.len() > 1 });
        let confirmed = ConfirmedCancel { desk: desk.clone(), user, submitted_at };
        Ok((id, is_accepted.then_some(confirmed)))
    }

    /// Finds the newest request that an incoming call can be the result of. A radio need not mark
    /// such a call, so its parties and its kind are all that there is to go by. That is too little
    /// for a request that has become `unknown`: its radio may by now be calling for its own reasons.
    pub fn request_behind(&self, now: Instant, call: &VoiceCall) -> Option<RequestId> {
        let kind = match call.kind {
            _ if call.listen => return None,
            CallKind::Group => Kind::Group,
            CallKind::Private => Kind::Private,
        };
        let parties = Parties {
            dispatcher: call.dispatcher.clone(),
            kind,
            remote_user: call.caller.clone()?,
        };
        let may_have_caused = |it: &&Attempt<M>| {
            it.request.state != State::Unknown
                || call.remotely_initiated
                    && it.request.call.is_none()
                    && now < it.submitted_at + CALL_AFTER_SILENCE
        };
        // A radio that is asked to call a patched group calls the patch.
        let for_target = |target| {
            let open =
                self.candidates(&parties, target).find(may_have_caused).map(|it| it.request.id);
            let is_it = |it: &&AwaitedCall| {
                now < it.until && it.parties == parties && it.target.as_ref() == target
            };
            open.max(self.awaited_calls.0.iter().rfind(is_it).map(|it| it.request))
        };
        call.target.iter().chain(&call.patched).map(Some).filter_map(for_target).max()
    }

    /// Gives the outcome that had settled `disproved` to the newest attempt before it.
    pub(super) fn pass_to_earlier_attempt(
        &mut self,
        now: Moment,
        disproved: &Request,
        report: Report,
    ) {
        let earlier = self
            .candidates(&Parties::of(disproved), disproved.target.as_ref())
            .map(|attempt| attempt.request.id)
            .find(|id| *id < disproved.id);
        if let Some(id) = earlier {
            self.apply(now, id, Change::ReportPassedOn(report));
        }
    }

    /// Lists the requests between the parties that have left and are unsettled, newest first.
    /// Without a `target`, any will do.
    fn candidates<'a>(
        &'a self,
        parties: &Parties,
        target: Option<&'a McpttId>,
    ) -> impl Iterator<Item = &'a Attempt<M>> + use<'a, M> {
        let fits = move |request: &Request| target.is_none() || request.target.as_ref() == target;
        self.attempts.between(parties).filter(move |it| it.awaits_outcome() && fits(&it.request))
    }
}

impl AwaitedCalls {
    /// Takes note of a request that has just changed from the state `before`.
    pub(super) fn update(&mut self, now: Instant, before: State, request: &Request) {
        let is_awaited =
            request.state == State::Succeeded && request.kind.is_call() && request.call.is_none();
        if before == State::Succeeded && !is_awaited {
            self.forget(request.id);
        } else if before != State::Succeeded && is_awaited {
            while self.0.len() >= MAX_AWAITED_CALLS
                || self.0.front().is_some_and(|it| it.until <= now)
            {
                self.0.pop_front();
            }
            let (parties, target) = (Parties::of(request), request.target.clone());
            let until = now + CALL_AFTER_OUTCOME;
            self.0.push_back(AwaitedCall { request: request.id, parties, target, until });
        }
    }

    pub(super) fn forget(&mut self, request: RequestId) {
        self.0.retain(|awaited| awaited.request != request);
    }
}
