//! What an admin does to webhooks. Each deed is logged in the transaction that does it.

use shared::{
    EventType, InvalidField, Secret, Timestamp,
    webhook::{Delivery, MAX_WEBHOOKS, Trigger, Webhook, WebhookId, WebhookSettings},
};
use url::Url;

use super::{Webhooks, log_change, save_change, sender::Message, signature};
use crate::{
    access::policy::Actor,
    store::{self, Store, webhooks::StoredWebhook},
};

const MAX_URL_LENGTH: usize = 2000;
const MAX_LABEL_LENGTH: usize = 100;

type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error("There is no such webhook.")]
    NotFound,
    #[error("There are {MAX_WEBHOOKS} webhooks, which is the limit.")]
    TooMany,
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Internal(#[from] anyhow::Error),
}

impl Webhooks {
    pub(crate) async fn create(
        &self,
        by: &Actor,
        settings: WebhookSettings,
    ) -> Result<(StoredWebhook, Secret)> {
        let (settings, secret) = (self.checked(by, settings)?, signature::new_secret()?);
        let mut transaction = self.store.begin().await?;
        if transaction.webhooks().await?.len() >= MAX_WEBHOOKS {
            return Err(Error::TooMany);
        }
        let change = format!("created: {}", summary(&settings));
        let mut webhook = StoredWebhook {
            id: WebhookId(uuid::Uuid::now_v7()),
            created_at: Timestamp::now(),
            revision: 0,
            settings,
            secret: Some(self.vault.seal_for(StoredWebhook::SECRET_PURPOSE, &secret)?),
            position: self.store.last_seq().await?,
            failures: 0,
            retry_at: None,
        };
        save_change(&mut transaction, &mut webhook, Some(by.name()), &change).await?;
        transaction.commit().await?;
        Ok((webhook, secret))
    }

    pub(crate) async fn update(
        &self,
        by: &Actor,
        id: WebhookId,
        settings: WebhookSettings,
    ) -> Result<StoredWebhook> {
        let settings = self.checked(by, settings)?;
        let mut transaction = self.store.begin().await?;
        let mut webhook = own(by, transaction.webhook(id).await?)?;
        // The position lags behind unwanted events, and a newly added type must not deliver those.
        if self.store.backlog(&webhook).await? == 0 {
            webhook.position = self.store.last_seq().await?;
        }
        let what =
            if settings.url == webhook.settings.url { "saved" } else { "saved with a new URL" };
        let change = format!("{what}: {}", summary(&settings));
        webhook.settings = settings;
        save_change(&mut transaction, &mut webhook, Some(by.name()), &change).await?;
        transaction.commit().await?;
        Ok(webhook)
    }

    pub(crate) async fn replace_secret(
        &self,
        by: &Actor,
        id: WebhookId,
    ) -> Result<(StoredWebhook, Secret)> {
        let secret = signature::new_secret()?;
        let mut transaction = self.store.begin().await?;
        let mut webhook = own(by, transaction.webhook(id).await?)?;
        webhook.secret = Some(self.vault.seal_for(StoredWebhook::SECRET_PURPOSE, &secret)?);
        save_change(&mut transaction, &mut webhook, Some(by.name()), "secret replaced").await?;
        transaction.commit().await?;
        Ok((webhook, secret))
    }

    pub(crate) async fn remove(&self, by: &Actor, id: WebhookId) -> Result<()> {
        let mut transaction = self.store.begin().await?;
        let webhook = own(by, transaction.webhook(id).await?)?;
        transaction.remove_webhook(id).await?;
        log_change(&mut transaction, &webhook, Some(by.name()), "removed").await?;
        Ok(transaction.commit().await?)
    }

    pub(crate) async fn test(&self, by: &Actor, id: WebhookId) -> Result<Delivery> {
        let webhook = find(&self.store, by, id).await?;
        self.send_now(by, &webhook, Message::test(id), "test sent").await
    }

    pub(crate) async fn redeliver(&self, by: &Actor, id: WebhookId, seq: i64) -> Result<Delivery> {
        let webhook = find(&self.store, by, id).await?;
        if !self.store.has_delivery_of(id, seq).await? {
            return Err(InvalidField::new("seq", "is not in this webhook's delivery log").into());
        }
        let logged =
            self.store.events_after(seq - 1, 1).await?.pop().filter(|it| it.event.seq == seq);
        let logged =
            logged.ok_or_else(|| InvalidField::new("seq", "is no longer in the event log"))?;
        let message = Message::event(id, &logged, Trigger::Redelivery);
        self.send_now(by, &webhook, message, &format!("event {seq} sent again")).await
    }

    pub(crate) async fn describe(&self, webhook: StoredWebhook) -> Result<Webhook> {
        let backlog = match &webhook.settings.agency {
            None => self.store.backlog(&webhook).await?,
            Some(agency) => {
                let (scope, waiting) =
                    (self.agencies.scope(Some(agency)), self.store.backlog_events(&webhook).await?);
                waiting.iter().filter(|it| scope.has_event(it)).count() as u32
            }
        };
        let last_delivery =
            self.store.deliveries(webhook.id, None, 1).await?.pop().map(|(_, last)| last);
        let StoredWebhook { id, created_at, settings, secret, failures, retry_at, .. } = webhook;
        let WebhookSettings { url, label, events, enabled, agency } = settings;
        Ok(Webhook {
            id,
            url,
            label,
            events,
            enabled,
            agency,
            created_at,
            has_secret: secret.is_some(),
            backlog,
            failures,
            retry_at,
            last_delivery,
        })
    }

    async fn send_now(
        &self,
        by: &Actor,
        webhook: &StoredWebhook,
        message: Message,
        deed: &str,
    ) -> Result<Delivery> {
        let mut transaction = self.store.begin().await?;
        log_change(&mut transaction, webhook, Some(by.name()), deed).await?;
        transaction.commit().await?;

        let delivery = self.sender.send(&self.vault, webhook, message).await;
        let mut transaction = self.store.begin().await?;
        let mut webhook = transaction.webhook(webhook.id).await?.ok_or(Error::NotFound)?;
        // Only the first event that waits has been tried, so the backlog can go on after it.
        if let Some(seq) =
            delivery.seq.filter(|seq| delivery.error.is_none() && *seq > webhook.position)
        {
            (webhook.position, webhook.failures) = (seq, 0);
            save_change(&mut transaction, &mut webhook, Some(by.name()), "delivering again")
                .await?;
        }
        transaction.add_deliveries(webhook.id, std::slice::from_ref(&delivery)).await?;
        transaction.commit().await?;
        Ok(delivery)
    }

    fn checked(
        &self,
        by: &Actor,
        mut settings: WebhookSettings,
    ) -> Result<WebhookSettings, InvalidField> {
        let invalid = |field, reason: &str| Err(InvalidField::new(field, reason));
        settings.agency = settings.agency.or(by.scope.agency().cloned());
        if !by.scope.has_agency(settings.agency.as_ref()) {
            return invalid("agency", "must be the admin's own");
        }
        let url = match Url::parse(&settings.url) {
            Ok(url) if matches!(url.scheme(), "http" | "https") => url,
            _ => return invalid("url", "must be a URL that starts with http:// or https://"),
        };
        if url.as_str().len() > MAX_URL_LENGTH {
            return invalid("url", &format!("must be at most {MAX_URL_LENGTH} characters"));
        }
        if !url.username().is_empty() || url.password().is_some() {
            return invalid("url", "must have no user or password: the signature shows who calls");
        }
        self.sender.guard.check_url(&url).map_err(|why| InvalidField::new("url", why))?;

        let label = settings.label.as_deref().map(str::trim).filter(|label| !label.is_empty());
        if label.is_some_and(|it| {
            it.chars().count() > MAX_LABEL_LENGTH || it.contains(char::is_control)
        }) {
            return invalid(
                "label",
                &format!("must be a line of up to {MAX_LABEL_LENGTH} characters"),
            );
        }
        if settings.events.is_empty() || settings.events.contains(&EventType::Heartbeat) {
            return invalid("events", "must name at least one type, and not heartbeat");
        }
        settings.events.sort();
        settings.events.dedup();
        Ok(WebhookSettings { url: url.into(), label: label.map(str::to_owned), ..settings })
    }
}

pub(crate) async fn find(store: &Store, by: &Actor, id: WebhookId) -> Result<StoredWebhook> {
    own(by, store.webhook(id).await?)
}

fn own(by: &Actor, found: Option<StoredWebhook>) -> Result<StoredWebhook> {
    found.filter(|it| by.scope.has_agency(it.settings.agency.as_ref())).ok_or(Error::NotFound)
}

fn summary(settings: &WebhookSettings) -> String {
    let events: Vec<_> = settings.events.iter().map(|kind| kind.as_str()).collect();
    let state = if settings.enabled { "enabled" } else { "disabled" };
    let agency = settings.agency.as_ref().map(|agency| format!(" of {agency}"));
    format!("{state}, for {}{}", events.join(", "), agency.unwrap_or_default())
}
