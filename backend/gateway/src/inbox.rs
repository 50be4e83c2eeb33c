//! Answers the requests that the network sends to our desks.

use std::sync::Arc;

use mcptt::{ReadError, Received};
use shared::{Timestamp, UnmatchedMessage};
use sip::{Incoming, Method, Reply};
use tokio::sync::mpsc;

use crate::{app::App, calls, desks::Desk};

const ALLOWED_METHODS: &str = "ACK, BYE, CANCEL, INFO, INVITE, MESSAGE, NOTIFY, OPTIONS, UPDATE";
const READABLE_TYPES: &str = "application/vnd.3gpp.mcptt-info+xml, multipart/mixed";
const KEPT_BODY_BYTES: usize = 8192;

pub(crate) async fn run(app: Arc<App>, mut requests: mpsc::Receiver<Incoming>) {
    while let Some(request) = requests.recv().await {
        let reply = match request.method() {
            Method::Message => {
                // The engine's queue bounds these tasks.
                tokio::spawn(take_message(&app, request));
                continue;
            }
            Method::Invite => match app.desks.addressed_by(&request, None) {
                Some(desk) => {
                    calls::incoming::receive(&app, desk, request);
                    continue;
                }
                None => Reply::new(404),
            },
            Method::Options => Reply::new(200).header("Allow", ALLOWED_METHODS),
            Method::Bye | Method::Notify => Reply::new(481),
            _ => Reply::new(405).header("Allow", ALLOWED_METHODS),
        };
        request.respond(reply).await;
    }
}

/// Queues the MESSAGE now. The future answers it, once it is committed.
fn take_message(app: &App, request: Incoming) -> impl Future<Output = ()> + use<> {
    let (content_type, bytes) =
        request.body().map_or(("", &[][..]), |body| (&body.content_type, &body.bytes));
    let read = mcptt::read_message(content_type, bytes);
    let reply = read.as_ref().map_or_else(refusal, |_| Reply::new(200));
    let named = match &read {
        Ok(Received::Outcome(outcome)) => outcome.dispatcher.as_ref(),
        _ => None,
    };
    let desk = app.desks.addressed_by(&request, named);
    let recorded = desk.map(|desk| record(app, &desk, read, bytes));

    async move {
        let reply = match recorded {
            Some(recorded) => match recorded.await {
                Ok(()) => reply,
                Err(_) => Reply::new(500).header("Retry-After", "1"),
            },
            None => {
                tracing::warn!(to = ?request.to_uri(), "a MESSAGE came for no desk of ours");
                Reply::new(404)
            }
        };
        request.respond(reply).await;
    }
}

fn record(
    app: &App,
    desk: &Desk,
    read: Result<Received, ReadError>,
    body: &[u8],
) -> impl Future<Output = Result<(), crate::requests::Error>> + use<> {
    let sip_status = read.as_ref().map_or_else(ReadError::sip_status, |_| 200);
    let (outcome, code, message) = match read {
        Ok(Received::Outcome(outcome)) => match &outcome.dispatcher {
            Some(other) if *other != desk.mcptt_id => {
                let message = format!("An outcome for {} came to this desk.", other.short());
                (None, "other_dispatcher", message)
            }
            _ => (Some(outcome), "", String::new()),
        },
        Ok(Received::Other { description }) => (None, "not_understood", description),
        Err(error) => (None, error.code(), error.to_string()),
    };
    let message = UnmatchedMessage {
        received_at: Timestamp::now(),
        dispatcher: desk.account.clone(),
        code: code.to_owned(),
        message,
        sip_status,
        body: String::from_utf8_lossy(&body[..body.len().min(KEPT_BODY_BYTES)]).into_owned(),
    };
    app.engine.receive(outcome, message)
}

pub(crate) fn refusal(error: &ReadError) -> Reply {
    match (error.sip_status(), error.warning()) {
        (status, Some(warning)) => Reply::new(status).warning(&warning),
        // RFC 3261 21.4.13.
        (415, None) => Reply::new(415).header("Accept", READABLE_TYPES),
        (status, None) => Reply::new(status),
    }
}
