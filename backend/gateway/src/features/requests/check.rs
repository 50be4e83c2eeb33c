//! The affiliation check before a request (TS 24.379 10.1.5.2.1), with its steps for the timeline.

use std::time::Instant;

use shared::{Cause, CauseCode};

use super::{in_time, transmission::Transmission};
use crate::{access::policy, store::Store};

/// Runs the check, and gives `note` a code and a sentence for each line of the timeline.
pub(super) async fn run(
    mut transmission: Box<Transmission>,
    store: &Store,
    note: impl Fn(&'static str, String),
) -> Result<Box<Transmission>, Cause> {
    if let Some(task) = transmission.check.take() {
        let mut job = task.start();
        if let Some(words) = job.announcement().await {
            note("affiliating", words);
        }
        let met = job.result().await?;
        note(if met.is_changed { "affiliation_changed" } else { "affiliated" }, met.message);
    }
    // A right may be withdrawn during the check. Rights that cannot be read count as withdrawn.
    match in_time(Instant::now(), store.account(&transmission.desk.account)).await {
        Ok(Some(account)) if policy::objection_to(&account, &transmission.order).is_none() => {
            Ok(transmission)
        }
        Ok(_) => Err(Cause::new(
            CauseCode::NotAllowed,
            "Not sent: the account's rights changed during the check.",
        )),
        Err(_) => {
            let words = "Not sent: the account's rights could not be read after the check.";
            Err(Cause::new(CauseCode::StorageUnavailable, words))
        }
    }
}
