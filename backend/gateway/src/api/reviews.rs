//! `/reviews`, and a request's review.

use axum::{Json, http::StatusCode};
use shared::{NewReview, Page, RequestFilter, RequestId, Review, Reviewable, Timestamp};

use super::{
    Result, Routes, State,
    caller::Caller,
    extract::{Body, Id, Query},
    paging::Paging,
    problem::ApiError,
    requests::visible,
    route::{get, post},
};
use crate::access::policy::{self, ControlRoom, Supervisors};

const NEEDS_NO_REVIEW: &str = "Only a silent request that was not refused is reviewed.";

pub(super) fn routes() -> Routes {
    vec![
        get("/reviews", list, "List silent requests with their reviews, newest first"),
        get("/requests/{id}/review", show, "Read a silent request's review"),
        post("/requests/{id}/review", create, "Review a silent request")
            .answers(201)
            .problem(403, "`own_request`.")
            .problem(409, "`already_reviewed` or `needs_no_review`."),
    ]
}

async fn list(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<RequestFilter>,
) -> Result<Json<Page<Reviewable>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    let among = policy::narrow(&caller.actor, filter.dispatcher.as_ref());
    let search = app.store.search(&filter, &among).await?.only_reviewable();
    Ok(Json(paging.page(search.page(paging.after, paging.rows_to_read()).await?)))
}

async fn show(
    app: State,
    caller: Caller<ControlRoom>,
    Id(id): Id<RequestId>,
) -> Result<Json<Reviewable>> {
    visible(&app, &caller, id).await?;
    let found = app.store.reviewable(id).await?.filter(|it| it.state().is_some());
    found.map(Json).ok_or_else(|| ApiError::not_found(NEEDS_NO_REVIEW))
}

async fn create(
    app: State,
    Caller { actor, .. }: Caller<Supervisors>,
    Id(id): Id<RequestId>,
    Body(new): Body<NewReview>,
) -> Result<(StatusCode, Json<Reviewable>)> {
    new.validate()?;
    // The read is under the write lock, so the second of two reviewers finds the first's verdict.
    let mut transaction = app.store.begin().await?;
    let found = transaction.reviewable(id).await?;
    let found = found.filter(|it| policy::sees_request(&actor, &it.request));
    let mut found = found.ok_or_else(|| ApiError::not_found("There is no such request."))?;
    if !policy::may_review(&actor, &found.request) {
        let detail = "Nobody reviews their own request.";
        return Err(ApiError::new(StatusCode::FORBIDDEN, "own_request", detail));
    }
    if let Some(Review { by, verdict, .. }) = &found.review {
        let detail = format!("It has been reviewed already, by {by}, as {verdict}.");
        return Err(ApiError::new(StatusCode::CONFLICT, "already_reviewed", detail));
    }
    if found.state().is_none() {
        return Err(ApiError::new(StatusCode::CONFLICT, "needs_no_review", NEEDS_NO_REVIEW));
    }
    let NewReview { verdict, comment } = new;
    found.review =
        Some(Review { verdict, comment, by: actor.name().clone(), at: Timestamp::now() });
    transaction.save_review(&found).await?;
    transaction.commit().await?;
    Ok((StatusCode::CREATED, Json(found)))
}
