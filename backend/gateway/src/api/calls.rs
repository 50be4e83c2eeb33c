//! `/calls`.

mod voice;

use axum::{Json, http::StatusCode};
use shared::{
    CallFilter, CallId, CallSettings, NewCall, Page, VoiceCall,
    voice::{DeskView, VoiceCommand},
};

use super::{
    Result, Routes, State,
    caller::Caller,
    extract::{Body, Id, Query},
    paging::Paging,
    problem::ApiError,
    route::{get, post, put},
};
use crate::{
    access::accounts,
    app::App,
    features::calls::{Command, outgoing},
    store::StoredAccount,
};

pub(super) fn routes() -> Routes {
    vec![
        get("/calls", list, "List calls, newest first"),
        post("/calls", place, "Place a call from the desk")
            .for_dispatchers()
            .answers(202)
            .problem(409, "`no_console`, `in_call` or `too_many_calls`.")
            .problem(503, "`no_network` or `no_media`."),
        put("/calls/settings", change_settings, "Set how the desk answers").for_dispatchers(),
        get("/calls/{id}", show, "Read a call"),
        post("/calls/{id}/answer", answer, "Answer a call")
            .for_dispatchers()
            .problem(409, "`no_console`."),
        post("/calls/{id}/end", end, "End, decline or cancel a call").for_dispatchers(),
        get("/voice", voice::connect, "Hear and talk")
            .for_dispatchers()
            .note(voice::PROTOCOL)
            .receives::<VoiceCommand>()
            .sends::<DeskView>(),
    ]
}

async fn list(
    app: State,
    caller: Caller,
    Query(mut filter): Query<CallFilter>,
) -> Result<Json<Page<VoiceCall>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    if !caller.narrow(&mut filter.dispatcher)? {
        return Ok(Json(Page::whole(Vec::new())));
    }
    let calls = app.store.calls(&filter, paging.after, paging.rows_to_read()).await?;
    Ok(Json(paging.page(calls.into_iter().map(|call| (call.id, call)))))
}

async fn show(app: State, caller: Caller, Id(id): Id<CallId>) -> Result<Json<VoiceCall>> {
    let scope = caller.request_scope()?;
    let call = app.store.call(id).await?;
    let call = call.filter(|call| scope.is_none_or(|own| *own == call.dispatcher));
    call.map(Json).ok_or_else(|| ApiError::not_found("There is no such call."))
}

async fn place(
    app: State,
    caller: Caller,
    Body(new): Body<NewCall>,
) -> Result<(StatusCode, Json<VoiceCall>)> {
    let desk = app.desks.get(&caller.dispatcher()?.name).filter(|desk| desk.is_ready());
    let offline = || ApiError::unavailable("no_network", "This desk is not on the network.");
    let placed = outgoing::place(&app, desk.ok_or_else(offline)?, new, false).await?;
    Ok((StatusCode::ACCEPTED, Json(placed.call)))
}

async fn answer(app: State, caller: Caller, Id(id): Id<CallId>) -> Result<StatusCode> {
    command(&app, &caller, id, Command::Answer)
}

async fn end(app: State, caller: Caller, Id(id): Id<CallId>) -> Result<StatusCode> {
    command(&app, &caller, id, Command::End)
}

async fn change_settings(
    app: State,
    caller: Caller,
    Body(settings): Body<CallSettings>,
) -> Result<Json<CallSettings>> {
    let name = &caller.dispatcher()?.name;
    let mut transaction = app.store.begin().await?;
    let account = transaction.account(name).await?;
    if let Some(account) = account.filter(|account| account.auto_answer != settings.auto_answer) {
        let auto_answer = settings.auto_answer;
        transaction.save_account(&StoredAccount { auto_answer, ..account }).await?;
        let change = format!("automatic answer {}", if auto_answer { "on" } else { "off" });
        accounts::log_change(&mut transaction, name, Some(name), change).await?;
        transaction.commit().await?;
    }
    Ok(Json(settings))
}

fn command(app: &App, caller: &Caller, id: CallId, command: Command) -> Result<StatusCode> {
    let line = app.calls.line(&caller.dispatcher()?.name);
    if line.calls(|call| call.id == id).is_empty() {
        return Err(ApiError::not_found("This desk has no such live call."));
    }
    if command == Command::Answer && !line.is_attended() {
        return Err(outgoing::Error::NoConsole.into());
    }
    line.command(id, command);
    Ok(StatusCode::NO_CONTENT)
}

impl From<outgoing::Error> for ApiError {
    fn from(error: outgoing::Error) -> Self {
        use outgoing::Error::*;
        match error {
            Invalid(invalid) => invalid.into(),
            NoConsole => Self::new(StatusCode::CONFLICT, "no_console", error),
            InCall => Self::new(StatusCode::CONFLICT, "in_call", error),
            TooMany => Self::new(StatusCode::CONFLICT, "too_many_calls", error),
            NoMedia(_) => Self::unavailable("no_media", error),
            Store(error) => error.into(),
        }
    }
}
