//! History, reviews, audit, roll calls and webhooks.

use gloo_net::http::Method;
use serde::de::DeserializeOwned;
use shared::{
    Head, NewReview, Overview, Page, RequestId, Reviewable, SipMessage, Verification, VoiceCall,
    Workload,
    batch::{Batch, BatchId, Board, NewBatch, Next},
    webhook::{Delivery, Redelivery, Webhook, WebhookId, WebhookSettings, WebhookWithSecret},
};

use super::{HttpRequest, Result, get};

/// `url` is a list's route, with its filters and cursor.
pub(crate) async fn page<T: DeserializeOwned>(url: &str) -> Result<Page<T>> {
    get(url).await
}

/// `filter` is a URL's query, with its `?`.
pub(crate) async fn overview(filter: String) -> Result<Overview> {
    get(&format!("/requests/overview{filter}")).await
}

/// `filter` is a URL's query, with its `?`.
pub(crate) async fn workload(filter: String) -> Result<Workload> {
    get(&format!("/overview{filter}")).await
}

pub(crate) async fn sip_messages(id: RequestId) -> Result<Page<SipMessage>> {
    get(&format!("/requests/{id}/messages")).await
}

pub(crate) async fn calls_of(id: RequestId) -> Result<Page<VoiceCall>> {
    get(&format!("/calls?request={id}")).await
}

/// Fetches a request's review. It is `None` for a request that needs no review.
pub(crate) async fn review(id: RequestId) -> Result<Option<Reviewable>> {
    match get(&format!("/requests/{id}/review")).await {
        Err(error) if error.is_not_found() => Ok(None),
        answer => answer.map(Some),
    }
}

pub(crate) async fn add_review(id: RequestId, review: &NewReview) -> Result<()> {
    post(&format!("/requests/{id}/review")).json(review).finish().await
}

pub(crate) async fn verify_audit(head: Option<Head>) -> Result<Verification> {
    let query = head.map(|head| format!("?head={head}")).unwrap_or_default();
    HttpRequest::new(Method::GET, &format!("/audit/verification{query}")).patient().read().await
}

pub(crate) async fn latest_roll_calls((limit, cursor): (u32, String)) -> Result<Page<Batch>> {
    get(&format!("/batches?limit={limit}&cursor={cursor}")).await
}

pub(crate) async fn board(id: BatchId) -> Result<Board> {
    get(&format!("/batches/{id}")).await
}

pub(crate) async fn start_roll_call(batch: &NewBatch) -> Result<Board> {
    post("/batches").once().patient().json(batch).read().await
}

pub(crate) async fn repeat_roll_call(id: BatchId) -> Result<Board> {
    post(&format!("/batches/{id}/repeat")).once().read().await
}

pub(crate) async fn take_roll_call_again(id: BatchId) -> Result<Board> {
    post(&format!("/batches/{id}/again")).once().read().await
}

pub(crate) async fn go_on(id: BatchId) -> Result<()> {
    post(&format!("/batches/{id}/go-on")).finish().await
}

pub(crate) async fn drop_reminder(id: BatchId) -> Result<()> {
    HttpRequest::new(Method::DELETE, &format!("/batches/{id}/reminder")).finish().await
}

pub(crate) async fn mark_heard(id: BatchId, position: u32, is_heard: bool) -> Result<()> {
    let method = if is_heard { Method::PUT } else { Method::DELETE };
    HttpRequest::new(method, &format!("/batches/{id}/members/{position}/heard")).finish().await
}

pub(crate) async fn end_turn(id: BatchId, after: u32) -> Result<()> {
    post(&format!("/batches/{id}/next")).json(&Next { after }).finish().await
}

pub(crate) async fn stop_roll_call(id: BatchId) -> Result<()> {
    post(&format!("/batches/{id}/stop")).finish().await
}

pub(crate) async fn webhooks() -> Result<Page<Webhook>> {
    get("/webhooks").await
}

pub(crate) async fn add_webhook(settings: &WebhookSettings) -> Result<WebhookWithSecret> {
    post("/webhooks").json(settings).read().await
}

pub(crate) async fn save_webhook(id: WebhookId, settings: &WebhookSettings) -> Result<()> {
    HttpRequest::new(Method::PUT, &format!("/webhooks/{id}")).json(settings).finish().await
}

pub(crate) async fn remove_webhook(id: WebhookId) -> Result<()> {
    HttpRequest::new(Method::DELETE, &format!("/webhooks/{id}")).finish().await
}

pub(crate) async fn replace_webhook_secret(id: WebhookId) -> Result<WebhookWithSecret> {
    post(&format!("/webhooks/{id}/secret")).read().await
}

pub(crate) async fn test_webhook(id: WebhookId) -> Result<Delivery> {
    post(&format!("/webhooks/{id}/test")).patient().read().await
}

pub(crate) async fn redeliver(id: WebhookId, seq: i64) -> Result<Delivery> {
    post(&format!("/webhooks/{id}/redeliver")).json(&Redelivery { seq }).patient().read().await
}

pub(crate) async fn deliveries(id: WebhookId, cursor: Option<String>) -> Result<Page<Delivery>> {
    let query = [("cursor", cursor)];
    get(&super::with_query(&format!("/webhooks/{id}/deliveries"), &query)).await
}

fn post(path: &str) -> HttpRequest {
    HttpRequest::new(Method::POST, path)
}
