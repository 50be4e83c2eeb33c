//! The affiliation check before a request (TS 24.379 10.1.5.2.1), told step by step.

use shared::{Cause, CauseCode, RequestId, Role};
use tokio::sync::mpsc;

use super::transmission::Transmission;
use crate::store::Store;

pub(super) enum Progress {
    /// A code and a sentence for the timeline.
    Step(&'static str, String),
    Done(Result<Box<Transmission>, Cause>),
}

pub(super) async fn run(
    id: RequestId,
    mut transmission: Box<Transmission>,
    store: Store,
    engine: mpsc::Sender<(RequestId, Progress)>,
) {
    // If the engine has stopped, the next start refuses the request.
    let report = async |progress| drop(engine.send((id, progress)).await);
    if let Some(task) = transmission.check.take() {
        let mut job = task.start();
        if let Some(words) = job.announcement().await {
            report(Progress::Step("affiliating", words)).await;
        }
        match job.result().await {
            Ok(met) => {
                let code = if met.is_changed { "affiliation_changed" } else { "affiliated" };
                report(Progress::Step(code, met.message)).await;
            }
            Err(cause) => return report(Progress::Done(Err(cause))).await,
        }
    }
    let is_allowed = is_still_allowed(&transmission, &store).await;
    let withdrawn = Cause::new(
        CauseCode::NotAllowed,
        "Not sent: the account's rights changed during the check.",
    );
    report(Progress::Done(is_allowed.then_some(transmission).ok_or(withdrawn))).await;
}

/// If the database cannot say, it cannot record the sending either, which stops the request.
async fn is_still_allowed(transmission: &Transmission, store: &Store) -> bool {
    let Ok(account) = store.account(&transmission.desk.account).await else { return true };
    account.is_some_and(|account| {
        account.role == Role::Dispatcher && account.rights.is_superset(&transmission.rights)
    })
}
