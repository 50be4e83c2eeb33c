//! A press of the talk key: its first word, its tone, and its several groups.

use serde_json::{Value, json};
use simulator::{CallType, Network, Simulator, strongest_frequency};

use crate::support::*;

/// The samples of each note of an attention tone.
const NOTE: usize = 3200;

fn has_floor(state: &str) -> impl Fn(&Value) -> bool {
    move |live| live["floor"]["state"] == state
}

fn frames_at(simulator: &Simulator, radio: &str) -> usize {
    simulator.radio(&id(radio)).unwrap().heard.frames
}

#[tokio::test(flavor = "multi_thread")]
async fn what_is_said_before_the_call_is_up_is_heard_and_so_is_the_last_word() {
    let (app, simulator) = TestApp::simulated("").await;
    // This console says what the test gives it, and no more.
    let mut socket = app.desk1.socket("/voice").await.unwrap();
    socket.say(&json!({"type": "press", "groups": [id("ems")]})).await;
    for hertz in [[0; 50], [400; 50]].concat().into_iter().chain([900; 10]) {
        socket.sound(tone_frame(hertz)).await;
    }
    socket.settle().await;
    app.desk1.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
    socket.until(|view| view["calls"][0]["floor"]["state"] == "granted").await;
    socket.say(&json!({"type": "key_up"})).await;
    socket.until(|view| view["calls"][0]["floor"]["state"] != "granted").await;

    eventually("every frame", async || (frames_at(&simulator, "medic1") == 60).then_some(())).await;
    let sound = simulator.radio(&id("medic1")).unwrap().heard.pcm();
    let (first, last) = sound.split_at(50 * 320);
    assert_eq!([first, last].map(strongest_frequency), [Some(400), Some(900)]);
}

#[tokio::test(flavor = "multi_thread")]
async fn nothing_leaves_if_the_key_goes_up_before_the_floor_is_granted() {
    let (app, simulator) = TestApp::simulated("").await;
    let mut socket = app.desk1.socket("/voice").await.unwrap();
    socket.say(&json!({"type": "press", "groups": [id("ems")], "tone": "alert"})).await;
    socket.sound(tone_frame(400)).await;
    socket.say(&json!({"type": "key_up"})).await;
    socket.settle().await;
    app.desk1.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
    socket.until(|view| view["calls"][0]["floor"]["state"] == "idle").await;

    socket.say(&json!({"type": "press", "groups": [id("ems")]})).await;
    for _ in 0..10 {
        socket.sound(tone_frame(900)).await;
    }
    eventually("the second press", async || (frames_at(&simulator, "medic1") >= 10).then_some(()))
        .await;
    let heard = simulator.radio(&id("medic1")).unwrap().heard;
    assert_eq!((heard.frames, heard.strongest_frequency()), (10, Some(900)));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_ordinary_press_waits_for_a_talker_and_an_evacuation_reaches_three_groups_over_them() {
    let (app, simulator) = TestApp::on_network(Network::sample().protected(), "").await;
    let mut console = Console::open(&app.desk1).await;
    let groups = ["ems", "traffic", "command"].map(id);
    app.desk1.post("/affiliations", &own_change(&groups[0], true)).await.expect(200);
    simulator.control().call(&id("medic1"), &groups[0], CallType::Normal).unwrap();
    console.with("ems", |live| live["floor"].is_object()).await;
    simulator.control().hold_floor(&id("medic1")).unwrap();
    console.with("ems", has_floor("taken")).await;
    console.say(json!({"type": "press", "groups": [groups[0]]}));
    console.with("ems", has_floor("queued")).await;
    console.say(json!({"type": "key_up"}));
    console.with("ems", has_floor("taken")).await;
    assert_eq!(frames_at(&simulator, "medic2"), 0);

    for group in &groups[1..] {
        app.desk1.post("/calls", &json!({"kind": "group", "target": group})).await.expect(202);
    }
    let count = |view: &Value, state| {
        view["calls"].as_array().unwrap().iter().filter(|live| has_floor(state)(live)).count()
    };
    console.until(|view| count(view, "idle") == 2).await;
    console.say(json!({"type": "press", "groups": groups, "tone": "evacuation", "override": true}));
    console.until(|view| count(view, "granted") == 3).await;
    // The voice waits behind the tone, and leaves whole after the key is up. A radio keeps only five seconds.
    eventually("the tone", async || (frames_at(&simulator, "medic2") >= 40).then_some(())).await;
    console.say(json!({"type": "key_up"}));
    console.until(|view| count(view, "granted") == 0).await;

    let mut radios = simulator.control().radios();
    radios.retain(|radio| radio.is_on && radio.groups.iter().any(|it| groups.contains(it)));
    assert!(radios.len() > 10);
    for radio in radios {
        let pitches =
            Vec::from_iter(radio.heard.pcm().chunks(NOTE).filter_map(strongest_frequency));
        let place = |hertz: u32| pitches.iter().position(|it| it.abs_diff(hertz) <= 25);
        assert!(
            place(1500).is_some() && place(800).is_some() && place(1500) < place(MICROPHONE_HZ),
            "{}: {pitches:?}",
            radio.id
        );
    }
    let is_recorded = |page: &Value| {
        ["the evacuation tone", "an override"].iter().all(|it| page.to_string().contains(it))
    };
    app.supervisor.await_body("/audit?type=desk.acted", is_recorded).await;
}
