//! What the tests share.

mod app;
mod cable;
mod client;
mod console;
mod database;
mod installation;
mod peer;
mod postgres;
mod steps;

use std::time::Duration;

use serde_json::{Value, json};

pub(crate) use self::{
    app::TestApp,
    cable::{Cable, Fault},
    client::{Answer, Client, Events},
    console::{Console, MICROPHONE_HZ, tone_frame},
    database::Database,
    installation::{Engine, Installation, PASSWORD, Serving},
    peer::{CANCELLED, Dialog, MCPTT_INFO, Message, Peer, RAISED, alert, outcome},
    steps::*,
};

/// Only a failing test waits this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) fn id(user: &str) -> String {
    format!("sip:{user}@mcx.example")
}

pub(crate) fn group_call(user: &str, group: &str) -> Value {
    json!({"kind": "group", "remote_user": id(user), "target": id(group)})
}

pub(crate) fn private_call(user: &str, callee: &str) -> Value {
    json!({"kind": "private", "remote_user": id(user), "target": id(callee)})
}

/// An object with further fields.
pub(crate) fn with(mut object: Value, fields: Value) -> Value {
    object.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    object
}

/// Lists the values of some fields of an object, whose names are separated by spaces.
pub(crate) fn pick(object: &Value, fields: &str) -> Value {
    let value = |field| object.get(field).unwrap_or_else(|| panic!("{object} has no {field}"));
    fields.split(' ').map(value).cloned().collect()
}

/// Asks until there is an answer.
pub(crate) async fn eventually<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let mut asking = tokio::time::interval(Duration::from_millis(50));
    let answer = async {
        loop {
            asking.tick().await;
            if let Some(answer) = probe().await {
                return answer;
            }
        }
    };
    soon(what, answer).await
}

pub(crate) async fn soon<T>(what: &str, future: impl Future<Output = T>) -> T {
    let result = tokio::time::timeout(PATIENCE, future).await;
    result.unwrap_or_else(|_| panic!("waited in vain for {what}"))
}
