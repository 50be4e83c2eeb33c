//! What a request to locate learns from the positions that reach its desk (TS 24.379 13).

use shared::{AccountName, Kind, RequestId};

use super::{
    Procedure,
    attempts::{Attempt, Parties},
    change::{Change, Report},
};
use crate::{LocationReport, Moment};

impl<M> Procedure<M> {
    /// Settles the requests that this report answers, and returns them.
    ///
    /// Any position of a user will do for the newest request about that user. A group is located by
    /// the first member's position that names the request, and a radio's lack of a position counts
    /// only where it names the request.
    pub fn handle_position(
        &mut self,
        now: Moment,
        desk: &AccountName,
        report: &LocationReport,
    ) -> Vec<RequestId> {
        let Some(user) = &report.user else { return Vec::new() };
        let has_position = report.coordinates.is_some();
        let is_answered = |it: &&Attempt<M>| {
            (it.request.kind, &it.request.dispatcher) == (Kind::Locate, desk)
                && it.awaits_outcome()
                && (has_position || it.request.remote_user == *user)
        };
        let parties =
            Parties { dispatcher: desk.clone(), kind: Kind::Locate, remote_user: user.clone() };
        let newest = self.attempts.between(&parties).next().filter(|_| has_position);
        let named = report.request.and_then(|id| self.attempts.get(id));
        let mut ids = Vec::from_iter(
            named.into_iter().chain(newest).filter(is_answered).map(|it| it.request.id),
        );
        ids.dedup();
        let report = if has_position { Report::Done } else { Report::NotDone };
        ids.iter()
            .for_each(|id| self.apply(now, *id, Change::Reported { report, has_rival: false }));
        ids
    }
}
