//! `/patches`: groups that are joined into one. They work while the database is away.

use axum::{Json, http::StatusCode};
use shared::{NewPatch, Page, Patch, PatchId, PatchRemoval};

use super::{
    Result, Routes, State,
    caller::Live,
    extract::{Body, Id, Query},
    problem::ApiError,
    route::{delete, get, post},
    to_its_end,
};
use crate::{
    access::policy::{ControlRoom, Dispatchers},
    features::patches::Error,
};

pub(super) fn routes() -> Routes {
    vec![
        get("/patches", list, "List the patches that stand"),
        post("/patches", create, "Patch groups together")
            .note("It needs the right `patch`. The answer waits for the network's.")
            .answers(201)
            .problem(409, "The patch was not made. The code is the cause's. After `no_response` it is listed as `unconfirmed`.")
            .problem(503, "`no_network`."),
        delete("/patches/{id}", remove, "Remove a patch")
            .note("A desk needs no right for its own.")
            .problem(409, "The network did not agree. The code is the cause's.")
            .problem(503, "`no_network`."),
        post("/patches/{id}/keep", keep, "End the reminder of an idle patch"),
    ]
}

async fn list(app: State, Live(caller): Live<ControlRoom>) -> Json<Page<Patch>> {
    Json(Page::whole(app.patches.seen_by(&caller.actor)))
}

async fn create(
    app: State,
    Live(caller): Live<Dispatchers>,
    Body(new): Body<NewPatch>,
) -> Result<(StatusCode, Json<Patch>)> {
    let patch = to_its_end(async move { app.patches.create(&caller.actor, new).await }).await?;
    Ok((StatusCode::CREATED, Json(patch)))
}

async fn remove(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<PatchId>,
    Query(PatchRemoval { force }): Query<PatchRemoval>,
) -> Result<StatusCode> {
    to_its_end(async move { app.patches.remove(&caller.actor, id, force).await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn keep(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<PatchId>,
) -> Result<StatusCode> {
    app.patches.keep(&caller.actor, id)?;
    Ok(StatusCode::NO_CONTENT)
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(invalid) => invalid.into(),
            Error::Denied(denied) => denied.into(),
            Error::NotFound => Self::not_found(error),
            Error::Failed(cause) => cause.into(),
        }
    }
}
