//! `/directory/favourites`: each account's favourites, which follow it to any browser.

use axum::{Json, http::StatusCode};
use shared::{Favourite, MAX_FAVOURITES, McpttId, NewFavourite, Page};

use crate::api::{
    Result, Routes, State,
    caller::Caller,
    extract::{Body, Id},
    problem::ApiError,
    route::{delete, get, put},
};

pub(super) fn routes() -> Routes {
    vec![
        get("/directory/favourites", list, "List the caller's favourites"),
        put("/directory/favourites/{id}", add, "Add a favourite")
            .problem(409, "`too_many_favourites`."),
        delete("/directory/favourites/{id}", remove, "Remove a favourite"),
    ]
}

async fn list(app: State, caller: Caller) -> Result<Json<Page<Favourite>>> {
    let mut favourites = app.store.favourites(caller.actor.name()).await?;
    favourites.retain(|it| caller.actor.scope.has_party(&it.id));
    Ok(Json(Page::whole(favourites)))
}

async fn add(
    app: State,
    caller: Caller,
    Id(id): Id<McpttId>,
    Body(new): Body<NewFavourite>,
) -> Result<StatusCode> {
    let mut transaction = app.store.begin().await?;
    if !transaction.add_favourite(caller.actor.name(), &id, new.kind).await? {
        let detail = format!("There is room for {MAX_FAVOURITES} favourites. Remove one first.");
        return Err(ApiError::new(StatusCode::CONFLICT, "too_many_favourites", detail));
    }
    transaction.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn remove(app: State, caller: Caller, Id(id): Id<McpttId>) -> Result<StatusCode> {
    let mut transaction = app.store.begin().await?;
    transaction.remove_favourite(caller.actor.name(), &id).await?;
    transaction.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}
