//! Puts a desk back on its groups whenever it comes onto the network: a server forgets a client's
//! affiliation with its registration.

use std::{sync::Arc, time::Duration};

use super::Affiliations;
use crate::network::desks::Desk;

const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(300);

impl Affiliations {
    pub(super) async fn keep_own_groups(self: &Arc<Self>) {
        self.desks.run_for_each(|desk| self.clone().rejoin(desk)).await;
    }

    async fn rejoin(self: Arc<Self>, desk: Arc<Desk>) {
        let mut pause = FIRST_RETRY;
        while let Err(error) = self.join_all(&desk).await {
            tracing::warn!(account = %desk.account, error = ?error.to_string(), "cannot rejoin a group");
            tokio::time::sleep(pause).await;
            pause = LONGEST_RETRY.min(pause * 2);
        }
    }

    /// Joins each of the desk's groups. One that fails does not keep the desk off the others.
    async fn join_all(&self, desk: &Arc<Desk>) -> anyhow::Result<()> {
        let mut result = Ok(());
        for group in self.groups_of(&desk.account) {
            if let Err(cause) = self.join(desk, &group).result().await {
                result = Err(anyhow::anyhow!(cause.message));
            }
        }
        result
    }
}
