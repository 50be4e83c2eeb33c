//! `/positions` and `/follows`: where the radios are.

use axum::{Json, http::StatusCode};
use serde::Deserialize;
use shared::{Follow, FollowId, McpttId, Nearby, NewFollow, Page, Position, Sighting, Timestamp};

use super::{
    App, Result, Routes, State,
    caller::{Caller, Live},
    extract::{Body, Id, Query},
    paging::Paging,
    problem::ApiError,
    route::{delete, get, post},
};
use crate::access::policy::{self, Actor, ControlRoom, Dispatchers};

const NEAREST: usize = 10;

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
struct Whose {
    user: McpttId,
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
struct WhoseTrack {
    user: McpttId,
    limit: Option<u32>,
    cursor: Option<String>,
}

pub(super) fn routes() -> Routes {
    vec![
        get("/positions", show, "Read a user's last position").problem(404, "`not_found`."),
        get("/positions/track", track, "List a user's positions, newest first")
            .note("They are kept for `retention.track_hours`."),
        get("/positions/nearest", nearest, "List the ten radios that are nearest to a user")
            .note("Those with a fresh position come before those with a stale one.")
            .problem(404, "`not_found`."),
        post("/follows", follow, "Ask for a position again and again")
            .note("It needs the right `locate`, and replaces the desk's follow of the same subject. The board lists it.")
            .answers(201)
            .problem(409, "`no_desk`.")
            .problem(503, "`no_network`."),
        delete("/follows/{id}", stop_following, "End a follow early"),
    ]
}

async fn show(
    app: State,
    Live(caller): Live<ControlRoom>,
    Query(whose): Query<Whose>,
) -> Result<Json<Sighting>> {
    last(&app, &caller.actor, &whose.user).await.map(Json)
}

async fn track(
    app: State,
    caller: Caller<ControlRoom>,
    Query(query): Query<WhoseTrack>,
) -> Result<Json<Page<Position>>> {
    let paging = Paging::new(query.limit, query.cursor.as_deref())?;
    policy::reach(&caller.actor, &query.user)?;
    let since = Timestamp::now().before(app.config.retention.track_period());
    Ok(Json(
        paging
            .page(app.store.track(&query.user, since, paging.after, paging.rows_to_read()).await?),
    ))
}

async fn nearest(
    app: State,
    Live(caller): Live<ControlRoom>,
    Query(whose): Query<Whose>,
) -> Result<Json<Page<Nearby>>> {
    let last = last(&app, &caller.actor, &whose.user).await?;
    Ok(Json(Page::whole(app.locations.nearest(&last, NEAREST, &caller.actor.scope))))
}

async fn follow(
    app: State,
    caller: Caller<Dispatchers>,
    Body(new): Body<NewFollow>,
) -> Result<(StatusCode, Json<Follow>)> {
    policy::locate(&caller.actor, &new.subject)?;
    app.desks.ready(&caller.actor.desk.name).ok_or_else(|| ApiError::offline(&caller.actor))?;
    Ok((StatusCode::CREATED, Json(app.follows.start(&caller.actor, new)?)))
}

async fn stop_following(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<FollowId>,
) -> Result<StatusCode> {
    let is_stopped = app.follows.stop(&caller.actor, id);
    is_stopped
        .then_some(StatusCode::NO_CONTENT)
        .ok_or_else(|| ApiError::not_found("This desk has no such follow."))
}

async fn last(app: &App, actor: &Actor, user: &McpttId) -> Result<Sighting> {
    app.locations
        .last(user)
        .await
        .filter(|_| actor.scope.has_party(user))
        .ok_or_else(|| ApiError::not_found("That user has reported no position."))
}
