//! The affiliation check before a request (TS 24.379 10.1.5.2.1), told step by step.

use shared::{Cause, RequestId};
use tokio::sync::mpsc;

use super::transmission::Transmission;

pub(super) enum Progress {
    /// A code and a sentence for the timeline.
    Step(&'static str, String),
    Done(Result<Box<Transmission>, Cause>),
}

pub(super) async fn run(
    id: RequestId,
    mut transmission: Transmission,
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
    report(Progress::Done(Ok(Box::new(transmission)))).await;
}
