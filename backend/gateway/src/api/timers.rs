//! `/timers`: check-in timers. They work while the database is away.

use axum::{Json, http::StatusCode};
use shared::{NewTimer, Page, Timer, TimerId};

use super::{
    Result, Routes, State,
    caller::Live,
    extract::{Body, Id},
    problem::ApiError,
    route::{delete, get, post},
};
use crate::{
    access::policy::{ControlRoom, Dispatchers},
    features::timers::Error,
};

pub(super) fn routes() -> Routes {
    vec![
        post("/timers", start, "Put a radio or a crew on a check-in timer")
            .note("If the desk has a timer for the same users, that one starts anew.")
            .answers(201)
            .problem(409, "`too_many_timers`."),
        get("/timers", list, "List the timers that are running or overdue"),
        post("/timers/{id}/check-in", check_in, "Start a timer's time anew, and end its alarm"),
        delete("/timers/{id}", stop, "Stop a timer, and end its alarm"),
    ]
}

async fn start(
    app: State,
    Live(caller): Live<Dispatchers>,
    Body(new): Body<NewTimer>,
) -> Result<(StatusCode, Json<Timer>)> {
    let timer = app.timers.start(&caller.actor, new)?;
    app.writer.durable().await;
    Ok((StatusCode::CREATED, Json(timer)))
}

async fn list(app: State, Live(caller): Live<ControlRoom>) -> Json<Page<Timer>> {
    Json(Page::whole(app.timers.seen_by(&caller.actor)))
}

async fn check_in(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<TimerId>,
) -> Result<StatusCode> {
    app.timers.check_in(&caller.actor, id)?;
    app.writer.durable().await;
    Ok(StatusCode::NO_CONTENT)
}

async fn stop(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<TimerId>,
) -> Result<StatusCode> {
    app.timers.stop(&caller.actor, id)?;
    app.writer.durable().await;
    Ok(StatusCode::NO_CONTENT)
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(invalid) => invalid.into(),
            Error::TooMany(_) => Self::new(StatusCode::CONFLICT, "too_many_timers", error),
            Error::NotFound => Self::not_found(error),
        }
    }
}
