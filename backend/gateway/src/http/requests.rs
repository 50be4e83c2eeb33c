//! `/requests`.

use std::time::Duration;

use anyhow::Context;
use axum::{
    Json,
    http::{HeaderMap, StatusCode, header},
    response::IntoResponse,
    routing::{get, post},
};
use serde::Deserialize;
use shared::{InvalidField, NewRequest, Page, Request, RequestFilter, RequestId, Step};
use tokio::time::Instant;

use super::{
    Result, Routes, State,
    caller::Caller,
    extract::{Body, Id, Query},
    paging::Paging,
    problem::ApiError,
};
use crate::{
    app::App,
    requests::{self, idempotency},
};

/// A longer `wait` is cut to this.
const LONGEST_WAIT: Duration = Duration::from_secs(300);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Patience {
    #[serde(default)]
    wait: f64,
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/requests", post(create).get(list))
        .route("/requests/{id}", get(show))
        .route("/requests/{id}/timeline", get(timeline))
}

async fn create(
    app: State,
    caller: Caller,
    headers: HeaderMap,
    Body(new): Body<NewRequest>,
) -> Result<impl IntoResponse> {
    let request = match headers.get(idempotency::HEADER) {
        None => requests::submit(&app, &caller.account, new, None).await?,
        Some(key) => {
            let key = idempotency::read_key(key.as_bytes())?;
            let once = idempotency::submit_once(app.0, caller.account, new, key);
            tokio::spawn(once).await.context("a request")??
        }
    };
    let location = [(header::LOCATION, format!("/api/v1/requests/{}", request.id))];
    Ok((StatusCode::ACCEPTED, location, Json(request)))
}

async fn list(
    app: State,
    caller: Caller,
    Query(mut filter): Query<RequestFilter>,
) -> Result<Json<Page<Request>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    if !caller.narrow(&mut filter.dispatcher)? {
        return Ok(Json(Page::whole(Vec::new())));
    }
    let rows = app.store.requests(&filter, paging.after, paging.rows_to_read()).await?;
    Ok(Json(paging.page(rows)))
}

async fn show(
    app: State,
    caller: Caller,
    Id(id): Id<RequestId>,
    Query(Patience { wait }): Query<Patience>,
) -> Result<Json<Request>> {
    let wait = Duration::try_from_secs_f64(wait)
        .map_err(|_| InvalidField::new("wait", "must be a number of seconds, 0 or more"))?;
    let deadline = Instant::now() + wait.min(LONGEST_WAIT);
    // Subscribed before the first read, so that no change falls between the two.
    let mut events = app.feed.subscribe();
    loop {
        let request = visible(&app, &caller, id).await?;
        if !request.state.is_in_flight() || Instant::now() >= deadline {
            return Ok(Json(request));
        }
        let changed = async { while events.recv().await.is_ok_and(|it| it.request != Some(id)) {} };
        tokio::select! {
            _ = tokio::time::timeout_at(deadline, changed) => {}
            () = app.stopping.cancelled() => return Ok(Json(request)),
        }
    }
}

async fn timeline(app: State, caller: Caller, Id(id): Id<RequestId>) -> Result<Json<Page<Step>>> {
    visible(&app, &caller, id).await?;
    Ok(Json(Page::whole(app.store.timeline(id).await?)))
}

/// Another dispatcher's request is a 404: not even its existence is theirs to know.
pub(super) async fn visible(app: &App, caller: &Caller, id: RequestId) -> Result<Request> {
    let scope = caller.request_scope()?;
    let request = app.store.request(id).await?;
    request
        .filter(|request| scope.is_none_or(|own| *own == request.dispatcher))
        .ok_or_else(|| ApiError::not_found("There is no such request."))
}
