//! Logs failed sign-ins. Strangers cause these, so a flood is counted rather than listed.

use std::{collections::BTreeMap, mem, net::IpAddr, sync::Mutex, time::Duration};

use shared::{AccountName, EventType, FailedSignIns};
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use crate::{
    store::{self, NewEvent, Store},
    util::sync,
};

/// Beyond this many kinds of failure at once, only the account tells them apart.
const MAX_DISTINCT: usize = 20;
const PAUSE_PER_ENTRY: Duration = Duration::from_secs(1);

type Counts = BTreeMap<(Option<AccountName>, Option<IpAddr>, &'static str), u64>;

#[derive(Default)]
pub(crate) struct Failures {
    counts: Mutex<Counts>,
    news: Notify,
}

impl Failures {
    /// Counts a failed sign-in. `account` must exist: any other name may be a misplaced password.
    pub(crate) fn note(
        &self,
        account: Option<&AccountName>,
        address: IpAddr,
        reason: &'static str,
    ) {
        let mut counts = sync::lock(&self.counts);
        let mut key = (account.cloned(), Some(address), reason);
        if counts.len() >= MAX_DISTINCT && !counts.contains_key(&key) {
            key = (key.0, None, "flood");
        }
        *counts.entry(key).or_default() += 1;
        self.news.notify_one();
    }

    /// Logs the failures: the first at once, and after that at most one entry a second.
    pub(crate) async fn run(&self, store: &Store, stop: &CancellationToken) {
        while stop.run_until_cancelled(self.news.notified()).await.is_some() {
            let entries = self.store(store).await;
            stop.run_until_cancelled(tokio::time::sleep(PAUSE_PER_ENTRY * entries)).await;
        }
    }

    /// Writes the counted failures to the log, and returns how many entries it tried to write.
    pub(crate) async fn store(&self, store: &Store) -> u32 {
        let counts = mem::take(&mut *sync::lock(&self.counts));
        if !counts.is_empty()
            && let Err(error) = write(store, &counts).await
        {
            tracing::error!(%error, "cannot record failed sign-ins yet");
            let mut waiting = sync::lock(&self.counts);
            for (key, count) in &counts {
                *waiting.entry(key.clone()).or_default() += count;
            }
            self.news.notify_one();
        }
        counts.len() as u32
    }
}

async fn write(store: &Store, counts: &Counts) -> Result<(), store::Error> {
    let mut transaction = store.begin().await?;
    for ((account, address, reason), count) in counts.clone() {
        let failed = FailedSignIns { account, address, reason: reason.to_owned(), count };
        let event = NewEvent::new(EventType::SessionRefused, failed.account.as_ref(), &failed);
        transaction.log(event).await?;
    }
    transaction.commit().await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_from_many_addresses_is_counted_whole_in_a_few_entries() {
        let (failures, account) = (Failures::default(), "desk1".parse().unwrap());
        for host in 0..=255 {
            failures.note(Some(&account), [192, 0, 2, host].into(), "wrong_credentials");
        }
        let counts = sync::lock(&failures.counts);
        assert_eq!((counts.len(), counts.values().sum::<u64>()), (MAX_DISTINCT + 1, 256));
        assert!(counts.keys().all(|(named, ..)| named.as_ref() == Some(&account)));
    }
}
