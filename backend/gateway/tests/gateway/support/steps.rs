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

/// Has the desks join a call on EMS, in which Medic 1 then says its tone and its phrase.
pub(crate) async fn hear_medic(
    app: &TestApp,
    simulator: &Simulator,
    consoles: &mut [&mut Console],
) -> Value {
    for (desk, console) in [&app.desk1, &app.desk2].into_iter().zip(consoles) {
        desk.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
        console.floor("idle").await;
    }
    simulator.control().talk(&id("medic1")).unwrap();
    finished(&app.desk1, &format!("talker={}", id("medic1"))).await
}

/// Waits until the newest transmission that matches is over, and returns it.
pub(crate) async fn finished(client: &Client, filter: &str) -> Value {
    client
        .await_body(&format!("/transmissions?{filter}"), |page| page["items"][0]["live"] == false)
        .await["items"][0]
        .take()
}

pub(crate) fn sound_of(transmission: &Value, extension: &str) -> String {
    format!("/transmissions/{}/audio.{extension}", transmission["id"].as_str().unwrap())
}

/// Reads the samples of a WAV file, after checking that they are 16 kHz, mono and 16 bits.
pub(crate) fn samples_of(wav: &[u8]) -> Vec<i16> {
    let word = |at: usize| u32::from_le_bytes(wav[at..at + 4].try_into().unwrap()) as usize;
    assert_eq!([4, 20, 24, 32].map(word), [wav.len() - 8, 0x0001_0001, 16_000, 0x0010_0002]);
    wav[44..44 + word(40)].as_chunks().0.iter().copied().map(i16::from_le_bytes).collect()
}

/// The pitch of the first 200 ms of a sound.
pub(crate) fn first_pitch(samples: &[i16]) -> u32 {
    simulator::strongest_frequency(&samples[..3200]).unwrap()
}

/// Starts a gateway on the sample network, and waits until it has read the groups' documents.
pub(crate) async fn with_documents(
    network: simulator::Network,
    settings: &str,
) -> (TestApp, Simulator) {
    let (app, simulator) =
        TestApp::on_network(network, &format!("xcap.root = 'XCAP'\n{settings}")).await;
    let is_read = |page: &Value| {
        page["items"].as_array().unwrap().iter().any(|it| it["preconfigured_only"] == true)
    };
    app.desk1.await_body("/directory/groups", is_read).await;
    (app, simulator)
}

/// Gives the sample network in the clear, and protected.
pub(crate) fn both_networks() -> [simulator::Network; 2] {
    [simulator::Network::sample(), simulator::Network::sample().protected()]
}

/// Puts a desk on groups, and so on its board.
pub(crate) async fn join(client: &Client, desk: &str, groups: &[&str]) {
    for group in groups {
        let change = json!({"user": id(desk), "group": id(group), "affiliated": true});
        client.post("/affiliations", &change).await.expect(200);
    }
}

/// Waits until a desk has the rights that its profile gives.
pub(crate) async fn await_right(client: &Client, right: &str) {
    client.await_body("/me", |me| me["rights"].as_array().unwrap().contains(&json!(right))).await;
}

/// Waits until the audit log has an entry with these words.
pub(crate) async fn await_entry(supervisor: &Client, words: &str) {
    supervisor.await_body("/audit?limit=200", |log| log.to_string().contains(words)).await;
}
