//! `/healthz` and `/readyz`, for supervisors of processes and load balancers.

use super::{Result, State};

pub(super) async fn alive() -> &'static str {
    "ok\n"
}

/// The SIP network is left out on purpose: when it is down, the console must be there to say so.
pub(super) async fn ready(app: State) -> Result<&'static str> {
    app.store.last_seq().await?;
    Ok("ready\n")
}
