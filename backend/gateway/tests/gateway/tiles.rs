//! A desk's tiles and sets: they outlast calls and restarts, and decide what the desk hears.

use serde_json::{Value, json};
use simulator::CallType;

use crate::support::*;

fn tile(group: &str, volume: u8, muted: bool) -> Value {
    json!({"group": {"id": id(group), "name": null}, "level": {"volume": volume, "muted": muted}})
}

async fn await_tiles(desk: &Client, tiles: Value) {
    desk.await_body("/board", |board| board["layout"]["tiles"] == tiles).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn order_volume_mute_and_sets_belong_to_the_desk_and_outlast_a_restart() {
    let (mut app, _simulator) = TestApp::simulated("").await;
    for group in ["traffic", "ems", "hazmat"] {
        app.desk1.post("/affiliations", &own_change(&id(group), true)).await.expect(200);
    }
    await_tiles(
        &app.desk1,
        json!(["traffic", "ems", "hazmat"].map(|group| tile(group, 100, false))),
    )
    .await;
    let change = json!({"group": id("hazmat"), "position": 0, "volume": 40, "muted": true});
    app.desk1.patch("/board/tiles", &change).await.expect(204);
    assert_eq!(app.desk2.patch("/board/tiles", &change).await.expect(422)["field"], "group");
    let silence = json!({"group": id("ems"), "volume": 0});
    assert_eq!(app.desk1.patch("/board/tiles", &silence).await.expect(422)["field"], "volume");
    let set = json!({"name": "<Fire>", "groups": [id("ems"), id("hazmat")]});
    app.desk1.put("/board/sets", &set).await.expect(204);
    app.desk1.post("/affiliations", &own_change(&id("traffic"), false)).await.expect(200);

    app.serving.stop().await;
    app.start_again().await;
    await_tiles(&app.desk1, json!([tile("hazmat", 40, true), tile("ems", 100, false)])).await;
    assert_eq!(app.desk1.get("/board").await.expect(200)["layout"]["sets"], json!([set]));
    assert_eq!(
        app.desk2.get("/board").await.expect(200)["layout"],
        json!({"tiles": [], "sets": []})
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_muted_group_is_not_heard_until_it_has_an_emergency() {
    let (app, simulator) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1.post("/affiliations", &own_change(&id("ems"), true)).await.expect(200);
    await_tiles(&app.desk1, json!([tile("ems", 100, false)])).await;
    app.desk1
        .patch("/board/tiles", &json!({"group": id("ems"), "muted": true, "volume": 10}))
        .await
        .expect(204);
    simulator.control().call(&id("medic1"), &id("ems"), CallType::Normal).unwrap();
    console.floor("taken").await;
    console.floor("idle").await;
    assert!(!console.has_heard_anything());

    simulator.control().raise_alert(&id("medic2")).unwrap();
    await_tiles(&app.desk1, json!([tile("ems", 100, false)])).await;
    simulator.control().talk(&id("medic2")).unwrap();
    console.hears(RADIO_HZ).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_second_console_mutes_a_call_for_the_desk() {
    let (app, simulator) = TestApp::simulated("").await;
    let (mut first, mut second) =
        (Console::open(&app.desk1).await, Console::open(&app.desk1).await);
    app.desk1
        .post(
            "/calls",
            &json!({"kind": "private", "target": id("engine7"), "commencement": "auto"}),
        )
        .await
        .expect(202);
    let call = second.call("active").await["id"].take();
    second.say(json!({"type": "volume", "call": call, "volume": 60}));
    second.say(json!({"type": "mute", "call": call, "muted": true}));
    first.with("engine7", |live| live["level"] == json!({"volume": 60, "muted": true})).await;
    simulator.control().talk(&id("engine7")).unwrap();
    first.floor("taken").await;
    first.floor("idle").await;
    assert!(!first.has_heard_anything());
}
