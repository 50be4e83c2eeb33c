//! Which request an outcome settles. Nothing on the wire says, so the rules err towards none.

use shared::{AccountName, Request, RequestId};

use super::{
    Moment, Procedure,
    attempts::Parties,
    change::{Change, Report},
};
use crate::{Outcome, Verdict};

/// Why an outcome settled nothing.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Unmatched {
    #[error("An outcome from {0} matches no open request. It may be a repeat, or very late.")]
    NoRequest(String),
    #[error("An outcome from {0} names no target, and several requests could be meant.")]
    Ambiguous(String),
    #[error("An outcome from {user} says {value:?}, which is neither success nor fail.")]
    UnrecognisedValue { user: String, value: String },
}

impl Unmatched {
    pub fn code(&self) -> &'static str {
        match self {
            Self::NoRequest(_) => "no_open_request",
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
        // Newest first, and the one in flight is the newest: no other could start beside it.
        let mut candidates = self
            .attempts
            .between(&parties)
            .filter(|attempt| attempt.awaits_outcome())
            .map(|attempt| &attempt.request)
            .filter(|request| outcome.target.is_none() || request.target == outcome.target);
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

    /// Gives the outcome that had settled `disproved` to the newest attempt before it.
    pub(super) fn pass_to_earlier_attempt(
        &mut self,
        now: Moment,
        disproved: &Request,
        report: Report,
    ) {
        let earlier = self
            .attempts
            .alike(disproved)
            .filter(|attempt| attempt.awaits_outcome())
            .map(|attempt| &attempt.request)
            .find(|other| other.target == disproved.target && other.id < disproved.id)
            .map(|other| other.id);
        if let Some(id) = earlier {
            self.apply(now, id, Change::ReportPassedOn(report));
        }
    }
}
