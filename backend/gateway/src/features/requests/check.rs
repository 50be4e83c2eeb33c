//! The affiliation check before a request (TS 24.379 10.1.5.2.1), with its steps for the timeline.

use std::time::Instant;

use shared::{Cause, CauseCode};

use super::{
    in_time,
    transmission::{Check, Transmission},
};
use crate::access::policy;

/// Runs the check, and gives `note` a code and a sentence for each line of the timeline.
pub(super) async fn run(
    mut transmission: Box<Transmission>,
    note: impl Fn(&'static str, String),
) -> Result<Box<Transmission>, Cause> {
    let Some(Check { task, operator, agencies }) = transmission.check.take() else {
        return Ok(transmission);
    };
    let mut job = task.start();
    if let Some(words) = job.announcement().await {
        note("affiliating", words);
    }
    let met = job.result().await?;
    note(if met.is_changed { "affiliation_changed" } else { "affiliated" }, met.message);
    // A right may be withdrawn during the check. Rights that cannot be read count as withdrawn.
    match in_time(Instant::now(), agencies.actor_now(&operator, &transmission.desk.account)).await {
        Ok(Some(actor)) if policy::objection_to(&actor, &transmission.order).is_none() => {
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
