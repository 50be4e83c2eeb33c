//! `/batches`: roll calls.

use axum::{
    Json,
    extract::{Path, rejection::PathRejection},
    http::{Method, StatusCode, header},
};
use shared::{
    Page,
    batch::{Batch, BatchFilter, BatchId, Board, NewBatch, Next},
};

use super::{
    Result, Routes, State,
    caller::{Caller, Live},
    extract::{Body, Id, IdempotencyKey, Query},
    paging::Paging,
    problem::ApiError,
    route::{Location, delete, get, post, put},
};
use crate::{
    access::policy::{self, ControlRoom, Dispatchers},
    api::App,
    features::roll_calls::{Error, Start},
};

type Started = (StatusCode, Location, Json<Board>);

pub(super) fn routes() -> Routes {
    let heard = "/batches/{id}/members/{position}/heard";
    vec![
        post("/batches", create, "Start a roll call")
            .answers(201)
            .problem(409, "`batch_running` or `no_desk`."),
        get("/batches", list, "List roll calls, newest first"),
        get("/batches/{id}", show, "Read a roll call and its members"),
        put(heard, mark, "Mark a member as heard from"),
        delete(heard, mark, "Take a member's mark back"),
        post("/batches/{id}/next", next, "End a member's turn"),
        post("/batches/{id}/stop", stop, "Stop a roll call"),
        post("/batches/{id}/repeat", repeat, "Start a roll call of those not heard from")
            .answers(201)
            .problem(409, "`batch_running` or `all_heard`."),
        post("/batches/{id}/again", again, "Take a roll call again, of all its members")
            .answers(201)
            .problem(409, "`batch_running`."),
        post(
            "/batches/{id}/go-on",
            go_on,
            "Have a roll call go on beside the call that it waits for",
        ),
        delete(
            "/batches/{id}/reminder",
            drop_reminder,
            "Drop the reminder to take a roll call again",
        ),
    ]
}

async fn create(
    app: State,
    caller: Caller<Dispatchers>,
    key: IdempotencyKey,
    Body(new): Body<NewBatch>,
) -> Result<Started> {
    start(&app, &caller, key, Start::New(Box::new(new))).await
}

async fn repeat(
    app: State,
    caller: Caller<Dispatchers>,
    key: IdempotencyKey,
    Id(id): Id<BatchId>,
) -> Result<Started> {
    start(&app, &caller, key, Start::Repeat(id)).await
}

async fn again(
    app: State,
    caller: Caller<Dispatchers>,
    key: IdempotencyKey,
    Id(id): Id<BatchId>,
) -> Result<Started> {
    start(&app, &caller, key, Start::Again(id)).await
}

async fn go_on(
    app: State,
    caller: Caller<Dispatchers>,
    Id(id): Id<BatchId>,
) -> Result<Json<Board>> {
    board(&app, app.roll_calls.go_on(&caller.actor, id).await?).await
}

async fn drop_reminder(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<BatchId>,
) -> StatusCode {
    app.roll_calls.drop_reminder(&caller.actor.desk.name, id);
    StatusCode::NO_CONTENT
}

async fn list(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<BatchFilter>,
) -> Result<Json<Page<Batch>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    let among = policy::narrow(&caller.actor, filter.dispatcher.as_ref());
    let batches = app.store.batches(&filter, &among, paging.after, paging.rows_to_read()).await?;
    Ok(Json(paging.page(batches.into_iter().map(|batch| (batch.id, batch)))))
}

async fn show(app: State, caller: Caller<ControlRoom>, Id(id): Id<BatchId>) -> Result<Json<Board>> {
    let batch = app.store.batch(id).await?;
    let batch = batch.filter(|batch| policy::sees_work_of(&caller.actor, &batch.dispatcher));
    board(&app, batch.ok_or(Error::NotFound("roll call"))?).await
}

async fn mark(
    app: State,
    caller: Caller<Dispatchers>,
    method: Method,
    path: Result<Path<(BatchId, u32)>, PathRejection>,
) -> Result<Json<Board>> {
    let Path((id, position)) = path.map_err(|_| Error::NotFound("member"))?;
    let (by, is_heard) = (&caller.actor, method == Method::PUT);
    board(&app, app.roll_calls.mark(by, id, position, is_heard).await?).await
}

async fn next(
    app: State,
    caller: Caller<Dispatchers>,
    Id(id): Id<BatchId>,
    Body(Next { after }): Body<Next>,
) -> Result<Json<Board>> {
    board(&app, app.roll_calls.next(&caller.actor, id, after).await?).await
}

async fn stop(app: State, caller: Caller<Dispatchers>, Id(id): Id<BatchId>) -> Result<Json<Board>> {
    board(&app, app.roll_calls.stop(&caller.actor, id).await?).await
}

async fn start(
    app: &App,
    caller: &Caller<Dispatchers>,
    key: IdempotencyKey,
    what: Start,
) -> Result<Started> {
    if !caller.actor.has_desk() {
        return Err(ApiError::offline(&caller.actor));
    }
    let batch = app.roll_calls.start(&caller.actor, what, key.0).await?;
    let location = [(header::LOCATION, format!("/api/v1/batches/{}", batch.id))];
    Ok((StatusCode::CREATED, location, board(app, batch).await?))
}

async fn board(app: &App, batch: Batch) -> Result<Json<Board>> {
    Ok(Json(app.roll_calls.board(batch).await?))
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(invalid) => invalid.into(),
            Error::NotFound(_) => Self::not_found(error),
            Error::Running => Self::new(StatusCode::CONFLICT, "batch_running", error),
            Error::AllHeard => Self::new(StatusCode::CONFLICT, "all_heard", error),
            Error::Store(error) => error.into(),
        }
    }
}
