//! Webhooks: the event log, posted to other systems.
//!
//! Each webhook has a [`worker`] task and a position in the log of its own, so one that is dead
//! holds up nothing else, and its backlog takes no memory.

pub(crate) mod admin;
mod guard;
mod sender;
mod signature;
mod worker;

use std::{collections::HashMap, sync::Arc, time::Duration};

use shared::{AccountName, EventType, webhook::WebhookUpdate};
use tokio_util::task::AbortOnDropHandle;
use url::Url;

use self::sender::Sender;
use super::agencies::Agencies;
use crate::{
    access::vault::Vault,
    config,
    events::feed::Feed,
    store::{self, NewEvent, Store, Transaction, webhooks::StoredWebhook},
};

const PAUSE_AFTER_STORAGE_FAILURE: Duration = Duration::from_secs(1);

pub(crate) struct Webhooks {
    store: Store,
    vault: Arc<Vault>,
    feed: Feed,
    agencies: Arc<Agencies>,
    sender: Sender,
}

impl Webhooks {
    pub(crate) fn new(
        settings: &config::Webhooks,
        store: Store,
        vault: Arc<Vault>,
        feed: Feed,
        agencies: Arc<Agencies>,
    ) -> anyhow::Result<Self> {
        Ok(Self { store, vault, feed, agencies, sender: Sender::new(settings)? })
    }

    /// Keeps a worker for each webhook.
    pub(crate) async fn run(self: Arc<Self>) {
        let changes = self.feed.subscribe(|logged| logged.is(EventType::WebhookUpdated));
        let mut workers = HashMap::new();
        loop {
            let Ok(webhooks) = self.store.webhooks().await else {
                tokio::time::sleep(PAUSE_AFTER_STORAGE_FAILURE).await;
                continue;
            };
            workers.retain(|id, _| webhooks.iter().any(|webhook| webhook.id == *id));
            for StoredWebhook { id, .. } in webhooks {
                let start = || AbortOnDropHandle::new(tokio::spawn(self.clone().run_worker(id)));
                workers.entry(id).or_insert_with(start);
            }
            changes.notified().await;
        }
    }
}

/// Stores a change to a webhook and logs it. Whatever the change, the next try is at once.
pub(crate) async fn save_change(
    transaction: &mut Transaction,
    webhook: &mut StoredWebhook,
    by: Option<&AccountName>,
    change: &str,
) -> Result<(), store::Error> {
    (webhook.revision, webhook.retry_at) = (webhook.revision + 1, None);
    transaction.save_webhook(webhook).await?;
    log_change(transaction, webhook, by, change).await
}

async fn log_change(
    transaction: &mut Transaction,
    webhook: &StoredWebhook,
    by: Option<&AccountName>,
    change: &str,
) -> Result<(), store::Error> {
    let (origin, by, change) = (origin(webhook), by.cloned(), change.to_owned());
    let update = WebhookUpdate { webhook: webhook.id, origin, by, change };
    transaction.log(NewEvent::new(EventType::WebhookUpdated, update.by.as_ref(), &update)).await
}

/// Gives the origin of a webhook's URL, which is as much of it as may be logged.
pub(crate) fn origin(webhook: &StoredWebhook) -> String {
    let url = Url::parse(&webhook.settings.url);
    url.map(|url| url.origin().ascii_serialization()).unwrap_or_default()
}
