//! Steps that many tests of calls take.

use serde_json::{Value, json};
use simulator::Simulator;

use super::*;

/// The pitch with which a simulated radio begins to talk.
pub(crate) const RADIO_HZ: u32 = 1000;

pub(crate) fn own_change(group: &str, affiliated: bool) -> Value {
    json!({"user": id("desk1"), "group": group, "affiliated": affiliated})
}

pub(crate) async fn hang_up(desk: &Client, console: &mut Console, call: &Value) {
    desk.post(&format!("/calls/{}/end", call["id"].as_str().unwrap()), &json!({}))
        .await
        .expect(204);
    console.falls_quiet().await;
}

/// Holds the key until a radio has heard the desk's microphone anew.
pub(crate) async fn talk(
    console: &mut Console,
    call: &Value,
    simulator: &Simulator,
    listener: &str,
) {
    console.floor("idle").await;
    let heard = || simulator.radio(listener).unwrap().heard;
    let before = heard().frames;
    console.press_key(call);
    eventually("the desk's voice", async || (heard().frames > before + 15).then_some(())).await;
    assert!(heard().strongest_frequency().unwrap().abs_diff(MICROPHONE_HZ) <= 25);
}
