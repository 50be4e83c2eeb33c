//! `/webhooks`: managing webhooks and their deliveries, for admins.

use axum::{
    Json,
    http::{StatusCode, header},
};
use shared::{
    Page,
    webhook::{
        Delivery, DeliveryQuery, Redelivery, Webhook, WebhookId, WebhookSettings, WebhookWithSecret,
    },
};

use super::{
    Result, Routes, State,
    caller::Caller,
    extract::{Body, Id, Query},
    paging::Paging,
    problem::ApiError,
    route::{Location, delete, get, post, put},
};
use crate::{
    access::policy::Admins,
    features::webhooks::admin::{self, Error},
};

pub(super) fn routes() -> Routes {
    vec![
        get("/webhooks", list, "List the webhooks"),
        post("/webhooks", create, "Add a webhook")
            .answers(201)
            .problem(409, "`too_many_webhooks`."),
        get("/webhooks/{id}", show, "Read a webhook"),
        put("/webhooks/{id}", update, "Change a webhook"),
        delete("/webhooks/{id}", remove, "Remove a webhook"),
        post("/webhooks/{id}/secret", replace_secret, "Replace a webhook's secret"),
        get("/webhooks/{id}/deliveries", deliveries, "List a webhook's deliveries, newest first"),
        post("/webhooks/{id}/test", test, "Send a test event"),
        post("/webhooks/{id}/redeliver", redeliver, "Send an event once more"),
    ]
}

async fn list(app: State, caller: Caller<Admins>) -> Result<Json<Page<Webhook>>> {
    let mut webhooks = Vec::new();
    for webhook in app.store.webhooks().await? {
        if caller.actor.scope.has_agency(webhook.settings.agency.as_ref()) {
            webhooks.push(app.webhooks.describe(webhook).await?);
        }
    }
    Ok(Json(Page::whole(webhooks)))
}

async fn create(
    app: State,
    caller: Caller<Admins>,
    Body(settings): Body<WebhookSettings>,
) -> Result<(StatusCode, Location, Json<WebhookWithSecret>)> {
    let (webhook, secret) = app.webhooks.create(&caller.actor, settings).await?;
    let location = [(header::LOCATION, format!("/api/v1/webhooks/{}", webhook.id))];
    let webhook = app.webhooks.describe(webhook).await?;
    Ok((StatusCode::CREATED, location, Json(WebhookWithSecret { webhook, secret })))
}

async fn show(app: State, caller: Caller<Admins>, Id(id): Id<WebhookId>) -> Result<Json<Webhook>> {
    Ok(Json(app.webhooks.describe(admin::find(&app.store, &caller.actor, id).await?).await?))
}

async fn update(
    app: State,
    caller: Caller<Admins>,
    Id(id): Id<WebhookId>,
    Body(settings): Body<WebhookSettings>,
) -> Result<Json<Webhook>> {
    let webhook = app.webhooks.update(&caller.actor, id, settings).await?;
    Ok(Json(app.webhooks.describe(webhook).await?))
}

async fn remove(app: State, caller: Caller<Admins>, Id(id): Id<WebhookId>) -> Result<StatusCode> {
    app.webhooks.remove(&caller.actor, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn replace_secret(
    app: State,
    caller: Caller<Admins>,
    Id(id): Id<WebhookId>,
) -> Result<Json<WebhookWithSecret>> {
    let (webhook, secret) = app.webhooks.replace_secret(&caller.actor, id).await?;
    Ok(Json(WebhookWithSecret { webhook: app.webhooks.describe(webhook).await?, secret }))
}

async fn deliveries(
    app: State,
    caller: Caller<Admins>,
    Id(id): Id<WebhookId>,
    Query(query): Query<DeliveryQuery>,
) -> Result<Json<Page<Delivery>>> {
    let paging = Paging::new(query.limit, query.cursor.as_deref())?;
    admin::find(&app.store, &caller.actor, id).await?;
    Ok(Json(paging.page(app.store.deliveries(id, paging.after, paging.rows_to_read()).await?)))
}

async fn test(app: State, caller: Caller<Admins>, Id(id): Id<WebhookId>) -> Result<Json<Delivery>> {
    Ok(Json(app.webhooks.test(&caller.actor, id).await?))
}

async fn redeliver(
    app: State,
    caller: Caller<Admins>,
    Id(id): Id<WebhookId>,
    Body(Redelivery { seq }): Body<Redelivery>,
) -> Result<Json<Delivery>> {
    Ok(Json(app.webhooks.redeliver(&caller.actor, id, seq).await?))
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(invalid) => invalid.into(),
            Error::NotFound => Self::not_found(error),
            Error::TooMany => Self::new(StatusCode::CONFLICT, "too_many_webhooks", error),
            Error::Store(error) => error.into(),
            Error::Internal(error) => error.into(),
        }
    }
}
