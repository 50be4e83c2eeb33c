//! `/requests`: sending requests to radios, and reading their results.

use std::time::Duration;

use anyhow::Context;
use axum::{
    Json,
    http::{StatusCode, header},
};
use serde::Deserialize;
use shared::{InvalidField, NewRequest, Page, Request, RequestFilter, RequestId, Step};
use tokio::time::Instant;

use super::{
    Result, Routes, State,
    caller::Caller,
    extract::{Body, Id, IdempotencyKey, Query},
    paging::Paging,
    problem::ApiError,
    route::{Location, get, post},
};
use crate::{
    access::policy::{self, ControlRoom},
    api::App,
    features::requests::Posting,
};

/// A longer `wait` is cut to this.
const LONGEST_WAIT: Duration = Duration::from_secs(300);

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
struct Patience {
    /// Seconds to wait while the request is in flight, which are cut to 300.
    #[serde(default)]
    #[schema(minimum = 0)]
    wait: f64,
}

pub(super) fn routes() -> Routes {
    vec![
        post("/requests", create, "Send a request")
            .note(
                "The answer comes before the outcome. To learn that, read the request with `wait`.",
            )
            .answers(202)
            .problem(403, "`request` is in the history as `refused`, and the code is its cause's.")
            .problem(409, "`in_flight`: `request` is the same request, which has no result yet. `no_desk`: the caller is at no desk, and names none. `no_holder`, `several_holders`, `not_the_holder` or `holders_not_known`: the alias does not stand for one user.")
            .problem(503, "`no_network`: the desk is not registered."),
        get("/requests", list, "List requests, newest first"),
        get("/requests/{id}", show, "Read a request, or wait for its result"),
        get("/requests/{id}/timeline", timeline, "List a request's steps"),
    ]
}

async fn create(
    app: State,
    caller: Caller,
    IdempotencyKey(key): IdempotencyKey,
    Body(new): Body<NewRequest>,
) -> Result<(StatusCode, Location, Json<Request>)> {
    let actor = match new.desk.as_ref().filter(|desk| **desk != caller.actor.desk.name) {
        Some(desk) => policy::act_for(app.agencies.actor_now(caller.actor.name(), desk).await?)?,
        None => caller.actor,
    };
    let posting = Posting { actor: actor.clone(), new, posted_at: caller.arrived_at };
    let request = match key {
        None => app.requests.submit(posting, None).await,
        // The submission runs to its end in its own task, even if the client disconnects.
        Some(key) => tokio::spawn(app.requests.clone().submit_once(posting, key))
            .await
            .context("a request")?,
    };
    let request = request.map_err(|error| ApiError::from(error).for_actor(&actor))?;
    let location = [(header::LOCATION, format!("/api/v1/requests/{}", request.id))];
    Ok((StatusCode::ACCEPTED, location, Json(request)))
}

async fn list(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<RequestFilter>,
) -> Result<Json<Page<Request>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    let among = policy::narrow(&caller.actor, filter.dispatcher.as_ref());
    let rows = app.store.requests(&filter, &among, paging.after, paging.rows_to_read()).await?;
    Ok(Json(paging.page(rows)))
}

async fn show(
    app: State,
    caller: Caller<ControlRoom>,
    Id(id): Id<RequestId>,
    Query(Patience { wait }): Query<Patience>,
) -> Result<Json<Request>> {
    let wait = Duration::try_from_secs_f64(wait)
        .map_err(|_| InvalidField::new("wait", "must be a number of seconds, 0 or more"))?;
    let deadline = Instant::now() + wait.min(LONGEST_WAIT);
    // Subscribing comes before the first read, so that no change falls between the two.
    let changes = app.feed.subscribe(move |logged| logged.request == Some(id));
    loop {
        let request = visible(&app, &caller, id).await?;
        if !request.state.is_in_flight() || Instant::now() >= deadline {
            return Ok(Json(request));
        }
        tokio::select! {
            _ = tokio::time::timeout_at(deadline, changes.notified()) => {}
            () = app.stopping.cancelled() => return Ok(Json(request)),
        }
    }
}

async fn timeline(
    app: State,
    caller: Caller<ControlRoom>,
    Id(id): Id<RequestId>,
) -> Result<Json<Page<Step>>> {
    visible(&app, &caller, id).await?;
    Ok(Json(Page::whole(app.store.timeline(id).await?)))
}

/// Reads a request that the caller may see. Another dispatcher's is a 404, to hide that it exists.
pub(super) async fn visible(
    app: &App,
    caller: &Caller<ControlRoom>,
    id: RequestId,
) -> Result<Request> {
    let request = app.store.request(id).await?;
    request
        .filter(|request| policy::sees_request(&caller.actor, request))
        .ok_or_else(|| ApiError::not_found("There is no such request."))
}
