//! One signed POST, and what became of it.

use std::time::Instant;

use anyhow::{Context, Result};
use reqwest::{Client, StatusCode, header::CONTENT_TYPE};
use serde_json::json;
use shared::{
    Timestamp,
    webhook::{Delivery, Trigger, WebhookId},
};
use tokio::sync::OnceCell;

use super::{guard::Guard, signature};
use crate::{
    access::vault::Vault,
    config,
    store::{LoggedEvent, webhooks::StoredWebhook},
    util::web_client,
};

const TEST_TYPE: &str = "webhook.test";
/// The limit on an answer, which is read only so that its connection can be used again.
const MAX_ANSWER_BYTES: usize = 16 * 1024;

pub(super) struct Sender {
    pub(super) guard: Guard,
    config: config::Webhooks,
    /// The HTTP client, made at the first delivery: most gateways have no webhook, and need no
    /// trust store.
    client: OnceCell<Client>,
}

pub(super) struct Message {
    id: String,
    trigger: Trigger,
    seq: Option<i64>,
    event_type: String,
    body: String,
}

impl Sender {
    pub(super) fn new(config: &config::Webhooks) -> Result<Self> {
        drop(web_client::builder(config.ca_file.as_deref()).context("webhooks.ca_file")?);
        let guard = Guard::new(&config.allowed_networks);
        Ok(Self { guard, config: config.clone(), client: OnceCell::new() })
    }

    pub(super) async fn send(&self, vault: &Vault, to: &StoredWebhook, what: Message) -> Delivery {
        let (at, started) = (Timestamp::now(), Instant::now());
        let answer = self.post(vault, to, &what, at).await;
        let error = match &answer {
            Ok(status) if status.is_success() => None,
            Ok(status) if status.is_redirection() => {
                Some(format!("The receiver answered {status}, and redirects are not followed."))
            }
            Ok(status) => Some(format!("The receiver answered {status}.")),
            Err(error) => Some(self.explain(error)),
        };
        Delivery {
            at,
            trigger: what.trigger,
            message_id: what.id,
            seq: what.seq,
            event_type: what.event_type,
            status: answer.ok().map(|status| status.as_u16()),
            error,
            duration_ms: started.elapsed().as_millis().try_into().unwrap_or(u32::MAX),
        }
    }

    async fn post(
        &self,
        vault: &Vault,
        to: &StoredWebhook,
        message: &Message,
        at: Timestamp,
    ) -> Result<StatusCode> {
        let url = to.settings.url.parse()?;
        self.guard.check_url(&url)?;
        let seconds = at.0 / 1000;
        let signature = (to.secret.as_ref())
            .and_then(|sealed| vault.unseal_for(StoredWebhook::SECRET_PURPOSE, sealed))
            .and_then(|secret| signature::sign(&secret, &message.id, seconds, &message.body))
            .context("the webhook needs a new secret")?;
        let request = (self.client().await?.post(url))
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", &message.id)
            .header("webhook-timestamp", seconds)
            .header("webhook-signature", signature)
            .body(message.body.clone());
        let response = request.send().await.map_err(reqwest::Error::without_url)?;
        let status = response.status();
        drop(web_client::read_body(response, MAX_ANSWER_BYTES).await);
        Ok(status)
    }

    async fn client(&self) -> Result<&Client> {
        let build = async || {
            let builder = web_client::builder(self.config.ca_file.as_deref())?;
            Ok(builder.timeout(self.config.timeout).dns_resolver(self.guard.clone()).build()?)
        };
        self.client.get_or_try_init(build).await
    }

    fn explain(&self, error: &anyhow::Error) -> String {
        if error.downcast_ref().is_some_and(reqwest::Error::is_timeout) {
            return format!("No answer came within {} s.", self.config.timeout.as_secs());
        }
        format!("Not delivered: {}.", error.root_cause())
    }
}

impl Message {
    pub(super) fn event(to: WebhookId, logged: &LoggedEvent, trigger: Trigger) -> Self {
        let event = &logged.event;
        Self {
            // The ID includes the time, because a restored database reuses sequence numbers.
            id: format!("msg_{}_{}_{}", to.0.simple(), event.seq, event.at.0),
            trigger,
            seq: Some(event.seq),
            event_type: event.kind.clone(),
            body: serde_json::to_string(event).unwrap_or_default(),
        }
    }

    pub(super) fn test(to: WebhookId) -> Self {
        let body = json!({"type": TEST_TYPE, "at": Timestamp::now(), "data": {"webhook": to}});
        Self {
            id: format!("msg_{}", uuid::Uuid::new_v4().simple()),
            trigger: Trigger::Test,
            seq: None,
            event_type: TEST_TYPE.to_owned(),
            body: body.to_string(),
        }
    }
}
