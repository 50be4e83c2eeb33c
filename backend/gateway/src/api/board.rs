//! `/board`, and the histories of what is on it.

use std::{convert::Infallible, sync::Arc, time::Duration};

use anyhow::Context;
use axum::{Json, http::StatusCode, response::Response};
use shared::{
    Alert, AlertFilter, AlertId, Board, CallBack, CallBackId, Clearing, EventType, GroupSet, Page,
    Passing, RemoteRequest, Selection, TileChange,
};
use tokio::time::{Instant, sleep_until};

use super::{
    Result, Routes, State,
    caller::{Caller, Live, Observer},
    extract::{Body, Id, Query},
    paging::{PageQuery, Paging},
    problem::ApiError,
    route::{get, patch, post, put},
    socket::{End, Input, Socket, Upgrade},
};
use crate::{
    access::policy::{self, Audience, ControlRoom, Dispatchers},
    features::{board::BoardChanges, history::records},
};

/// `/board/live` sends the whole board each time, so it leaves this much time between two.
const BOARD_INTERVAL: Duration = Duration::from_millis(250);

pub(super) fn routes() -> Routes {
    vec![
        get("/board", show, "Read all that needs attention now"),
        get("/board/live", follow, "Follow the board").sends::<Board>(),
        put("/board/selected-group", select_group, "Select the desk's group"),
        patch("/board/tiles", change_tile, "Move a group's tile, or set its volume or mute"),
        put("/board/sets", save_set, "Save or remove a set of groups"),
        post("/board/conditions/clear", clear_condition, "End a group's emergency or imminent peril")
            .note("It needs the right `end-emergency`, and waits for the network. An alert on the group stays.")
            .problem(409, "The network did not agree. The code is the cause's.")
            .problem(503, "`no_network`."),
        get("/alerts", list_alerts, "List emergency alerts, newest first"),
        post("/alerts/{id}/acknowledge", acknowledge, "Acknowledge an alert"),
        post("/alerts/{id}/pass", pass, "Pass an alert to a colleague's desk")
            .note("That desk becomes its owner, and it sounds again until it is acknowledged.")
            .problem(409, "`no_console`: nobody is at that desk."),
        get("/call-backs", list_call_backs, "List requests for a call-back, newest first"),
        post("/call-backs/{id}/dismiss", dismiss, "Dismiss a call-back"),
        get(
            "/remote-requests",
            list_remote_requests,
            "List what other dispatchers asked of a desk",
        ),
    ]
}

async fn show(app: State, Live(caller): Live<ControlRoom>) -> Json<Board> {
    Json(app.boards.view(&caller.actor))
}

async fn follow(upgrade: Upgrade<Observer<ControlRoom>>) -> Response {
    upgrade.accept(|socket| Box::pin(send_boards(socket)))
}

async fn send_boards(socket: &mut Socket) -> Result<Infallible, End> {
    let mut changes = BoardChanges::new(&socket.app.boards);
    let (mut is_due, mut not_before) = (true, Instant::now());
    loop {
        tokio::select! {
            input = socket.next() => if let Input::Second = input? {
                socket.keep_up().await?;
                is_due = true;
            },
            () = changes.changed(), if !is_due => is_due = true,
            () = sleep_until(not_before), if is_due => {
                let actor = &socket.caller.actor;
                let board = ControlRoom::admit(actor).map(|()| socket.app.boards.view(actor));
                socket.send_json(&board.unwrap_or_default()).await?;
                (is_due, not_before) = (false, Instant::now() + BOARD_INTERVAL);
            }
        }
    }
}

async fn select_group(
    app: State,
    caller: Caller<Dispatchers>,
    Body(it): Body<Selection>,
) -> Result<StatusCode> {
    it.group.iter().try_for_each(|group| policy::reach(&caller.actor, group))?;
    app.boards.selections.select(&caller.actor.desk.name, it.group.as_ref()).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn change_tile(
    app: State,
    Live(caller): Live<Dispatchers>,
    Body(change): Body<TileChange>,
) -> Result<StatusCode> {
    app.boards
        .desk_boards
        .arrange(&caller.actor.desk.name, |layout| layout.change_tile(&change))?;
    Ok(StatusCode::NO_CONTENT)
}

async fn save_set(
    app: State,
    Live(caller): Live<Dispatchers>,
    Body(set): Body<GroupSet>,
) -> Result<StatusCode> {
    app.boards.desk_boards.arrange(&caller.actor.desk.name, |layout| layout.save_set(set))?;
    Ok(StatusCode::NO_CONTENT)
}

async fn clear_condition(
    app: State,
    Live(caller): Live<Dispatchers>,
    Body(Clearing { group }): Body<Clearing>,
) -> Result<StatusCode> {
    // The change runs in its own task, so its result is recorded even if the client disconnects.
    let actor = caller.actor.clone();
    let task = tokio::spawn(async move { app.conditions.clear(&actor, &group).await });
    let result = task.await.context("a change of condition")?;
    result.map_err(|error| ApiError::from(error).for_actor(&caller.actor))?;
    Ok(StatusCode::NO_CONTENT)
}

async fn list_alerts(
    app: State,
    Caller { actor, .. }: Caller<ControlRoom>,
    Query(filter): Query<AlertFilter>,
) -> Result<Json<Page<Alert>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    app.writer.catch_up().await;
    let stored =
        records::alerts(&app.store, &actor, &filter, paging.after, paging.rows_to_read()).await?;
    // Memory has the alerts that could not be stored, and the newest position of each.
    let active = app.boards.alerts_of(&actor).into_iter().filter(|alert| {
        filter.active != Some(false)
            && (filter.user.is_none() || filter.user == alert.user)
            && filter.from.is_none_or(|from| alert.raised_at >= from)
            && filter.to.is_none_or(|to| alert.raised_at < to)
            && paging.after.is_none_or(|after| alert.id < after)
    });
    let mut alerts: Vec<_> = active
        .map(Arc::unwrap_or_clone)
        .chain(stored.into_iter().map(|(_, alert)| alert))
        .collect();
    alerts.sort_by_key(|alert| std::cmp::Reverse((alert.id, alert.revision)));
    alerts.dedup_by_key(|alert| alert.id);
    Ok(Json(paging.page(alerts.into_iter().map(|alert| (alert.id, alert)))))
}

async fn acknowledge(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<AlertId>,
) -> Result<StatusCode> {
    if !app.alerts.acknowledge(id, &caller.actor) {
        return Err(ApiError::not_found("This desk has no such active alert."));
    }
    app.writer.durable().await;
    Ok(StatusCode::NO_CONTENT)
}

async fn pass(
    app: State,
    Live(Caller { actor, .. }): Live<ControlRoom>,
    Id(id): Id<AlertId>,
    Body(Passing { desk }): Body<Passing>,
) -> Result<StatusCode> {
    if !actor.scope.has_account(&desk) || !app.calls.watched_desks().contains(&desk) {
        let detail = format!("No colleague has a console open at {desk}.");
        return Err(ApiError::new(StatusCode::CONFLICT, "no_console", detail));
    } else if !app.alerts.pass(id, &desk, &actor) {
        return Err(ApiError::not_found("There is no such active alert."));
    }
    app.writer.durable().await;
    Ok(StatusCode::NO_CONTENT)
}

async fn list_call_backs(
    app: State,
    caller: Caller<ControlRoom>,
    Query(query): Query<PageQuery>,
) -> Result<Json<Page<CallBack>>> {
    let (paging, desks) = (query.paging()?, policy::desks_seen(&caller.actor));
    app.writer.catch_up().await;
    let rows = app.store.call_backs(&desks, None, paging.after, paging.rows_to_read()).await?;
    Ok(Json(paging.page(rows.into_iter().map(|call_back| (call_back.id, call_back)))))
}

async fn dismiss(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(id): Id<CallBackId>,
) -> Result<StatusCode> {
    if !app.call_backs.dismiss(&caller.actor.desk.name, id) {
        return Err(ApiError::not_found("No such call-back is waiting."));
    }
    app.writer.durable().await;
    Ok(StatusCode::NO_CONTENT)
}

async fn list_remote_requests(
    app: State,
    caller: Caller<ControlRoom>,
    Query(query): Query<PageQuery>,
) -> Result<Json<Page<RemoteRequest>>> {
    let (paging, desks) = (query.paging()?, policy::desks_seen(&caller.actor));
    let kind = EventType::RemoteRequestUpdated;
    Ok(Json(
        paging.page(app.store.logged(kind, &desks, paging.after, paging.rows_to_read()).await?),
    ))
}
