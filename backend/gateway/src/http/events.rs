//! `/events`: the event log as a WebSocket.

use std::{sync::Arc, time::Duration};

use axum::{
    extract::ws::{
        CloseFrame, Message, WebSocket, WebSocketUpgrade, rejection::WebSocketUpgradeRejection,
    },
    response::Response,
};
use serde::Serialize;
use shared::{Event, EventQuery, EventType, InvalidField, Me, Role, Timestamp};
use tokio::time::{self, MissedTickBehavior};

use super::{
    Result, State,
    caller::{Caller, Observer},
    extract::Query,
    problem::ApiError,
    session,
};
use crate::{accounts, app::App, feed::Follower, store::LoggedEvent};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// Keeps a reverse proxy from closing a socket that has no heartbeats.
const PING: Duration = Duration::from_secs(20);
/// A reader that takes nothing for this long is cut off. It can resume with `after`.
const SEND_PATIENCE: Duration = Duration::from_secs(10);
/// Clients have nothing to say.
const MAX_INCOMING_BYTES: usize = 4096;

struct Stream {
    app: Arc<App>,
    socket: WebSocket,
    caller: Caller,
    log: Follower,
    wants_heartbeats: bool,
    last_heartbeat: Option<Me>,
}

enum End {
    /// There is nobody left to tell.
    Gone,
    Close(u16, &'static str),
}

const STOPPING: End = End::Close(1001, "the gateway is stopping");
const NO_STORAGE: End = End::Close(1013, "the database is not available");
const SIGNED_OUT: End = End::Close(4401, "the session or token is no longer valid");
const BEYOND_THE_LOG: End = End::Close(4410, "after is beyond the end of the log");

pub(super) async fn connect(
    app: State,
    Observer(caller): Observer,
    Query(query): Query<EventQuery>,
    upgrade: Result<WebSocketUpgrade, WebSocketUpgradeRejection>,
) -> Result<Response> {
    let upgrade = upgrade.map_err(|rejection| {
        ApiError::new(rejection.status(), "not_a_websocket", "This address is a WebSocket.")
    })?;
    let last = app.store.last_seq().await?;
    let after = query.after.unwrap_or(last);
    if after < 0 {
        return Err(InvalidField::new("after", "must be 0 or more").into());
    }
    let upgrade = upgrade
        .max_message_size(MAX_INCOMING_BYTES)
        .max_frame_size(MAX_INCOMING_BYTES)
        .read_buffer_size(MAX_INCOMING_BYTES);
    Ok(upgrade.on_upgrade(async move |socket| {
        let (app, wants_heartbeats) = (app.0, query.heartbeat);
        let log = app.feed.follow(after);
        let mut stream =
            Stream { app, socket, caller, log, wants_heartbeats, last_heartbeat: None };
        // The reader knows another database, perhaps one from before a restore.
        let end = if after > last { BEYOND_THE_LOG } else { stream.run().await };
        if let End::Close(code, reason) = end {
            let frame = CloseFrame { code, reason: reason.into() };
            let _ = stream.send(Message::Close(Some(frame))).await;
        }
    }))
}

impl Stream {
    async fn run(&mut self) -> End {
        let mut desks = self.app.desks.changes();
        let mut seconds = time::interval_at(time::Instant::now() + HEARTBEAT, HEARTBEAT);
        seconds.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut pings = time::interval_at(time::Instant::now() + PING, PING);
        let mut step = self.beat().await;
        loop {
            if let Err(end) = step {
                return end;
            }
            step = tokio::select! {
                logged = self.log.next() => match logged {
                    Ok(logged) => self.forward(&logged).await,
                    Err(_) => Err(NO_STORAGE),
                },
                _ = seconds.tick() => {
                    self.last_heartbeat = None;
                    self.check_caller().await
                }
                _ = pings.tick() => self.send(Message::Ping(Default::default())).await,
                Ok(()) = desks.changed() => self.beat().await,
                received = self.socket.recv() => match received {
                    Some(Ok(_)) => Ok(()),
                    None | Some(Err(_)) => Err(End::Gone),
                },
                () = self.app.stopping.cancelled() => Err(STOPPING),
            };
        }
    }

    async fn forward(&mut self, logged: &LoggedEvent) -> Result<(), End> {
        let is_own = logged.account.as_ref() == Some(&self.caller.account.name);
        let may_see = match (logged.kind, self.caller.account.role) {
            (EventType::RequestUpdated, Role::Admin) => false,
            (
                EventType::RequestUpdated
                | EventType::MessageUnmatched
                | EventType::AffiliationChanged,
                Role::Dispatcher,
            ) => is_own,
            (EventType::AccountUpdated, role) => {
                role == Role::Admin && !accounts::is_routine(logged)
            }
            _ => true,
        };
        if may_see {
            self.send_json(&logged.event).await?;
        }
        if is_own && logged.kind == EventType::AccountUpdated {
            self.check_caller().await?;
        }
        Ok(())
    }

    /// Storage trouble leaves the caller as they were: it is no reason to blind a desk.
    async fn check_caller(&mut self) -> Result<(), End> {
        if let Ok(false) = self.caller.is_still_valid(&self.app).await {
            return Err(SIGNED_OUT);
        }
        self.beat().await
    }

    /// Sends a heartbeat if it would differ from the last one.
    async fn beat(&mut self) -> Result<(), End> {
        if !self.wants_heartbeats {
            return Ok(());
        }
        let me = session::describe(&self.app, &self.caller.account);
        if self.last_heartbeat.replace(me.clone()).as_ref() == Some(&me) {
            return Ok(());
        }
        let (seq, kind) = (self.log.position(), EventType::Heartbeat.to_string());
        self.send_json(&Event { seq, kind, at: Timestamp::now(), data: me, step: None }).await
    }

    async fn send_json(&mut self, event: &impl Serialize) -> Result<(), End> {
        let json = serde_json::to_string(event).map_err(|_| End::Gone)?;
        self.send(Message::text(json)).await
    }

    async fn send(&mut self, message: Message) -> Result<(), End> {
        let sent = time::timeout(SEND_PATIENCE, self.socket.send(message)).await;
        sent.ok().and_then(Result::ok).ok_or(End::Gone)
    }
}
