//! `/calls`: listing, placing, answering and ending voice calls.

mod voice;

use axum::{Json, http::StatusCode};
use mcptt::call::Command;
use shared::{
    Act, CallFilter, CallId, CallSettings, ConditionChange, Named, NewCall, Page, Transfer,
    VoiceCall,
    voice::{DeskView, VoiceCommand},
};

use super::{
    Result, Routes, State,
    caller::{Caller, Live, actor_of},
    extract::{Body, Id, Query},
    paging::Paging,
    problem::ApiError,
    route::{get, post, put},
    to_its_end,
};
use crate::{
    access::{
        accounts,
        policy::{self, Actor, ControlRoom, Dispatchers},
    },
    api::App,
    features::{
        calls::{self, Origin},
        failure::NO_SUCH_CALL,
        listening,
    },
    store::StoredAccount,
};

pub(super) fn routes() -> Routes {
    vec![
        get("/calls", list, "List calls, newest first"),
        post("/calls", place, "Place a call from the desk")
            .note("Before a group call, the gateway affiliates the desk to the group.")
            .note("With `listen`, the call's `request` is its record, which is stored before the call is placed.")
            .answers(202)
            .problem(403, "`preconfigured_group`, or `not_allowed` without the right that such a call needs.")
            .problem(409, "`no_console`, `no_desk`, `in_call`, `too_many_calls`, or the reason why the target does not hold the `alias`.")
            .problem(503, "`no_network` or `no_media`."),
        put("/calls/settings", change_settings, "Set how the desk answers"),
        get("/calls/{id}", show, "Read a call"),
        post("/calls/{id}/answer", answer, "Answer a call").problem(409, "`no_console`."),
        post("/calls/{id}/end", end, "End, decline or cancel a call").problem(409, "`release_not_allowed`: the network keeps a listener in the call."),
        put("/calls/{id}/condition", change_condition, "Raise a call to an emergency or a peril, or end that")
            .note("Raising needs the right `emergency-call`, and ending `end-emergency`. The answer waits for the network's.")
            .problem(409, "The network did not agree, or the call cannot be changed now. The code is the cause's."),
        post("/calls/{id}/transfer", transfer, "Transfer an answered private call, or forward one that rings")
            .note("They need the rights `transfer` and `forward`. The answer to a transfer waits until the target has answered.")
            .problem(409, "The call was not passed on, and the desk still has it. The code is the cause's.")
            .problem(503, "`no_network`."),
        get("/calls/{id}/participants", participants, "List who is in one of the desk's live group calls")
            .note("The answer is 404 while the network does not tell."),
        post("/calls/{id}/dismiss", dismiss, "Take a missed call off the board"),
        get("/voice", voice::connect, "Hear and talk")
            .note(voice::PROTOCOL)
            .receives::<VoiceCommand>()
            .sends::<DeskView>(),
    ]
}

async fn list(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<CallFilter>,
) -> Result<Json<Page<VoiceCall>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    let among = policy::narrow(&caller.actor, filter.dispatcher.as_ref());
    app.writer.catch_up().await;
    let calls = app.store.calls(&filter, &among, paging.after, paging.rows_to_read()).await?;
    Ok(Json(paging.page(calls.into_iter().map(|call| (call.id, call)))))
}

async fn show(
    app: State,
    Live(caller): Live<ControlRoom>,
    Id(id): Id<CallId>,
) -> Result<Json<VoiceCall>> {
    visible(&app, &caller.actor, id).await.map(Json)
}

/// Finds a call that the account may see.
pub(super) async fn visible(app: &App, actor: &Actor, id: CallId) -> Result<VoiceCall> {
    let call = match app.calls.live(|call| call.id == id).pop() {
        Some(live) => Some(live),
        None => {
            app.writer.catch_up().await;
            app.store.call(id).await?
        }
    };
    let call = call.filter(|call| policy::sees_work_of(actor, &call.dispatcher));
    call.ok_or_else(|| ApiError::not_found("There is no such call."))
}

async fn place(
    app: State,
    Live(caller): Live<Dispatchers>,
    Body(new): Body<NewCall>,
) -> Result<(StatusCode, Json<VoiceCall>)> {
    if new.listen {
        // It opens a microphone, so the account is as the database has it now.
        let holder = app.auth.holders.confirmed(&caller.credential).await?;
        let ended =
            || ApiError::new(StatusCode::UNAUTHORIZED, "unauthenticated", "The session has ended.");
        let actor = actor_of(&app, &*holder.ok_or_else(ended)?);
        let call = listening::start((&app.requests, &app.calls), actor, new, caller.arrived_at);
        let call = call.await.map_err(|error| ApiError::from(error).for_actor(&caller.actor))?;
        return Ok((StatusCode::ACCEPTED, Json(call)));
    }
    policy::place_call(&caller.actor, &new)?;
    let desk =
        app.desks.ready(&caller.actor.desk.name).ok_or_else(|| ApiError::offline(&caller.actor))?;
    if let Some(alias) = new.alias.as_ref().filter(|alias| **alias != new.target) {
        app.aliases.holder(&caller.actor, alias, &new.target).await?;
    }
    let placed = app.calls.place(desk, new, Origin::Operator(caller.actor.name().clone())).await?;
    Ok((StatusCode::ACCEPTED, Json(placed.call)))
}

async fn answer(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<CallId>,
) -> Result<StatusCode> {
    command(&app, &caller, id, Command::Answer)
}

async fn end(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<CallId>,
) -> Result<StatusCode> {
    command(&app, &caller, id, Command::End)
}

async fn change_condition(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<CallId>,
    Body(ConditionChange { condition }): Body<ConditionChange>,
) -> Result<StatusCode> {
    to_its_end(async move { app.conditions.change(&caller.actor, id, condition).await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn transfer(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<CallId>,
    Body(Transfer { target }): Body<Transfer>,
) -> Result<StatusCode> {
    to_its_end(app.transfers.clone().pass_on(caller.actor, id, target)).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn participants(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<CallId>,
) -> Result<Json<Page<Named>>> {
    let users = app.calls.line(&caller.actor.desk.name).participants(id);
    let users = users
        .ok_or_else(|| ApiError::not_found("The network has not told who is in that call."))?;
    let users = users.iter().filter(|user| caller.actor.scope.has_party(user));
    Ok(Json(Page::whole(users.map(|user| app.directory.named(user)).collect())))
}

async fn dismiss(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<CallId>,
) -> Result<StatusCode> {
    let call = app.boards.desk_boards.dismiss(&caller.actor.desk.name, id);
    let call = call.ok_or_else(|| ApiError::not_found("No such missed call is on the board."))?;
    let peer = Vec::from_iter(call.peer().map(|peer| app.directory.named(peer)));
    let words = format!("Dismissed the missed call from {}.", call.caller_label());
    app.acts.record(caller.actor.names(), Act::DismissMissedCall, peer, words);
    Ok(StatusCode::NO_CONTENT)
}

async fn change_settings(
    app: State,
    caller: Caller<Dispatchers>,
    Body(settings): Body<CallSettings>,
) -> Result<Json<CallSettings>> {
    let name = &caller.actor.desk.name;
    let mut transaction = app.store.begin().await?;
    let account = transaction.account(name).await?;
    if let Some(account) = account.filter(|account| account.auto_answer != settings.auto_answer) {
        let auto_answer = settings.auto_answer;
        transaction.save_account(&StoredAccount { auto_answer, ..account }).await?;
        let change = format!("automatic answer {}", if auto_answer { "on" } else { "off" });
        accounts::log_change(&mut transaction, name, Some(caller.actor.name()), change).await?;
        transaction.commit().await?;
        if let Some(desk) = app.desks.get(name) {
            desk.set_auto_answer(auto_answer);
        }
    }
    Ok(Json(settings))
}

fn command(
    app: &App,
    caller: &Caller<Dispatchers>,
    id: CallId,
    command: Command,
) -> Result<StatusCode> {
    let line = app.calls.line(&caller.actor.desk.name);
    let call = line.calls(|call| call.id == id).pop();
    let call = call.ok_or(NO_SUCH_CALL)?;
    if command == Command::End && call.must_stay {
        let detail = "The network does not let the desk end this listening. It can be muted.";
        return Err(ApiError::new(StatusCode::CONFLICT, "release_not_allowed", detail));
    }
    if command == Command::Answer && !line.is_attended() {
        return Err(calls::Error::NoConsole.into());
    }
    line.command(id, command);
    Ok(StatusCode::NO_CONTENT)
}

impl From<calls::Error> for ApiError {
    fn from(error: calls::Error) -> Self {
        use calls::Error::*;
        match error {
            Invalid(invalid) => invalid.into(),
            Preconfigured(_) => Self::new(StatusCode::FORBIDDEN, "preconfigured_group", error),
            NoConsole => Self::new(StatusCode::CONFLICT, "no_console", error),
            InCall => Self::new(StatusCode::CONFLICT, "in_call", error),
            TooMany => Self::new(StatusCode::CONFLICT, "too_many_calls", error),
            NoMedia(_) => Self::unavailable("no_media", error),
            Failed(cause) => cause.into(),
        }
    }
}

impl From<listening::Error> for ApiError {
    fn from(error: listening::Error) -> Self {
        match error {
            listening::Error::Call(error) => error.into(),
            listening::Error::Request(error) => error.into(),
        }
    }
}
