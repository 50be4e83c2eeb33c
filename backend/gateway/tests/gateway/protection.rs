//! A gateway on a protected network. The simulator has its own MIKEY, XML protection and SRTP.

mod calls;
mod failures;
mod keys;
mod nonces;
mod signalling;

use serde_json::{Value, json};
use simulator::{CallType, Network, Protection, Simulator, Spoil};

use crate::support::*;

/// Starts a gateway on a protected network, and returns once it has read the network's documents.
async fn start(protection: Protection, settings: &str) -> (TestApp, Simulator) {
    with_documents(network(protection), settings).await
}

fn network(protection: Protection) -> Network {
    Network { protection: Some(protection), ..Network::sample() }
}

async fn keys_of_desk1(app: &TestApp, test: impl Fn(&Value) -> bool) -> Value {
    app.admin.await_body("/keys", |page| test(&page["items"][0])).await["items"][0].take()
}

/// Lists a desk's keys of one kind.
fn of_kind<'a>(desk: &'a Value, kind: &str) -> Vec<&'a Value> {
    desk["keys"].as_array().unwrap().iter().filter(|key| key["kind"] == kind).collect()
}

/// Gives the CSK-ID that the server has for desk 1, as the gateway would list it.
fn csk_at(simulator: &Simulator) -> String {
    let csks = simulator.protection_report().csks;
    format!("{:08x}", csks.iter().find(|(desk, _)| *desk == id("desk1")).unwrap().1)
}

async fn place(app: &TestApp, kind: &str, target: &str) -> Value {
    app.desk1.post("/calls", &json!({"kind": kind, "target": id(target)})).await.expect(202)
}

/// Waits for the newest call to be in a state, and returns it.
async fn newest_call(app: &TestApp, state: &str) -> Value {
    app.desk1.await_body("/calls", |page| page["items"][0]["state"] == state).await["items"][0]
        .take()
}

/// Has a radio call desk 1, and proves the voice in both directions.
async fn converse(
    app: &TestApp,
    console: &mut Console,
    simulator: &Simulator,
    radio: &str,
) -> Value {
    simulator.control().call(&id(radio), &id("desk1"), CallType::Normal).unwrap();
    let call = console.call("active").await;
    console.hears(RADIO_HZ).await;
    talk(console, &call, simulator, &id(radio)).await;
    hang_up(&app.desk1, console, &call).await;
    call
}

/// Calls a radio or a group, and proves that `listener` hears the desk.
async fn address(
    app: &TestApp,
    console: &mut Console,
    simulator: &Simulator,
    [kind, target, listener]: [&str; 3],
) -> Value {
    place(app, kind, target).await;
    let call = console.call("active").await;
    talk(console, &call, simulator, &id(listener)).await;
    hang_up(&app.desk1, console, &call).await;
    call
}
