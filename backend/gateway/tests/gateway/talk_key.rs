//! A press of the talk key: its first word, its tone, and its several groups.

use serde_json::{Value, json};
use simulator::{CallType, Network, RadioView, Simulator, strongest_frequency};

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

    console.say(json!({"type": "press", "groups": groups, "tone": "evacuation", "override": true}));
    for group in &groups[1..] {
        app.desk1.post("/calls", &json!({"kind": "group", "target": group})).await.expect(202);
    }
    let radios = simulator.control().radios();
    let calls_of = |radio: &RadioView| radio.groups.iter().filter(|it| groups.contains(it)).count();
    let radios = Vec::from_iter(radios.iter().filter(|it| it.is_on && calls_of(it) > 0));
    assert!(radios.len() > 10);
    let listener = async |radio: &RadioView| {
        eventually("the voice", async || {
            let heard = simulator.radio(&radio.id)?.heard;
            (heard.frames >= 120 * calls_of(radio)).then_some(heard)
        })
        .await
    };
    // A radio keeps only its last seconds, so every radio's are taken before any is examined.
    let sounds = futures_util::future::join_all(radios.iter().copied().map(listener)).await;
    for (radio, heard) in radios.iter().zip(sounds) {
        let pitches = Vec::from_iter(heard.pcm().chunks(NOTE).filter_map(strongest_frequency));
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
