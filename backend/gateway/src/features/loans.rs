//! Ends mutual aid when its time is over, and takes each desk off the groups that it no longer has.

use std::time::Duration;

use mcptt::call::Command;
use shared::{AffiliationChange, CallKind, Timestamp, VoiceCall};

use super::{
    affiliation::Affiliations,
    agencies::Agencies,
    calls::Calls,
    directory::{Directory, Editor},
};
use crate::store::Store;

const INTERVAL: Duration = Duration::from_millis(500);

/// Records the end of each loan. The policy does not wait for that: it goes by the clock.
pub(crate) async fn keep_ending(store: &Store, directory: &Directory) {
    loop {
        tokio::time::sleep(INTERVAL).await;
        let Some(index) = directory.at_hand().filter(|_| store.is_writable()) else { continue };
        for id in index.loans_due(Timestamp::now()) {
            if let Err(error) = (Editor { store, by: None }).end_loans(id).await {
                tracing::warn!(%error, %id, "cannot record the end of mutual aid");
            }
        }
    }
}

/// Has each desk of an agency leave another's groups and their calls.
pub(crate) async fn keep_desks_within(
    agencies: &Agencies,
    calls: &Calls,
    affiliations: &Affiliations,
) {
    loop {
        tokio::time::sleep(INTERVAL).await;
        for desk in agencies.of_accounts().keys() {
            let (scope, line) = (agencies.scope_at(desk), calls.line(desk));
            // An emergency is heard to its end.
            let calls = line.calls(|call| call.kind == CallKind::Group && !call.is_emergency());
            let is_foreign = |call: &&VoiceCall| match &call.patched[..] {
                [] => call.peer().is_some_and(|group| !scope.has_party(group)),
                groups => !groups.iter().any(|group| scope.has_party(group)),
            };
            for call in calls.iter().filter(is_foreign) {
                line.command(call.id, Command::End);
            }
            let Some(at) = affiliations.desks.ready(desk) else { continue };
            for group in affiliations.groups_of(desk).into_iter().filter(|it| !scope.has_party(it))
            {
                let leaving =
                    AffiliationChange { user: at.mcptt_id.clone(), group, affiliated: false };
                // The record has the result, and the desk does not rejoin the group either way.
                drop(affiliations.change_at(&at, None, leaving).await);
            }
        }
    }
}
