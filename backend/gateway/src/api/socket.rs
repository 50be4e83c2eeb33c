//! What our WebSockets have in common: each ends with its credential, and none waits for its reader.

use std::{convert::Infallible, sync::Arc, time::Duration};

use axum::{
    body::Bytes,
    extract::{
        FromRequestParts,
        ws::{CloseFrame, Message, Utf8Bytes, WebSocket, WebSocketUpgrade},
    },
    http::request::Parts,
    response::Response,
};
use futures_util::{SinkExt, future::BoxFuture};
use serde::Serialize;
use tokio::{
    task,
    time::{self, Instant, Interval, MissedTickBehavior},
};

use super::{
    Result,
    caller::{Caller, actor_of},
    problem::ApiError,
};
use crate::api::App;

/// A ping at this interval keeps a reverse proxy from closing a quiet socket.
const PING: Duration = Duration::from_secs(20);
/// A reader that takes nothing for this long is cut off.
const SEND_PATIENCE: Duration = Duration::from_secs(10);
const MAX_INCOMING_BYTES: usize = 64 * 1024;
const READ_BUFFER_BYTES: usize = 4096;
/// Queued messages are written once they add up to this much.
const WRITE_BUFFER_BYTES: usize = 16 * 1024;

/// A signed-in caller's request for a WebSocket.
pub(super) struct Upgrade<C> {
    pub(super) app: Arc<App>,
    pub(super) caller: C,
    upgrade: WebSocketUpgrade,
}

pub(super) struct Socket {
    pub(super) app: Arc<App>,
    pub(super) caller: Caller,
    socket: WebSocket,
    seconds: Interval,
    last_sent: Instant,
    has_queued: bool,
}

pub(super) enum Input {
    Text(Utf8Bytes),
    Binary(Bytes),
    /// A second has passed, and [`Socket::keep_up`] is due.
    Second,
}

pub(super) enum End {
    /// The connection is gone, so no close frame is sent.
    Gone,
    Close(u16, &'static str),
}

pub(super) const NOT_UNDERSTOOD: End = End::Close(1007, "the message was not understood");
pub(super) const SILENT: End = End::Close(4408, "the console has stopped answering");
const STOPPING: End = End::Close(1001, "the gateway is stopping");
const OTHER_DESK: End = End::Close(4409, "the session or token is now at another desk");
const SIGNED_OUT: End = End::Close(4401, "the session or token is no longer valid");

impl<C: FromRequestParts<Arc<App>, Rejection = ApiError> + Send> FromRequestParts<Arc<App>>
    for Upgrade<C>
{
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let caller = C::from_request_parts(parts, app).await?;
        let upgrade =
            WebSocketUpgrade::from_request_parts(parts, app).await.map_err(|rejection| {
                ApiError::new(rejection.status(), "not_a_websocket", "This address is a WebSocket.")
            })?;
        Ok(Self { app: app.clone(), caller, upgrade })
    }
}

impl<C: Into<Caller>> Upgrade<C> {
    /// Opens the socket, and closes it with the end that `serve` returns.
    pub(super) fn accept<S>(self, serve: S) -> Response
    where
        S: for<'a> FnOnce(&'a mut Socket) -> BoxFuture<'a, Result<Infallible, End>>
            + Send
            + 'static,
    {
        let (app, caller) = (self.app, self.caller.into());
        let upgrade = self
            .upgrade
            .max_message_size(MAX_INCOMING_BYTES)
            .max_frame_size(MAX_INCOMING_BYTES)
            .read_buffer_size(READ_BUFFER_BYTES)
            .write_buffer_size(WRITE_BUFFER_BYTES);
        upgrade.on_upgrade(async move |socket| {
            let (now, second) = (Instant::now(), Duration::from_secs(1));
            let mut seconds = time::interval_at(now + second, second);
            seconds.set_missed_tick_behavior(MissedTickBehavior::Delay);
            let mut socket =
                Socket { app, caller, socket, seconds, last_sent: now, has_queued: false };
            let Err(end) = serve(&mut socket).await;
            socket.close(end).await;
        })
    }
}

impl Socket {
    /// Waits for the client's next message, or the next second. Cancelling it loses nothing.
    pub(super) async fn next(&mut self) -> Result<Input, End> {
        loop {
            return tokio::select! {
                received = self.socket.recv() => match received {
                    Some(Ok(Message::Text(text))) => Ok(Input::Text(text)),
                    Some(Ok(Message::Binary(bytes))) => Ok(Input::Binary(bytes)),
                    Some(Ok(_)) => continue,
                    None | Some(Err(_)) => Err(End::Gone),
                },
                // After a yield, the caller has had its chance to queue more.
                () = task::yield_now(), if self.has_queued => {
                    self.flush().await?;
                    continue;
                }
                _ = self.seconds.tick() => Ok(Input::Second),
                () = self.app.stopping.cancelled() => Err(STOPPING),
            };
        }
    }

    /// Updates the caller's account from memory, never waiting for the database, and pings if due.
    pub(super) async fn keep_up(&mut self) -> Result<(), End> {
        let (holders, Caller { actor, credential, .. }) =
            (&self.app.auth.holders, &mut self.caller);
        holders.follow_handover(credential);
        let now = actor_of(&self.app, &*holders.last_known(credential).ok_or(SIGNED_OUT)?);
        if std::mem::replace(actor, now).desk.name != actor.desk.name {
            return Err(OTHER_DESK);
        }
        if self.last_sent.elapsed() >= PING {
            self.send(Message::Ping(Bytes::new())).await?;
        }
        Ok(())
    }

    pub(super) async fn send_json(&mut self, value: &impl Serialize) -> Result<(), End> {
        self.queue_json(value).await?;
        self.flush().await
    }

    /// Queues a message, which leaves with the next that is sent or as soon as [`Self::next`] has to
    /// wait. A burst of messages then costs few writes.
    pub(super) async fn queue_json(&mut self, value: &impl Serialize) -> Result<(), End> {
        let json = serde_json::to_string(value).map_err(|_| End::Gone)?;
        self.queue(Message::text(json)).await
    }

    pub(super) async fn send(&mut self, message: Message) -> Result<(), End> {
        self.queue(message).await?;
        self.flush().await
    }

    async fn queue(&mut self, message: Message) -> Result<(), End> {
        (self.last_sent, self.has_queued) = (Instant::now(), true);
        within_patience(self.socket.feed(message)).await
    }

    async fn flush(&mut self) -> Result<(), End> {
        within_patience(self.socket.flush()).await?;
        self.has_queued = false;
        Ok(())
    }

    async fn close(mut self, end: End) {
        if let End::Close(code, reason) = end {
            let _ =
                self.send(Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await;
        }
    }
}

async fn within_patience(write: impl Future<Output = Result<(), axum::Error>>) -> Result<(), End> {
    time::timeout(SEND_PATIENCE, write).await.ok().and_then(Result::ok).ok_or(End::Gone)
}
