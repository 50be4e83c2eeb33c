//! The `webhooks` and `webhook_deliveries` tables.

use shared::{
    Timestamp,
    webhook::{DELIVERIES_KEPT, Delivery, MAX_BACKLOG_COUNTED, WebhookId, WebhookSettings},
};
use sqlx::{QueryBuilder, Row, sqlite::SqliteRow};

use super::{
    Result, Store, Transaction,
    columns::{Columns, to_json},
};
use crate::vault::Sealed;

#[derive(Clone)]
pub(crate) struct StoredWebhook {
    pub(crate) id: WebhookId,
    pub(crate) created_at: Timestamp,
    /// Rises when it is changed, and not when it delivers.
    pub(crate) revision: i64,
    pub(crate) settings: WebhookSettings,
    /// `None` after the key was reset.
    pub(crate) secret: Option<Sealed>,
    /// Every event up to this one has been delivered, or was not for it.
    pub(crate) position: i64,
    pub(crate) failures: u32,
    pub(crate) retry_at: Option<Timestamp>,
}

const ALL: &str = "SELECT * FROM webhooks ORDER BY id";
const BY_ID: &str = "SELECT * FROM webhooks WHERE id = $1";

impl Store {
    /// Oldest first.
    pub(crate) async fn webhooks(&self) -> Result<Vec<StoredWebhook>> {
        sqlx::query(ALL).try_map(webhook).fetch_all(&self.readers).await
    }

    pub(crate) async fn webhook(&self, id: WebhookId) -> Result<Option<StoredWebhook>> {
        sqlx::query(BY_ID).bind(id.to_string()).try_map(webhook).fetch_optional(&self.readers).await
    }

    pub(crate) async fn backlog(&self, webhook: &StoredWebhook) -> Result<u32> {
        let mut query =
            QueryBuilder::new("SELECT count(*) FROM (SELECT 1 FROM events WHERE seq > ");
        query.push_bind(webhook.position).push(" AND type IN (");
        let mut types = query.separated(", ");
        for kind in &webhook.settings.events {
            types.push_bind(kind.as_str());
        }
        query.push(format_args!(") LIMIT {MAX_BACKLOG_COUNTED}) AS waiting"));
        query.build_query_scalar().fetch_one(&self.readers).await
    }

    /// Newest first, each with its number.
    pub(crate) async fn deliveries(
        &self,
        webhook: WebhookId,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Vec<(i64, Delivery)>> {
        sqlx::query(
            "SELECT number, data FROM webhook_deliveries WHERE webhook_id = $1 AND number < $2
             ORDER BY number DESC LIMIT $3",
        )
        .bind(webhook.to_string())
        .bind(before.unwrap_or(i64::MAX))
        .bind(i64::from(limit))
        .try_map(|row: SqliteRow| Ok((row.try_get("number")?, row.json("data")?)))
        .fetch_all(&self.readers)
        .await
    }

    pub(crate) async fn has_delivery_of(&self, webhook: WebhookId, seq: i64) -> Result<bool> {
        let find =
            sqlx::query("SELECT 1 FROM webhook_deliveries WHERE webhook_id = $1 AND seq = $2");
        Ok(find.bind(webhook.to_string()).bind(seq).fetch_optional(&self.readers).await?.is_some())
    }
}

impl Transaction {
    pub(crate) async fn webhooks(&mut self) -> Result<Vec<StoredWebhook>> {
        sqlx::query(ALL).try_map(webhook).fetch_all(&mut *self.sql).await
    }

    pub(crate) async fn webhook(&mut self, id: WebhookId) -> Result<Option<StoredWebhook>> {
        let find = sqlx::query(BY_ID).bind(id.to_string());
        find.try_map(webhook).fetch_optional(&mut *self.sql).await
    }

    pub(crate) async fn save_webhook(&mut self, webhook: &StoredWebhook) -> Result<()> {
        sqlx::query(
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
        .bind(i64::from(webhook.failures))
        .bind(webhook.retry_at.map(|at| at.0))
        .execute(&mut *self.sql)
        .await
        .map(drop)
    }

    pub(crate) async fn remove_webhook(&mut self, id: WebhookId) -> Result<()> {
        let delete = sqlx::query("DELETE FROM webhooks WHERE id = $1").bind(id.to_string());
        delete.execute(&mut *self.sql).await.map(drop)
    }

    /// Forgets the oldest, beyond [`DELIVERIES_KEPT`].
    pub(crate) async fn add_deliveries(&mut self, to: WebhookId, new: &[Delivery]) -> Result<()> {
        let mut number: i64 = sqlx::query_scalar(
            "SELECT coalesce(max(number), 0) FROM webhook_deliveries WHERE webhook_id = $1",
        )
        .bind(to.to_string())
        .fetch_one(&mut *self.sql)
        .await?;
        for delivery in new {
            number += 1;
            sqlx::query(
                "INSERT INTO webhook_deliveries (webhook_id, number, seq, data)
                 VALUES ($1, $2, $3, $4)",
            )
            .bind(to.to_string())
            .bind(number)
            .bind(delivery.seq)
            .bind(to_json(delivery)?)
            .execute(&mut *self.sql)
            .await?;
        }
        sqlx::query("DELETE FROM webhook_deliveries WHERE webhook_id = $1 AND number <= $2")
            .bind(to.to_string())
            .bind(number - i64::from(DELIVERIES_KEPT))
            .execute(&mut *self.sql)
            .await
            .map(drop)
    }
}

fn webhook(row: SqliteRow) -> Result<StoredWebhook> {
    let secret = row.try_get::<Option<&str>, _>("secret")?.map(hex::decode).transpose();
    Ok(StoredWebhook {
        id: row.parsed("id")?,
        created_at: Timestamp(row.try_get("created_at")?),
        revision: row.try_get("revision")?,
        settings: row.json("settings")?,
        secret: secret.map_err(|error| sqlx::Error::Decode(error.into()))?.map(Sealed),
        position: row.try_get("position")?,
        failures: row.try_get("failures")?,
        retry_at: row.try_get::<Option<i64>, _>("retry_at")?.map(Timestamp),
    })
}
