//! `/texts`: text messages. Sending and receiving them works while the database is away.

use axum::{Json, http::StatusCode};
use shared::{NewText, Page, Text, TextFilter, TextId, TextsRead};

use super::{
    Result, Routes, State,
    caller::{Caller, Live},
    extract::{Body, Id, Query},
    paging::Paging,
    problem::ApiError,
    route::{get, post},
};
use crate::{
    access::policy::{self, ControlRoom, Dispatchers},
    features::{history::records, texts::Error},
};

pub(super) fn routes() -> Routes {
    vec![
        get("/texts", list, "List texts, newest first"),
        post("/texts", send, "Send a text to a user or a group")
            .note("It needs the right `text`. The answer comes before the network's: follow `text.updated`, or read the text again.")
            .answers(202)
            .problem(409, "`not_supported` without `mcdata.psi`, or `no_key` where the text would have to be encrypted.")
            .problem(503, "`no_network`."),
        post("/texts/read", read, "Mark a conversation as read, and tell the senders who have asked"),
        get("/texts/{id}", show, "Read a text, with its receipts"),
    ]
}

async fn list(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<TextFilter>,
) -> Result<Json<Page<Text>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    app.writer.catch_up().await;
    let texts =
        records::texts(&app.store, &caller.actor, &filter, paging.after, paging.rows_to_read());
    Ok(Json(paging.page(texts.await?)))
}

async fn show(app: State, caller: Caller<ControlRoom>, Id(id): Id<TextId>) -> Result<Json<Text>> {
    app.writer.catch_up().await;
    let text =
        app.store.text(id).await?.filter(|it| policy::sees_work_of(&caller.actor, &it.dispatcher));
    text.map(Json).ok_or_else(|| ApiError::not_found("There is no such text."))
}

async fn send(
    app: State,
    Live(caller): Live<Dispatchers>,
    Body(new): Body<NewText>,
) -> Result<(StatusCode, Json<Text>)> {
    policy::send_text(&caller.actor, &new.to)?;
    Ok((StatusCode::ACCEPTED, Json(app.texts.send(&caller.actor, new).await?)))
}

async fn read(
    app: State,
    Live(caller): Live<Dispatchers>,
    Body(read): Body<TextsRead>,
) -> StatusCode {
    app.texts.mark_read(&caller.actor, &read);
    StatusCode::NO_CONTENT
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(invalid) => invalid.into(),
            Error::Failed(cause) => cause.into(),
        }
    }
}
