//! The `webhooks` and `webhook_deliveries` tables.

use shared::{
    Timestamp,
    webhook::{DELIVERIES_KEPT, Delivery, MAX_BACKLOG_COUNTED, WebhookId, WebhookSettings},
};

use super::{
    LoggedEvent, Result, Store, Transaction,
    events::logged_event,
    sql::{Query, Row, query, to_json},
};
use crate::store::Sealed;

#[derive(Clone)]
pub(crate) struct StoredWebhook {
    pub(crate) id: WebhookId,
    pub(crate) created_at: Timestamp,
    /// The revision, which rises when the webhook is changed and not when it delivers.
    pub(crate) revision: i64,
    pub(crate) settings: WebhookSettings,
    /// The signing secret, or `None` after the key was reset.
    pub(crate) secret: Option<Sealed>,
    /// The `seq` up to which every event has been delivered, or was not for this webhook.
    pub(crate) position: i64,
    pub(crate) failures: u32,
    pub(crate) retry_at: Option<Timestamp>,
}

const ALL: &str = "SELECT * FROM webhooks ORDER BY id";
const BY_ID: &str = "SELECT * FROM webhooks WHERE id = $1";

impl Store {
    /// Lists the webhooks, oldest first.
    pub(crate) async fn webhooks(&self) -> Result<Vec<StoredWebhook>> {
        query(ALL).all(&self.readers, webhook).await
    }

    pub(crate) async fn webhook(&self, id: WebhookId) -> Result<Option<StoredWebhook>> {
        query(BY_ID).bind(id.to_string()).optional(&self.readers, webhook).await
    }

    pub(crate) async fn backlog(&self, webhook: &StoredWebhook) -> Result<u32> {
        waiting("SELECT count(*) AS backlog FROM (SELECT 1 FROM events WHERE ", webhook)
            .push(") AS waiting")
            .one(&self.readers, |row| row.count("backlog"))
            .await
    }

    /// Lists the events that [`Self::backlog`] counts, whichever agency's they are.
    pub(crate) async fn backlog_events(&self, webhook: &StoredWebhook) -> Result<Vec<LoggedEvent>> {
        waiting("SELECT * FROM events WHERE ", webhook).all(&self.readers, logged_event).await
    }

    /// Lists a webhook's deliveries, newest first, each with its number.
    pub(crate) async fn deliveries(
        &self,
        webhook: WebhookId,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Vec<(i64, Delivery)>> {
        query(
            "SELECT number, data FROM webhook_deliveries WHERE webhook_id = $1 AND number < $2
             ORDER BY number DESC LIMIT $3",
        )
        .bind(webhook.to_string())
        .bind(before.unwrap_or(i64::MAX))
        .bind(limit)
        .all(&self.readers, |row| Ok((row.get("number")?, row.json("data")?)))
        .await
    }

    pub(crate) async fn has_delivery_of(&self, webhook: WebhookId, seq: i64) -> Result<bool> {
        let find = query("SELECT 1 FROM webhook_deliveries WHERE webhook_id = $1 AND seq = $2");
        Ok(find
            .bind(webhook.to_string())
            .bind(seq)
            .optional(&self.readers, |_| Ok(()))
            .await?
            .is_some())
    }
}

impl Transaction {
    pub(crate) async fn webhooks(&mut self) -> Result<Vec<StoredWebhook>> {
        query(ALL).all(&mut self.sql, webhook).await
    }

    pub(crate) async fn webhook(&mut self, id: WebhookId) -> Result<Option<StoredWebhook>> {
        let find = query(BY_ID).bind(id.to_string());
        find.optional(&mut self.sql, webhook).await
    }

    pub(crate) async fn save_webhook(&mut self, webhook: &StoredWebhook) -> Result<()> {
        query(
            "INSERT INTO webhooks
                 (id, created_at, revision, settings, secret, position, failures, retry_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
             ON CONFLICT (id) DO UPDATE SET
                 revision = $3, settings = $4, secret = $5, position = $6, failures = $7, retry_at = $8",
        )
        .bind(webhook.id.to_string())
        .bind(webhook.created_at.0)
        .bind(webhook.revision)
        .bind(to_json(&webhook.settings)?)
        .bind(webhook.secret.as_ref().map(|sealed| hex::encode(&sealed.0)))
        .bind(webhook.position)
        .bind(webhook.failures)
        .bind(webhook.retry_at.map(|at| at.0))
        .execute(&mut self.sql)
        .await
        .map(drop)
    }

    pub(crate) async fn remove_webhook(&mut self, id: WebhookId) -> Result<()> {
        let delete = query("DELETE FROM webhooks WHERE id = $1").bind(id.to_string());
        delete.execute(&mut self.sql).await.map(drop)
    }

    /// Adds deliveries to a webhook's log, and removes the oldest beyond [`DELIVERIES_KEPT`].
    pub(crate) async fn add_deliveries(&mut self, to: WebhookId, new: &[Delivery]) -> Result<()> {
        let mut number: i64 =
            query("SELECT coalesce(max(number), 0) FROM webhook_deliveries WHERE webhook_id = $1")
                .bind(to.to_string())
                .one(&mut self.sql, Row::first)
                .await?;
        for delivery in new {
            number += 1;
            query(
                "INSERT INTO webhook_deliveries (webhook_id, number, seq, data)
                 VALUES ($1, $2, $3, $4)",
            )
            .bind(to.to_string())
            .bind(number)
            .bind(delivery.seq)
            .bind(to_json(delivery)?)
            .execute(&mut self.sql)
            .await?;
        }
        query("DELETE FROM webhook_deliveries WHERE webhook_id = $1 AND number <= $2")
            .bind(to.to_string())
            .bind(number - i64::from(DELIVERIES_KEPT))
            .execute(&mut self.sql)
            .await
            .map(drop)
    }
}

fn webhook(row: &Row) -> Result<StoredWebhook> {
    let secret = row.get::<Option<&str>>("secret")?.map(hex::decode).transpose();
    Ok(StoredWebhook {
        id: row.parsed("id")?,
        created_at: Timestamp(row.get("created_at")?),
        revision: row.get("revision")?,
        settings: row.json("settings")?,
        secret: secret.map_err(|error| sqlx::Error::Decode(error.into()))?.map(Sealed),
        position: row.get("position")?,
        failures: row.count("failures")?,
        retry_at: row.get::<Option<i64>>("retry_at")?.map(Timestamp),
    })
}

impl StoredWebhook {
    /// What the vault seals a webhook's secret for.
    pub(crate) const SECRET_PURPOSE: &str = "webhook secret";
}

fn waiting(select: &'static str, webhook: &StoredWebhook) -> Query {
    query(select)
        .push_one_of("type", webhook.settings.events.iter().map(|kind| kind.as_str()))
        .and("seq >", Some(webhook.position))
        .push(&format!(" LIMIT {MAX_BACKLOG_COUNTED}"))
}
