//! Puts a desk back on its groups whenever it comes onto the network: a server forgets a client's
//! affiliation with its registration.

use std::{
    collections::HashMap,
    sync::{Arc, Weak},
    time::Duration,
};

use shared::AccountName;
use tokio_util::task::AbortOnDropHandle;

use super::Affiliations;
use crate::network::desks::Desk;

const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(300);

struct Rejoining {
    desk: Weak<Desk>,
    arrival: u64,
    _task: AbortOnDropHandle<()>,
}

impl Affiliations {
    pub(super) async fn keep_own_groups(self: &Arc<Self>) {
        let mut changes = self.desks.changes();
        let mut desks = HashMap::<AccountName, Rejoining>::new();
        changes.mark_changed();
        while changes.changed().await.is_ok() {
            let ready = self.desks.all().into_iter().filter(|desk| desk.is_ready());
            let rejoining = |desk: Arc<Desk>| {
                let (account, weak, arrival) =
                    (desk.account.clone(), Arc::downgrade(&desk), desk.arrivals());
                let known = desks
                    .remove(&account)
                    .filter(|it| it.desk.ptr_eq(&weak) && it.arrival == arrival);
                let start = || {
                    let task = AbortOnDropHandle::new(tokio::spawn(self.clone().rejoin(desk)));
                    Rejoining { desk: weak, arrival, _task: task }
                };
                (account, known.unwrap_or_else(start))
            };
            desks = ready.map(rejoining).collect();
        }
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
