//! `/desks` and `/shifts`: who staffs which desk, and what one shift leaves for the next.

use axum::{Json, http::StatusCode};
use shared::{
    Act, DeskChoice, DeskStatus, HandoverNote, Me, NewNote, Page, Shift, ShiftFilter, Timestamp,
};

use super::{
    App, Result, Routes, State,
    caller::{Caller, Live},
    extract::{Body, Query},
    paging::Paging,
    problem::ApiError,
    route::{delete, get, put},
    session,
};
use crate::{
    access::policy::{self, Actor, ControlRoom, Dispatchers},
    store::StoredAccount,
};

pub(super) fn routes() -> Routes {
    vec![
        get("/desks", list, "List the desks, with who is at each"),
        put("/me/desk", take, "Take a desk, or leave it")
            .note("It holds for this session or token, whose open sockets close with 4409."),
        get("/shifts", shifts, "List who was on duty when, newest first"),
        put("/board/note", leave_note, "Leave a note at the desk for the next shift")
            .problem(409, "`no_desk`."),
        delete("/board/note", remove_note, "Remove the desk's note"),
    ]
}

async fn list(app: State, Caller { actor, .. }: Caller) -> Result<Json<Page<DeskStatus>>> {
    let (mut desks, attended) = (app.store.accounts().await?, app.calls.watched_desks());
    desks.retain(|it| it.is_desk() && !it.disabled && actor.scope.has_agency(it.agency.as_ref()));
    let describe = |desk: StoredAccount| DeskStatus {
        registration: app.desks.status(&desk).registration,
        attended: attended.contains(&desk.name),
        on_duty: app.shifts.on_duty(&desk.name),
        name: desk.name,
        display_name: desk.display_name,
        agency: desk.agency,
        mcptt_id: desk.mcptt_id,
    };
    Ok(Json(Page::whole(desks.into_iter().map(describe).collect())))
}

async fn take(
    app: State,
    caller: Caller<ControlRoom>,
    Body(DeskChoice { desk }): Body<DeskChoice>,
) -> Result<Json<Me>> {
    let name = caller.actor.name();
    let actor =
        policy::act_for(app.agencies.actor_now(name, desk.as_ref().unwrap_or(name)).await?)?;
    caller.credential.take_desk(&app.store, desk.as_ref()).await?;
    // A socket that opens next must find the desk, even if it does not wait for the database.
    app.auth.holders.confirmed(&caller.credential).await?;
    Ok(Json(session::describe(&app, &actor)))
}

async fn shifts(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<ShiftFilter>,
) -> Result<Json<Page<Shift>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    let among = policy::narrow(&caller.actor, filter.dispatcher.as_ref());
    app.writer.catch_up().await;
    let shifts = app.store.shifts(&filter, &among, paging.after, paging.rows_to_read()).await?;
    Ok(Json(paging.page(shifts.into_iter().map(|shift| (shift.id, shift)))))
}

async fn leave_note(
    app: State,
    Live(Caller { actor, .. }): Live<Dispatchers>,
    Body(new): Body<NewNote>,
) -> Result<StatusCode> {
    let text = new.validate()?.to_owned();
    actor.has_desk().then_some(()).ok_or_else(|| ApiError::offline(&actor))?;
    let words = format!("Left a note at {}: {text}", actor.desk.name);
    let (by, by_name) = (actor.name().clone(), actor.account.display_name.clone());
    set_note(&app, &actor, Some(HandoverNote { by, by_name, at: Timestamp::now(), text }), words);
    Ok(StatusCode::NO_CONTENT)
}

async fn remove_note(app: State, Live(Caller { actor, .. }): Live<Dispatchers>) -> StatusCode {
    set_note(&app, &actor, None, format!("Read and removed the note at {}.", actor.desk.name));
    StatusCode::NO_CONTENT
}

fn set_note(app: &App, actor: &Actor, note: Option<HandoverNote>, words: String) {
    let replace = |board: &mut crate::store::DeskBoard| {
        std::mem::replace(&mut board.note, note) != board.note
    };
    if app.boards.desk_boards.change(&actor.desk.name, replace) {
        app.acts.record(actor.names(), Act::Handover, Vec::new(), words);
    }
}
