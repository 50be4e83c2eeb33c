//! The talker log, instant replay, and the encoded form of `/voice`.

use codec::{Coded, Decoder, Encoder};
use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use simulator::Network;
use tokio_tungstenite::tungstenite::Message;

use crate::support::*;

fn desks_of(transmission: &Value) -> Vec<&str> {
    transmission["calls"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["desk"].as_str().unwrap())
        .collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn what_two_desks_hear_and_what_one_says_to_the_other_are_each_listed_once() {
    let mut network = Network::sample().protected();
    network.calls.plays_back = false;
    let (app, simulator) = TestApp::on_network(network, "").await;
    let (mut one, mut other) = (Console::open(&app.desk1).await, Console::open(&app.desk2).await);
    let heard = hear_medic(&app, &simulator, &mut [&mut one, &mut other]).await;
    let call = one.call("active").await;
    talk(&mut one, &call, &simulator, &id("medic1")).await;
    other.hears(MICROPHONE_HZ).await;
    one.say(json!({"type": "key_up"}));
    let spoken = finished(&app.supervisor, &format!("talker={}", id("desk1"))).await;

    let all = app.supervisor.items("/transmissions").await;
    assert_eq!(Vec::from_iter(all.iter().map(|it| &it["id"])), [&spoken["id"], &heard["id"]]);
    assert!(all.iter().all(|it| desks_of(it) == ["desk1", "desk2"] && it["target"] == id("ems")));
    assert!(
        all.iter().all(|it| it["cut_off"] == false
            && it["emergency"] == false
            && it["recorded"] == false)
    );
    assert_eq!([&heard["spoken_by"], &spoken["spoken_by"]], [&Value::Null, &json!("desk1")]);
    assert_eq!(desks_of(&heard), ["desk1"]);

    let of_call = format!("/calls/{}/transmissions", call["id"].as_str().unwrap());
    let first = app.desk1.get(&format!("{of_call}?limit=1")).await.expect(200);
    let rest = app
        .desk1
        .items(&format!("{of_call}?cursor={}", first["next_cursor"].as_str().unwrap()))
        .await;
    assert_eq!((&first["items"][0]["id"], rest), (&spoken["id"], vec![heard.clone()]));
    app.desk2.get(&of_call).await.expect(404);

    let (start, ems) = (spoken["started_at"].as_str().unwrap(), id("ems"));
    for (filter, count) in [
        (format!("from={start}"), 1),
        (format!("to={start}&desk=desk2"), 1),
        (format!("target={ems}&desk=desk2"), 2),
        (format!("target={ems}&desk=supervisor"), 0),
        (format!("target={}", id("traffic")), 0),
    ] {
        assert_eq!(
            app.supervisor.items(&format!("/transmissions?{filter}")).await.len(),
            count,
            "{filter}"
        );
    }
    assert!(app.desk1.items("/transmissions?desk=desk2").await.is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_muted_call_can_be_replayed_with_recording_off_and_the_database_locked_but_only_by_its_desk()
 {
    let (app, simulator) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    let mut live = app.desk1.socket("/live").await.unwrap();
    live.say(&json!({"transmissions": true})).await;
    assert_eq!(live.next("transmissions").await["data"], json!([]));
    app.desk1.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
    console.floor("idle").await;
    let call = console.call("active").await;
    console.say(json!({"type": "mute", "call": call["id"], "muted": true}));
    console.with("ems", |live| live["level"]["muted"] == true).await;

    let mut database = Database::of(&app.installation).await;
    database.lock().await;
    simulator.control().talk(&id("medic1")).unwrap();
    let heard = live.until(|message| message["data"]["live"] == false).await["data"].take();
    let samples = samples_of(&app.desk1.file(&sound_of(&heard, "wav")).await);
    assert_eq!(
        (first_pitch(&samples), json!(samples.len() / 16)),
        (RADIO_HZ, heard["duration_ms"].clone())
    );
    assert!(!console.has_heard_anything());
    drop(database);

    app.desk2.get(&sound_of(&heard, "amr")).await.expect(404);
    assert_eq!(
        app.supervisor.get(&sound_of(&heard, "amr")).await.expect(404)["code"],
        "not_recorded"
    );
    app.admin.get(&sound_of(&heard, "amr")).await.expect(403);
    app.supervisor.await_body("/transmissions", |page| page["items"][0] == heard).await;
    app.supervisor
        .await_body("/audit?type=desk.acted", |page| page["items"][0]["who"] == "desk1")
        .await;
    assert_eq!(Database::of(&app.installation).await.count("recordings").await, 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_desk_that_joins_late_replays_only_what_it_heard_and_the_last_to_leave_cuts_it_off() {
    let (app, simulator) = TestApp::simulated("").await;
    let (mut one, mut other) = (Console::open(&app.desk1).await, Console::open(&app.desk2).await);
    let join = json!({"kind": "group", "target": id("ems")});
    let first = app.desk1.post("/calls", &join).await.expect(202);
    one.floor("idle").await;
    simulator.control().hold_floor(&id("medic1")).unwrap();
    let length = |page: &Value| page["items"][0]["duration_ms"].as_u64();
    app.desk1.await_body("/transmissions", |page| length(page) > Some(1500)).await;
    let under_way = app.desk1.items("/transmissions").await.remove(0);
    assert_eq!(
        first_pitch(&samples_of(&app.desk1.file(&sound_of(&under_way, "wav")).await)),
        RADIO_HZ
    );
    let second = app.desk2.post("/calls", &join).await.expect(202);
    app.desk2.await_body("/transmissions", |page| length(page).is_some()).await;
    hang_up(&app.desk1, &mut one, &first).await;
    let is_left = |page: &Value| {
        page["items"][0]["calls"][0]["until_ms"]
            .as_u64()
            .is_some_and(|end| Some(end) < length(page))
    };
    app.desk1.await_body("/transmissions", is_left).await;
    hang_up(&app.desk2, &mut other, &second).await;

    let whole = finished(&app.supervisor, "").await;
    assert_eq!(
        (&whole["cut_off"], app.supervisor.items("/transmissions").await.len()),
        (&json!(true), 1)
    );
    let ms = |value: &Value| value.as_u64().unwrap() as usize;
    let (left, joined) = (ms(&whole["calls"][0]["until_ms"]), ms(&whole["calls"][1]["from_ms"]));
    assert!(joined > 1500);
    for (desk, expected) in [(&app.desk1, left), (&app.desk2, ms(&whole["duration_ms"]) - joined)] {
        assert_eq!(samples_of(&desk.file(&sound_of(&whole, "wav")).await).len() / 16, expected);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_radio_that_hangs_up_on_the_dispatcher_in_an_emergency_leaves_words_that_are_marked_as_both()
 {
    let (app, simulator) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    simulator.control().call(&id("engine7"), &id("desk1"), simulator::CallType::Emergency).unwrap();
    let call = console.call("active").await;
    console.hears(RADIO_HZ).await;
    talk(&mut console, &call, &simulator, &id("engine7")).await;
    simulator.control().hang_up(&id("engine7")).unwrap();

    let spoken = finished(&app.desk1, &format!("target={}", id("engine7"))).await;
    let heard = finished(&app.desk1, &format!("talker={}", id("engine7"))).await;
    assert_eq!(
        [&spoken, &heard].map(|it| [&it["emergency"], &it["cut_off"]]),
        [[true, true], [true, false]]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn encoded_voice_passes_both_ways_and_a_frame_that_is_no_speech_closes_the_socket() {
    let (app, simulator) = TestApp::on_network(Network::sample().protected(), "").await;
    let mut socket = app.desk1.socket("/voice?codec=amr-wb").await.unwrap();
    socket.say(&json!({"type": "press", "groups": [id("ems")]})).await;
    let Message::Binary(tone) = tone_frame(700) else { unreachable!() };
    let (tone, mut encoder) = (
        std::array::from_fn(|at| i16::from_le_bytes([tone[2 * at], tone[2 * at + 1]])),
        Encoder::default(),
    );
    let frames = Vec::from_iter((0..25).map(|_| encoder.encode(2, &tone).unwrap()));
    for frame in &frames {
        socket.sound(Message::binary([&[0], frame.as_bytes()].concat())).await;
    }
    socket.settle().await;
    let call =
        app.desk1.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
    socket.until(|view| view["calls"][0]["floor"]["state"] == "granted").await;
    socket.say(&json!({"type": "key_up"})).await;

    // A radio plays back what it has heard.
    let (mut socket, mut decoder, mut sound) =
        (socket.into_inner(), Decoder::default(), Vec::new());
    let tag = &call["id"].as_str().unwrap()[28..];
    while sound.len() < 20 * 320 {
        let Message::Binary(message) = soon("voice", socket.next()).await.unwrap().unwrap() else {
            socket.send(Message::text(r#"{"type": "alive"}"#)).await.unwrap();
            continue;
        };
        let mut rest = &message[..];
        while let Some((head, tail)) = rest.split_first_chunk::<5>() {
            assert_eq!(hex::encode(&head[..4]), tag);
            let frame;
            (frame, rest) = Coded::split_first(tail).unwrap();
            sound.extend(decoder.decode(&frame).into_iter().flatten());
        }
    }
    assert_eq!(simulator::strongest_frequency(&sound), Some(700));
    assert_eq!(simulator.radio(&id("medic1")).unwrap().heard.frames, 25);
    let spoken = finished(&app.desk1, &format!("talker={}", id("desk1"))).await;
    let kept = app.desk1.file(&sound_of(&spoken, "amr")).await;
    assert_eq!(
        Vec::from_iter(
            Coded::all(kept.strip_prefix(Coded::FILE_MAGIC).unwrap())
                .filter(|it| it.mode().is_some())
        ),
        frames
    );

    let speech = frames[0].as_bytes();
    for wrong in [
        vec![],
        vec![0],
        vec![0, 0x74],
        [&[2], speech].concat(),
        [&[0], speech, &[0]].concat(),
        vec![0; 640],
    ] {
        let mut socket = app.desk2.socket("/voice?codec=amr-wb").await.unwrap();
        socket.sound(Message::binary(wrong)).await;
        assert_eq!(socket.close_code().await, 1007);
    }
    assert_eq!(app.desk2.socket("/voice?codec=opus").await.err(), Some(422));
}
