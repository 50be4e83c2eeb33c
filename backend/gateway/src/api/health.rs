//! `/healthz` and `/readyz`, for supervisors of processes and load balancers.

use super::{Result, State, problem::ApiError};

pub(super) async fn alive() -> &'static str {
    "ok\n"
}

/// Answers `/readyz`. It ignores the SIP network: when that is down, the console must say so.
pub(super) async fn ready(app: State) -> Result<&'static str> {
    if !app.store.is_readable() {
        return Err(ApiError::unavailable("storage_unavailable", "The database is not available."));
    }
    app.store.last_seq().await?;
    if !app.store.is_writable() {
        let detail = "The database takes no writes. Its disk may be full.";
        return Err(ApiError::unavailable("storage_unavailable", detail));
    }
    Ok("ready\n")
}
