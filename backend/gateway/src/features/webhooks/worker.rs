//! The task that delivers one webhook's events, in order and at least once.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use reqwest::StatusCode;
use shared::{
    EventType, Timestamp,
    webhook::{Delivery, Trigger, WebhookId},
};

use super::{PAUSE_AFTER_STORAGE_FAILURE, Webhooks, origin, save_change, sender::Message};
use crate::{
    access::accounts,
    store::{self, LoggedEvent, webhooks::StoredWebhook},
};

type Result<T> = std::result::Result<T, store::Error>;

const PAGE: u32 = 500;
/// The longest round of deliveries. A round shares one commit, to leave the writer to requests.
const LONGEST_ROUND: Duration = Duration::from_millis(500);
const FIRST_BACK_OFF: Duration = Duration::from_secs(1);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(600);

impl Webhooks {
    pub(super) async fn run_worker(self: Arc<Self>, id: WebhookId) {
        loop {
            if let Err(error) = self.work_or_wait(id).await {
                tracing::error!(webhook = %id, %error, "the database failed: a webhook waits");
                tokio::time::sleep(PAUSE_AFTER_STORAGE_FAILURE).await;
            }
        }
    }

    async fn work_or_wait(&self, id: WebhookId) -> Result<()> {
        // Each subscription comes before its read, so that no change falls between the two.
        let changes = self.feed.subscribe(|logged| logged.is(EventType::WebhookUpdated));
        let webhook = self.store.webhook(id).await?;
        let Some(webhook) = webhook.filter(|it| it.settings.enabled && it.secret.is_some()) else {
            changes.notified().await;
            return Ok(());
        };
        let wait = webhook.retry_at.and_then(|at| u64::try_from(at.0 - Timestamp::now().0).ok());
        // A wait beyond the longest means that the clock has been set back.
        if let Some(wait) = wait.map(Duration::from_millis).filter(|wait| *wait <= LONGEST_BACK_OFF)
        {
            let _ = tokio::time::timeout(wait, changes.notified()).await;
            return Ok(());
        }

        let chosen = webhook.settings.events.clone();
        // Unwanted events wake the worker only once for each page of them.
        let events = self
            .feed
            .subscribe(move |it| is_among(it, &chosen) || it.event.seq % i64::from(PAGE) == 0);
        let page = self.store.events_after(webhook.position, PAGE).await?;
        if page.len() == PAGE as usize
            || page.iter().any(|it| is_among(it, &webhook.settings.events))
        {
            return self.deliver(&webhook, &page).await;
        }
        tokio::select! {
            () = changes.notified() => {}
            () = events.notified() => {}
        }
        Ok(())
    }

    async fn deliver(&self, webhook: &StoredWebhook, page: &[LoggedEvent]) -> Result<()> {
        let (started, mut position, mut deliveries) =
            (Instant::now(), webhook.position, Vec::new());
        let scope = self.agencies.scope(webhook.settings.agency.as_ref());
        for logged in page {
            if is_among(logged, &webhook.settings.events)
                && !accounts::is_routine(logged)
                && scope.has_event(logged)
            {
                let message = Message::event(webhook.id, logged, Trigger::Event);
                let delivery = self.sender.send(&self.vault, webhook, message).await;
                let has_failed = delivery.error.is_some();
                deliveries.push(delivery);
                if has_failed {
                    break;
                }
            }
            position = logged.event.seq;
            if started.elapsed() >= LONGEST_ROUND {
                break;
            }
        }
        // The round is kept until it is stored, or the receiver would get it anew at every try.
        while let Err(error) = self.note(webhook, position, &deliveries).await {
            tracing::error!(webhook = %webhook.id, %error, "cannot record a webhook's deliveries");
            tokio::time::sleep(PAUSE_AFTER_STORAGE_FAILURE).await;
        }
        Ok(())
    }

    async fn note(&self, used: &StoredWebhook, position: i64, round: &[Delivery]) -> Result<()> {
        let mut transaction = self.store.begin().await?;
        let Some(mut webhook) = transaction.webhook(used.id).await? else { return Ok(()) };
        webhook.position = webhook.position.max(position);
        if round.iter().any(|delivery| delivery.error.is_none()) {
            (webhook.failures, webhook.retry_at) = (0, None);
        }
        // A failure says nothing about settings that have changed since.
        if let Some(Delivery { error: Some(error), status, .. }) = round.last()
            && webhook.revision == used.revision
        {
            webhook.failures = webhook.failures.saturating_add(1);
            let wait = back_off(webhook.failures).mul_f64(1.0 - fastrand::f64() / 5.0);
            webhook.retry_at = Some(Timestamp(Timestamp::now().0 + wait.as_millis() as i64));
            let (origin, failures) = (origin(&webhook), webhook.failures);
            tracing::warn!(webhook = %webhook.id, origin, failures, error, "a delivery failed");
            // Standard Webhooks: with 410 a receiver says that it wants no more.
            if *status == Some(StatusCode::GONE.as_u16()) {
                webhook.settings.enabled = false;
                let change = "disabled, because the receiver answered 410 Gone";
                save_change(&mut transaction, &mut webhook, None, change).await?;
            }
        }
        transaction.save_webhook(&webhook).await?;
        transaction.add_deliveries(webhook.id, round).await?;
        transaction.commit().await
    }
}

fn is_among(logged: &LoggedEvent, kinds: &[EventType]) -> bool {
    logged.kind.is_some_and(|kind| kinds.contains(&kind))
}

fn back_off(failures: u32) -> Duration {
    let factor = 2u32.saturating_pow(failures.saturating_sub(1));
    FIRST_BACK_OFF.saturating_mul(factor).min(LONGEST_BACK_OFF)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_back_off_doubles_up_to_ten_minutes() {
        let seconds = [1, 2, 3, 10, 11, u32::MAX].map(|failures| back_off(failures).as_secs());
        assert_eq!(seconds, [1, 2, 4, 512, 600, 600]);
    }
}
