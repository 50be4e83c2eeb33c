//! Answers the requests that the network sends to our desks.

mod message;
mod remote_request;

use std::sync::Arc;

use mcptt::ReadError;
use sip::{Incoming, Method, Reply};
use tokio::sync::mpsc;

use crate::{app::App, features::calls};

const ALLOWED_METHODS: &str = "ACK, BYE, CANCEL, INFO, INVITE, MESSAGE, NOTIFY, OPTIONS, UPDATE";
const READABLE_TYPES: &str = "application/vnd.3gpp.mcptt-info+xml, \
    application/vnd.3gpp.mcptt-location-info+xml, multipart/mixed";

pub(crate) async fn run(app: Arc<App>, mut requests: mpsc::Receiver<Incoming>) {
    while let Some(request) = requests.recv().await {
        let reply = match request.method() {
            Method::Message => {
                // The endpoint's table of transactions bounds these tasks.
                tokio::spawn(message::take(&app, request));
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

pub(crate) fn refusal(error: &ReadError) -> Reply {
    match (error.sip_status(), error.warning()) {
        (status, Some(warning)) => Reply::new(status).warning(&warning),
        // RFC 3261 21.4.13.
        (415, None) => Reply::new(415).header("Accept", READABLE_TYPES),
        (status, None) => Reply::new(status),
    }
}
