//! Asking for positions, following, tracks and the nearest units.

use serde_json::{Value, json};
use simulator::{Network, Position, ServerHabit, Simulator};

use crate::support::*;

fn locate(subject: &str) -> Value {
    json!({"kind": "locate", "remote_user": id(subject)})
}

fn about(path: &str, user: &str) -> String {
    format!("/positions{path}?user={}", id(user))
}

/// Moves a radio, and returns once the gateway knows.
pub(crate) async fn report_from(
    app: &TestApp,
    simulator: &Simulator,
    user: &str,
    north: f64,
    east: f64,
) {
    simulator.control().move_to(&id(user), Position::new(north, east).unwrap()).unwrap();
    simulator.control().report_position(&id(user)).unwrap();
    app.desk1.await_body(&about("", user), |it| is_at(&it["position"], north, east)).await;
}

fn is_at(position: &Value, north: f64, east: f64) -> bool {
    let is_near =
        |axis, degrees: f64| position[axis].as_f64().is_some_and(|it| (it - degrees).abs() < 1e-4);
    is_near("latitude", north) && is_near("longitude", east)
}

#[tokio::test]
async fn a_radio_and_a_group_are_located_on_a_protected_network_and_that_is_audited() {
    let (app, simulator) = with_documents(Network::sample().protected(), "").await;
    for (north, east) in [(48.2, 16.4), (40.7, -74.0), (-33.9, 151.2), (-16.8, -179.999)] {
        simulator.control().move_to(&id("engine7"), Position::new(north, east).unwrap()).unwrap();
        assert_eq!(app.desk1.send_and_wait(&locate("engine7")).await["state"], "succeeded");
        let position = app.desk1.get(&about("", "engine7")).await.expect(200)["position"].take();
        assert!(is_at(&position, north, east), "{position}");
        assert_eq!(json!([position["accuracy_m"], position["altitude_m"]]), json!([11, 130]));
    }
    assert_eq!(app.desk1.send_and_wait(&locate("hazmat")).await["state"], "succeeded");
    for member in ["decon1", "ladder2"] {
        app.desk1.await_body(&about("", member), |it| it["position"].is_object()).await;
    }
    assert_eq!(app.desk1.send_and_wait(&locate("brush6")).await["cause"]["sip_status"], 480);
    assert_eq!(
        app.desk2.post("/requests", &locate("engine7")).await.expect(403)["request"]["state"],
        "refused"
    );
    assert_eq!(app.desk1.get("/board").await.expect(200)["distrusted"], json!([]));

    let first = app.supervisor.items("/audit?type=request.updated").await.pop().unwrap();
    assert_eq!(first["who"], "desk1");
    assert!(
        first["message"].as_str().unwrap().starts_with("The request for the position of Engine 7")
    );
}

#[tokio::test]
async fn an_old_network_is_explained_for_a_request_and_for_a_follow() {
    let (app, _simulator) =
        TestApp::on_network(Network::sample().with(ServerHabit::NoLocationRequests), "").await;
    let words = app.desk1.send_and_wait(&locate("engine7")).await["cause"]["message"].take();
    assert!(
        words.as_str().unwrap().starts_with("This network cannot be asked for a position"),
        "{words}"
    );
    let follow = json!({"subject": id("engine7"), "interval_s": 2, "duration_s": 600});
    app.desk1.post("/follows", &follow).await.expect(201);
    app.desk1.await_body("/board", |board| board["follows"][0]["trouble"] == words).await;
}

#[tokio::test]
async fn a_follow_asks_again_after_a_restart_until_its_time_its_desk_or_its_right_ends_it() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    let follow =
        |user, duration_s| json!({"subject": id(user), "interval_s": 2, "duration_s": duration_s});
    app.desk2.post("/follows", &follow("engine7", 600)).await.expect(403);
    assert_eq!(
        app.desk1.post("/follows", &follow("engine7", 0)).await.expect(422)["field"],
        "duration_s"
    );
    let started = app.desk1.post("/follows", &follow("engine7", 600)).await.expect(201);
    for _ in 0..2 {
        assert!(peer.accept().await.text.contains("engine7"));
    }
    app.serving.stop().await;
    app.start_again().await;
    assert_eq!(app.desk1.get("/board").await.expect(200)["follows"][0]["id"], started["id"]);
    assert!(peer.accept().await.text.contains(r#"refresh="true""#));
    app.desk1.delete(&format!("/follows/{}", started["id"].as_str().unwrap())).await.expect(204);

    app.desk1.post("/follows", &follow("medic4", 2)).await.expect(201);
    app.desk1.await_body("/board", |board| board["follows"] == json!([])).await;
    app.admin.patch("/accounts/desk2", &json!({"rights": ["locate"]})).await.expect(200);
    app.desk2.post("/follows", &follow("ladder2", 600)).await.expect(201);
    while !peer.accept().await.text.contains("ladder2") {}
    app.admin.patch("/accounts/desk2", &json!({"rights": []})).await.expect(200);
    let answering = async {
        loop {
            peer.accept().await;
        }
    };
    tokio::select! { _ = app.desk2.await_body("/board", |board| board["follows"] == json!([])) => {}, never = answering => never }

    let acts = app.supervisor.items("/audit?type=desk.acted&account=desk1").await;
    assert_eq!(acts[1]["message"], "Stopped following engine7@mcx.example.");
    assert!(app.desk1.items("/requests").await.is_empty());
}

#[tokio::test]
async fn the_nearest_unit_may_be_across_the_date_line_and_the_map_gets_only_what_moves() {
    let (app, simulator) = TestApp::simulated("").await;
    app.desk1.get(&about("/nearest", "engine7")).await.expect(404);
    for (user, east) in [("engine7", 179.999), ("medic4", 179.99), ("ladder2", -179.999)] {
        report_from(&app, &simulator, user, 0.0, east).await;
    }
    let nearest = app.supervisor.items(&about("/nearest", "engine7")).await;
    let ways = nearest.iter().map(|it| {
        json!([
            it["sighting"]["user"],
            (it["distance_m"].as_u64().unwrap() + 10) / 20 * 20,
            it["bearing"]
        ])
    });
    assert_eq!(
        Value::from_iter(ways),
        json!([[id("ladder2"), 220, 90], [id("medic4"), 1000, 270]])
    );

    let mut live = app.supervisor.socket("/live").await.unwrap();
    live.say(&json!({"map": true})).await;
    assert_eq!(live.next("map").await["data"].as_array().unwrap().len(), 3);
    report_from(&app, &simulator, "medic4", 1.0, 2.0).await;
    let change = live.next("map_change").await["data"].take();
    assert!(
        change.as_array().unwrap().len() == 1 && is_at(&change[0]["position"], 1.0, 2.0),
        "{change}"
    );
}

#[tokio::test]
async fn a_track_leaves_early_and_the_chain_still_verifies_and_hides_nothing() {
    let (mut app, mut peer) = TestApp::scripted("retention.track_hours = 1").await;
    let track = about("/track", "engine7");
    for latitude in [1 << 21, 1 << 22] {
        peer.report("desk1", "engine7", latitude).await;
    }
    let page = app.desk1.await_body(&track, |page| page["items"][1].is_object()).await;
    assert_eq!(
        json!([page["items"][0]["latitude"], page["items"][1]["latitude"]]),
        json!([45.0, 22.5])
    );
    app.installation.run("token create admin").await;
    assert!(app.supervisor.items("/audit?type=position.reported").await.is_empty());
    let before = app.admin.get("/audit/verification").await.expect(200);
    assert_eq!(before["fault"], json!(null));

    let mut database = Database::of(&app.installation).await;
    let entries = app.supervisor.items("/audit").await.len();
    database.run("UPDATE events SET at = at - 7200000 WHERE track IS NOT NULL; UPDATE events SET track = 'x' WHERE track IS NULL").await;
    assert_eq!(
        app.supervisor.items("/audit").await.len(),
        entries,
        "no entry can pass for a position"
    );
    app.serving.stop().await;
    app.start_again().await;
    eventually("the pruning", async || {
        (database.count("events WHERE type = 'position.reported'").await == 0).then_some(())
    })
    .await;
    let after = app
        .admin
        .get(&format!("/audit/verification?head={}", before["head"].as_str().unwrap()))
        .await
        .expect(200);
    assert_eq!(after["fault"], json!(null));
    assert!(app.desk1.items(&track).await.is_empty());
    assert_eq!(
        app.desk1.get(&about("", "engine7")).await.expect(200)["position"]["latitude"],
        45.0
    );
}
