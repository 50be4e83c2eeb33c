//! Real time, for the state machines that only name their deadlines.

use std::time::Instant;

/// With no deadline, for ever.
pub(crate) async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
        None => std::future::pending().await,
    }
}
