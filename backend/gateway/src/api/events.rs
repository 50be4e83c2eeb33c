//! `/events`: the event log as a WebSocket.

use std::convert::Infallible;

use axum::response::Response;
use shared::{Event, EventQuery, EventType, InvalidField, Me, Role, Timestamp};

use super::{
    Result, Routes, State,
    caller::Observer,
    extract::Query,
    route::get,
    session,
    socket::{End, Input, Socket, Upgrade},
};
use crate::{
    access::accounts,
    events::feed::Follower,
    features::board,
    store::{LoggedEvent, StoredAccount},
};

/// The reader knows another database, perhaps one from before a restore.
const BEYOND_THE_LOG: End = End::Close(4410, "after is beyond the end of the log");
const PRUNED: End = End::Close(4410, "retention has removed the events that follow after");

const CLOSE_CODES: &str = "It closes with 4401 when the session or token ends, and with 4410 when \
    the log cannot go on from `after`. After any other end, connect again with the last `seq`.";

pub(super) fn routes() -> Routes {
    vec![
        get("/events", connect, "Follow the event log")
            .note(CLOSE_CODES)
            .sends::<Event<serde_json::Value>>(),
    ]
}

async fn connect(
    app: State,
    upgrade: Upgrade<Observer>,
    Query(query): Query<EventQuery>,
) -> Result<Response> {
    let last = app.store.last_seq().await?;
    let pruned_through = app.store.pruned_through().await?;
    let after = query.after.unwrap_or(last);
    if after < 0 {
        return Err(InvalidField::new("after", "must be 0 or more").into());
    }
    Ok(upgrade.accept(async move |mut socket| {
        let Err(end) = match after > last {
            true => Err(BEYOND_THE_LOG),
            false if after < pruned_through => Err(PRUNED),
            false => serve(&mut socket, app.feed.follow(after), query.heartbeat).await,
        };
        socket.close(end).await;
    }))
}

async fn serve(socket: &mut Socket, mut log: Follower, beats: bool) -> Result<Infallible, End> {
    let mut desks = socket.app.desks.changes();
    let mut last_beat: Option<Me> = None;
    loop {
        let me = beats.then(|| session::describe(&socket.app, &socket.caller.account));
        if let Some(me) = me.filter(|me| last_beat.as_ref() != Some(me)) {
            let (seq, kind) = (log.position(), EventType::Heartbeat.to_string());
            socket
                .send_json(&Event { seq, kind, at: Timestamp::now(), data: &me, step: None })
                .await?;
            last_beat = Some(me);
        }
        let account = socket.caller.account.clone();
        let bell = log.bell(move |logged| may_concern(&account, logged));
        // Until something may have changed the account or what a heartbeat says, or one is due.
        loop {
            tokio::select! {
                next = log.next_for(&bell) => {
                    let (position, logged) = next?;
                    // The log has no gaps, unless pruning has overtaken this reader.
                    if logged.event.seq > position + 1 && socket.app.store.pruned_through().await? > position {
                        return Err(PRUNED);
                    }
                    if may_see(&socket.caller.account, &logged) {
                        socket.send_json(&logged.event).await?;
                    }
                    let is_own = logged.account.as_ref() == Some(&socket.caller.account.name);
                    if is_own && logged.kind == EventType::AccountUpdated {
                        break socket.keep_up().await?;
                    }
                }
                input = socket.next() => if let Input::Second = input? {
                    last_beat = None;
                    break socket.keep_up().await?;
                },
                Ok(()) = desks.changed() => break,
            }
        }
    }
}

/// Quicker than [`may_see`], which has to read an alert.
fn may_concern(account: &StoredAccount, logged: &LoggedEvent) -> bool {
    logged.account.as_ref() == Some(&account.name)
        || logged.kind == EventType::AlertUpdated
        || may_see(account, logged)
}

fn may_see(account: &StoredAccount, logged: &LoggedEvent) -> bool {
    use EventType::*;
    let is_own = logged.account.as_ref() == Some(&account.name);
    match logged.kind {
        RequestUpdated | RequestReviewed | CallBackUpdated | RemoteRequestUpdated | CallUpdated
        | BatchUpdated | AffiliationChanged => match account.role {
            Role::Dispatcher => is_own,
            Role::Supervisor => true,
            Role::Admin => false,
        },
        AlertUpdated => serde_json::from_str(logged.event.data.get())
            .is_ok_and(|alert| board::may_see_alert(account, &alert)),
        PositionReported => account.role != Role::Admin,
        MessageUnmatched => is_own || account.role != Role::Dispatcher,
        AccountUpdated => account.role == Role::Admin && !accounts::is_routine(logged),
        WebhookUpdated => account.role == Role::Admin,
        DirectoryUpdated | Heartbeat => true,
        // These are for `/audit` alone.
        SessionStarted | SessionRefused | SessionEnded | ExportStarted | RequestKept => false,
        LogPruned => account.role != Role::Dispatcher,
    }
}
