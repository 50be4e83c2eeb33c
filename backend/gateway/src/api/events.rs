//! `/events`: the event log as a WebSocket.

use std::convert::Infallible;

use axum::response::Response;
use shared::{DirectoryUpdate, Event, EventQuery, EventType, InvalidField, Me, Timestamp};

use super::{
    Result, Routes, State,
    caller::Observer,
    extract::Query,
    route::get,
    session,
    socket::{End, Input, Socket, Upgrade},
};
use crate::{
    access::policy::{self, Actor},
    events::feed::Follower,
    store::LoggedEvent,
};

/// The close for a reader whose position is from another database, perhaps from before a restore.
const BEYOND_THE_LOG: End = End::Close(4410, "after is beyond the end of the log");
/// Only the database could say whether the reader is beyond the log, or just ahead of the feed.
const CANNOT_TELL: End = End::Close(1013, "the database is not available");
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
    // While the database is away, the socket opens all the same, and goes on once that is back.
    let bounds = async { Ok((app.store.pruned_through().await?, app.store.last_seq().await?)) };
    let bounds = app.store.promptly(bounds).await;
    let after = query.after.or(bounds.map(|(_, last)| last)).unwrap_or(app.feed.head());
    if after < 0 {
        return Err(InvalidField::new("after", "must be 0 or more").into());
    }
    let log = match bounds {
        Some((_, last)) if after > last => Err(BEYOND_THE_LOG),
        Some((pruned_through, _)) if after < pruned_through => Err(PRUNED),
        None if after > app.feed.head() => Err(CANNOT_TELL),
        _ => Ok(app.feed.follow(after)),
    };
    Ok(upgrade
        .accept(move |socket| Box::pin(async move { serve(socket, log?, query.heartbeat).await })))
}

async fn serve(socket: &mut Socket, mut log: Follower, beats: bool) -> Result<Infallible, End> {
    let mut desks = socket.app.desks.changes();
    let mut last_beat: Option<Me> = None;
    loop {
        let me = beats.then(|| session::describe(&socket.app, &socket.caller.actor));
        if let Some(me) = me.filter(|me| last_beat.as_ref() != Some(me)) {
            let (seq, kind) = (log.position(), EventType::Heartbeat.to_string());
            socket
                .send_json(&Event { seq, kind, at: Timestamp::now(), data: &me, step: None })
                .await?;
            last_beat = Some(me);
        }
        let actor = socket.caller.actor.clone();
        let wanted = log.subscribe(move |logged| may_concern(&actor, logged));
        // This loop runs until the account or a heartbeat may have changed, or a heartbeat is due.
        loop {
            tokio::select! {
                (position, logged) = log.next_for(&wanted) => {
                    // The log has no gaps, unless pruning has overtaken this reader.
                    let store = &socket.app.store;
                    if logged.event.seq > position + 1
                        && store.promptly(store.pruned_through()).await.is_none_or(|it| it > position)
                    {
                        return Err(PRUNED);
                    }
                    let actor = &socket.caller.actor;
                    let is_own = is_own(actor, &logged);
                    if logged.is(EventType::DirectoryUpdated) && !actor.scope.has_event(&logged) {
                        socket.queue_json(&without_details(&logged)).await?;
                    } else if policy::sees_event(actor, &logged) {
                        socket.queue_json(&logged.event).await?;
                    }
                    if is_own && logged.is(EventType::AccountUpdated) {
                        // The account is read again, so its new rights apply to the next event.
                        drop(socket.app.auth.holders.last_known_or_better(&socket.caller.credential).await);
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

/// Whether an event is worth waking for. Unlike the policy, this parses neither alerts nor positions.
fn may_concern(actor: &Actor, logged: &LoggedEvent) -> bool {
    is_own(actor, logged)
        || logged.is(EventType::AlertUpdated)
        || logged.is(EventType::PositionReported) && policy::sees_positions(actor)
        || policy::sees_event(actor, logged)
}

fn is_own(actor: &Actor, logged: &LoggedEvent) -> bool {
    logged.account.as_ref().is_some_and(|it| it == actor.name() || *it == actor.desk.name)
}

/// Tells a reader of another agency only that the directory has changed.
fn without_details(logged: &LoggedEvent) -> Event<DirectoryUpdate> {
    let (by, sources, counts, changes) = Default::default();
    let Event { seq, ref kind, at, .. } = logged.event;
    Event {
        seq,
        kind: kind.clone(),
        at,
        data: DirectoryUpdate { by, sources, counts, changes },
        step: None,
    }
}
