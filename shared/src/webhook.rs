//! Webhooks: the event log, posted to a URL and signed as Standard Webhooks describes. For admins.
//!
//! - `GET /webhooks` gives every [`Webhook`] as one [`Page`](crate::Page), oldest first.
//! - `POST /webhooks` takes [`WebhookSettings`], and answers 201 with a [`WebhookWithSecret`], or
//!   409 `too_many_webhooks`. It starts with the next event to happen.
//! - `GET /webhooks/{id}` gives one. `PUT` takes [`WebhookSettings`], answers with the [`Webhook`]
//!   and cuts a back-off short. `DELETE` answers 204.
//! - `POST /webhooks/{id}/secret` replaces the secret, and answers with a [`WebhookWithSecret`].
//! - `GET /webhooks/{id}/deliveries` takes a [`DeliveryQuery`], and gives a page of [`Delivery`],
//!   newest first.
//! - `POST /webhooks/{id}/test` sends a `webhook.test` event, and `POST /webhooks/{id}/redeliver`
//!   takes a [`Redelivery`]. Each tries once, and answers 200 with the [`Delivery`] whether or not
//!   the receiver took it.
//!
//! Each of these changes is a `webhook.updated` event with a [`WebhookUpdate`]. Deliveries from the
//! log are not events: ask again to see them.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, EventType, Secret, Timestamp,
    words::{identifier, vocabulary},
};

pub const MAX_WEBHOOKS: usize = 20;
/// For each webhook.
pub const DELIVERIES_KEPT: u32 = 1000;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct WebhookSettings {
    /// `http` or `https`, with no user or password.
    pub url: String,
    /// Up to 100 characters.
    pub label: Option<String>,
    /// At least one, and any but `heartbeat`.
    pub events: Vec<EventType>,
    /// While it is off, its events wait.
    #[serde(default = "enabled_by_default")]
    #[cfg_attr(feature = "openapi", schema(default = true))]
    pub enabled: bool,
    /// It gets only this agency's events. An admin of an agency can name no other.
    #[serde(default)]
    pub agency: Option<crate::Agency>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Webhook {
    pub id: WebhookId,
    pub url: String,
    pub label: Option<String>,
    pub events: Vec<EventType>,
    pub enabled: bool,
    pub agency: Option<crate::Agency>,
    pub created_at: Timestamp,
    /// False after `key reset`. Its events wait until it is given a new secret.
    pub has_secret: bool,
    /// How many events wait, counted up to [`MAX_BACKLOG_COUNTED`].
    pub backlog: u32,
    /// How often in a row the first of them has failed.
    pub failures: u32,
    pub retry_at: Option<Timestamp>,
    pub last_delivery: Option<Delivery>,
}

pub const MAX_BACKLOG_COUNTED: u32 = 10_000;

identifier!(WebhookId);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct WebhookWithSecret {
    #[serde(flatten)]
    pub webhook: Webhook,
    /// `whsec_` and a key in base64. It is never shown again.
    pub secret: Secret,
}

/// One try at posting one event.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Delivery {
    pub at: Timestamp,
    pub trigger: Trigger,
    /// The `webhook-id` header, which is the same for every try at an event.
    pub message_id: String,
    /// `None` for a test.
    pub seq: Option<i64>,
    pub event_type: String,
    /// The receiver's HTTP status, if it answered.
    pub status: Option<u16>,
    /// A sentence. `None` if the receiver took it.
    pub error: Option<String>,
    pub duration_ms: u32,
}

vocabulary! {
    Trigger {
        Event = "event",
        Redelivery = "redelivery",
        Test = "test",
    }
}

/// Sends an event once more, out of order.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Redelivery {
    /// Of an event that the delivery log still lists.
    pub seq: i64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct DeliveryQuery {
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}

/// The `data` of `webhook.updated`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct WebhookUpdate {
    pub webhook: WebhookId,
    /// The URL's scheme, host and port. The rest may hold a secret of the receiver's.
    pub origin: String,
    /// `None` for the command line.
    pub by: Option<AccountName>,
    pub change: String,
}

fn enabled_by_default() -> bool {
    true
}
