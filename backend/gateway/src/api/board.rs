//! `/board`, and the histories of what is on it.

use std::convert::Infallible;

use axum::{Json, http::StatusCode, response::Response};
use serde::Deserialize;
use shared::{
    Alert, AlertFilter, AlertId, Board, CallBack, CallBackId, CallBackState, EventType, McpttId,
    Page, RemoteRequest, Selection, Sighting,
};

use super::{
    Result, Routes, State,
    caller::{Caller, Observer},
    extract::{Body, Id, Query},
    paging::{PageQuery, Paging},
    problem::ApiError,
    route::{get, post, put},
    socket::{End, Input, Socket, Upgrade},
};
use crate::features::board::{self, alerts, call_backs};

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
struct Whose {
    user: McpttId,
}

pub(super) fn routes() -> Routes {
    vec![
        get("/board", show, "Read all that needs attention now"),
        get("/board/live", follow, "Follow the board").sends::<Board>(),
        put("/board/selected-group", select_group, "Select the desk's group").for_dispatchers(),
        get("/alerts", list_alerts, "List emergency alerts, newest first"),
        post("/alerts/{id}/acknowledge", acknowledge, "Acknowledge an alert").for_dispatchers(),
        get("/call-backs", list_call_backs, "List requests for a call-back, newest first"),
        post("/call-backs/{id}/dismiss", dismiss, "Dismiss a call-back").for_dispatchers(),
        get(
            "/remote-requests",
            list_remote_requests,
            "List what other dispatchers asked of a desk",
        ),
        get("/positions", position, "Read a user's last position").problem(404, "`not_found`."),
    ]
}

async fn show(app: State, caller: Caller) -> Result<Json<Board>> {
    caller.request_scope()?;
    Ok(Json(board::view(&app, &caller.account)))
}

async fn follow(upgrade: Upgrade<Observer>) -> Result<Response> {
    upgrade.caller.0.request_scope()?;
    Ok(upgrade.accept(async |mut socket| {
        let Err(end) = send_boards(&mut socket).await;
        socket.close(end).await;
    }))
}

async fn send_boards(socket: &mut Socket) -> Result<Infallible, End> {
    let mut changes = socket.app.boards.changes();
    loop {
        socket.send_json(&board::view(&socket.app, &socket.caller.account)).await?;
        loop {
            tokio::select! {
                input = socket.next() => if let Input::Second = input? {
                    break socket.keep_up().await?;
                },
                Ok(()) = changes.changed() => break,
            }
        }
    }
}

async fn select_group(app: State, caller: Caller, Body(it): Body<Selection>) -> Result<StatusCode> {
    board::select_group(&app, &caller.dispatcher()?.name, it.group.as_ref()).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn list_alerts(
    app: State,
    caller: Caller,
    Query(filter): Query<AlertFilter>,
) -> Result<Json<Page<Alert>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    let desk = caller.request_scope()?;
    let stored = app.store.alerts(desk, &filter, paging.after, paging.rows_to_read()).await?;
    // Those that could not be stored are as real as the rest.
    let mut alerts = board::view(&app, &caller.account).alerts;
    alerts.retain(|alert| {
        filter.active != Some(false)
            && (filter.user.is_none() || filter.user == alert.user)
            && paging.after.is_none_or(|after| alert.id < after)
    });
    alerts.extend(stored);
    alerts.sort_by_key(|alert| std::cmp::Reverse((alert.id, alert.revision)));
    alerts.dedup_by_key(|alert| alert.id);
    Ok(Json(paging.page(alerts.into_iter().map(|alert| (alert.id, alert)))))
}

/// Only a desk that has the alert can silence it: a supervisor cannot answer it.
async fn acknowledge(app: State, caller: Caller, Id(id): Id<AlertId>) -> Result<StatusCode> {
    let account = caller.dispatcher()?;
    if !board::view(&app, account).alerts.iter().any(|alert| alert.id == id) {
        return Err(ApiError::not_found("This desk has no such active alert."));
    }
    alerts::save(&app, alerts::acknowledge(&app, id, &account.name)).await;
    Ok(StatusCode::NO_CONTENT)
}

async fn list_call_backs(
    app: State,
    caller: Caller,
    Query(query): Query<PageQuery>,
) -> Result<Json<Page<CallBack>>> {
    let (paging, desk) = (query.paging()?, caller.request_scope()?);
    let rows = app.store.call_backs(desk, None, paging.after, paging.rows_to_read()).await?;
    Ok(Json(paging.page(rows.into_iter().map(|call_back| (call_back.id, call_back)))))
}

async fn dismiss(app: State, caller: Caller, Id(id): Id<CallBackId>) -> Result<StatusCode> {
    let account = caller.dispatcher()?;
    let waiting = board::view(&app, account).call_backs.into_iter().find(|it| it.id == id);
    let waiting = waiting.ok_or_else(|| ApiError::not_found("No such call-back is waiting."))?;
    call_backs::close(&app, &account.name, &waiting.user, CallBackState::Dismissed).await;
    Ok(StatusCode::NO_CONTENT)
}

async fn list_remote_requests(
    app: State,
    caller: Caller,
    Query(query): Query<PageQuery>,
) -> Result<Json<Page<RemoteRequest>>> {
    let (paging, desk) = (query.paging()?, caller.request_scope()?);
    let kind = EventType::RemoteRequestUpdated;
    Ok(Json(paging.page(app.store.logged(kind, desk, paging.after, paging.rows_to_read()).await?)))
}

async fn position(
    app: State,
    caller: Caller,
    Query(whose): Query<Whose>,
) -> Result<Json<Sighting>> {
    caller.request_scope()?;
    let sighting = app.store.sighting(&whose.user).await?;
    sighting.map(Json).ok_or_else(|| ApiError::not_found("That user has reported no position."))
}
