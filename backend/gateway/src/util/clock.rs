//! Real time, for the state machines, which read no clock.

use std::time::Instant;

use mcptt::Moment;
use shared::Timestamp;

pub(crate) fn now() -> Moment {
    Moment { instant: Instant::now(), wall: Timestamp::now() }
}

/// Sleeps until the deadline, or for ever if there is none.
pub(crate) async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
        None => std::future::pending().await,
    }
}
