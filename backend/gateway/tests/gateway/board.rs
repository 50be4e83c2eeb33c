//! Emergencies, call-backs, positions and the desk as a remote client.

use serde_json::{Value, json};
use simulator::{Position, Urgency};

use crate::support::*;

fn kind(kind: &str, user: &str) -> Value {
    json!({"kind": kind, "remote_user": id(user)})
}

async fn first(client: &Client, list: &str) -> Value {
    client.await_body("/board", |board| board[list][0].is_object()).await[list][0].take()
}

async fn emptied(client: &Client, list: &str) {
    client.await_body("/board", |board| board[list] == json!([])).await;
}

#[tokio::test]
async fn an_alert_is_one_alert_until_it_is_cancelled_and_outlives_a_restart() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    for _ in 0..2 {
        assert_eq!(peer.tell("desk1", &alert("engine7", RAISED)).await, 200);
    }
    app.serving.kill().await;
    app.start_again().await;
    let alerts = app.supervisor.items("/alerts").await;
    assert_eq!(alerts.len(), 1);
    let seen = json!([alerts[0]["user"], alerts[0]["group"], alerts[0]["active"]]);
    assert_eq!(seen, json!([id("engine7"), id("fire-ops"), true]));
    assert_eq!(first(&app.desk1, "conditions").await["condition"], "emergency");
    assert_eq!(app.desk2.items("/alerts").await.len(), 0);
    app.admin.get("/alerts").await.expect(403);

    let acknowledge = format!("/alerts/{}/acknowledge", alerts[0]["id"].as_str().unwrap());
    app.desk2.post(&acknowledge, &json!({})).await.expect(404);
    app.desk1.post(&acknowledge, &json!({})).await.expect(204);
    peer.tell("desk1", &alert("engine7", RAISED)).await;
    assert_eq!(first(&app.desk1, "alerts").await["acknowledged_by"], "desk1");

    // It is `originated-by` that says whose alert ends, and not who sends the cancel.
    let of = |user| {
        format!("{CANCELLED}<originated-by><mcpttURI>{}</mcpttURI></originated-by>", id(user))
    };
    peer.tell("desk1", &alert("engine7", &of("medic4"))).await;
    assert_eq!(app.desk1.items("/alerts?active=true").await.len(), 1);
    peer.tell("desk1", &alert("desk2", &of("engine7"))).await;
    assert_eq!(app.desk1.items("/alerts").await[0]["active"], false);
    emptied(&app.desk1, "conditions").await;
}

#[tokio::test]
async fn an_alert_shows_while_the_database_cannot_be_written_and_is_stored_later() {
    let (app, mut peer) = TestApp::scripted("").await;
    let mut live = app.desk1.socket("/board/live").await.unwrap();
    let mut database = Database::of(&app.installation).await;
    database.lock().await;

    assert_eq!(peer.tell("desk1", &alert("engine7", RAISED)).await, 200);
    live.until(|board| board["alerts"][0]["recorded"] == false).await;
    assert_eq!(app.desk1.items("/alerts").await[0]["recorded"], false);

    database.run("ROLLBACK").await;
    live.until(|board| board["alerts"][0]["recorded"] == true).await;
}

#[tokio::test]
async fn a_desk_cancels_an_alert_once_the_server_confirms_it() {
    let (app, network) = TestApp::simulated("").await;
    let radios = network.control();
    radios.move_to(&id("engine7"), Position::new(-33.8568, -70.6483).unwrap()).unwrap();
    radios.raise_alert(&id("engine7")).unwrap();
    let alert = first(&app.desk1, "alerts").await;
    for (axis, degrees) in [("latitude", -33.8568), ("longitude", -70.6483)] {
        assert!((alert["position"][axis].as_f64().unwrap() - degrees).abs() < 0.0001, "{alert}");
    }
    assert!(alert["organisation"].is_string());

    let cancel = with(kind("alert-cancel", "engine7"), json!({"target": alert["group"]}));
    app.desk2.post("/requests", &cancel).await.expect(403);
    assert_eq!(app.desk1.send_and_wait(&cancel).await["state"], "succeeded");
    emptied(&app.supervisor, "alerts").await;
    assert!(network.radio(&id("engine7")).unwrap().alert.is_none());
}

#[tokio::test]
async fn a_cancel_that_is_only_delivered_leaves_the_alert_active() {
    let (app, mut peer) = TestApp::scripted("").await;
    peer.tell("desk1", &alert("engine7", RAISED)).await;
    let cancel = with(kind("alert-cancel", "engine7"), json!({"target": id("fire-ops")}));
    let path = app.desk1.send(&cancel).await;
    peer.accept().await;
    app.desk1.await_body(&path, |request| request["state"] == "accepted").await;
    assert_eq!(first(&app.desk1, "alerts").await["active"], true);

    let confirmed =
        format!("{CANCELLED}<alert-ind-rcvd><mcpttBoolean>true</mcpttBoolean></alert-ind-rcvd>");
    peer.tell("desk1", &alert("desk1", &confirmed)).await;
    assert_eq!(app.desk1.state(&path).await, "succeeded");
    assert_eq!(app.desk1.items("/alerts").await[0]["cause"]["code"], "cancelled_by_desk");

    peer.tell("desk1", &alert("engine7", RAISED)).await;
    peer.tell("desk1", &alert("desk1", &confirmed)).await;
    assert_eq!(app.desk1.items("/alerts?active=true").await.len(), 1, "ended by a doubled answer");
}

#[tokio::test]
async fn an_alert_that_comes_with_a_call_or_an_outcome_is_raised_and_neither_is_lost() {
    let (app, mut peer) = TestApp::scripted("").await;
    assert_eq!(peer.request("INVITE", "desk1", MCPTT_INFO, &alert("medic4", RAISED)).await, 480);
    for (flag, user) in [(RAISED, "engine7"), (CANCELLED, "medic4")] {
        let path = app.desk1.send(&group_call(user, "fire-ops")).await;
        peer.accept().await;
        let flagged =
            outcome(user, "fire-ops", "success").replace("<anyExt>", &format!("{flag}<anyExt>"));
        peer.tell("desk1", &flagged).await;
        assert_eq!(app.desk1.state(&path).await, "succeeded");
    }
    assert_eq!(app.desk1.items("/alerts?active=true").await.len(), 2);
}

#[tokio::test]
async fn users_whose_ids_cannot_be_read_each_have_their_alert() {
    let (app, mut peer) = TestApp::scripted("").await;
    for number in ["5550111", "5550122"] {
        peer.tell("desk1", &alert("engine7", RAISED).replace(&id("engine7"), number)).await;
        assert_eq!(app.desk1.items("/alerts").await[0]["user_name"], number);
    }
    assert_eq!(app.desk1.items("/alerts?active=true").await.len(), 2);
}

#[tokio::test]
async fn call_backs_queue_by_urgency_and_age_and_a_call_clears_one() {
    let (app, network) = TestApp::simulated("").await;
    let asked =
        [("medic4", Urgency::Normal), ("ladder2", Urgency::Normal), ("engine7", Urgency::High)];
    for (user, urgency) in asked {
        network.control().ask_for_call_back(&id(user), &id("desk1"), urgency).unwrap();
        let is_confirmed = || network.radio(&id(user)).unwrap().awaited_call_backs[0].is_confirmed;
        eventually("the response", async || is_confirmed().then_some(())).await;
    }
    let queue = app.desk1.get("/board").await.body["call_backs"].take();
    let users: Vec<_> =
        queue.as_array().unwrap().iter().map(|entry| entry["user"].clone()).collect();
    assert_eq!(users, ["engine7", "medic4", "ladder2"].map(id));

    let _console = Console::open(&app.desk1).await;
    app.desk1
        .post("/calls", &json!({"kind": "private", "target": id("engine7")}))
        .await
        .expect(202);
    network.control().cancel_call_back(&id("medic4"), &id("desk1")).unwrap();
    let dismiss = format!("/call-backs/{}/dismiss", queue[2]["id"].as_str().unwrap());
    app.desk1.post(&dismiss, &json!({})).await.expect(204);
    let states = |page: &Value| json!([0, 1, 2].map(|at| page["items"][at]["state"].clone()));
    let expected = json!(["called", "dismissed", "cancelled"]);
    app.supervisor.await_body("/call-backs", |page| states(page) == expected).await;
}

#[tokio::test]
async fn a_radio_is_asked_to_call_back_and_to_change_its_group() {
    let (app, network) = TestApp::simulated("").await;
    let radio = || network.radio(&id("ladder2")).unwrap();
    let asked = app
        .desk1
        .send_and_wait(&with(kind("call-back", "ladder2"), json!({"urgency": "high"})))
        .await;
    assert_eq!(json!([asked["state"], asked["target"]]), json!(["succeeded", null]));
    assert_eq!(radio().call_backs[0].urgency, Urgency::High);
    assert_eq!(
        app.desk1.send_and_wait(&kind("call-back-cancel", "ladder2")).await["state"],
        "succeeded"
    );
    assert!(radio().call_backs.is_empty());

    let change = with(kind("selected-group", "ladder2"), json!({"target": id("hazmat")}));
    assert_eq!(app.desk1.send_and_wait(&change).await["cause"]["warning"], 120);
    let checked = with(change.clone(), json!({"verify_affiliation": true}));
    assert_eq!(app.desk1.send_and_wait(&checked).await["state"], "succeeded");
    assert_eq!(radio().selected_group, Some(id("hazmat")));
    for request in [change, kind("call-back", "ladder2"), kind("call-back-cancel", "ladder2")] {
        app.desk2.post("/requests", &request).await.expect(403);
    }
}

#[tokio::test]
async fn a_desk_acts_for_another_only_if_it_may_and_someone_is_there() {
    let (app, network) = TestApp::simulated("").await;
    let ask = with(
        private_call("desk2", "engine7"),
        json!({"priority": "mcpttp.9", "commencement": "force-auto"}),
    );
    let console = Console::open(&app.desk2).await;
    assert_eq!(app.desk1.send_and_wait(&ask).await["state"], "failed");
    drop(console);
    let allowed = json!({"rights": ["accept-remote-requests"]});
    app.admin.patch("/accounts/desk2", &allowed).await.expect(200);
    assert_eq!(app.desk1.send_and_wait(&ask).await["state"], "failed");
    assert!(
        app.desk2.items("/remote-requests").await[0]["message"]
            .as_str()
            .unwrap()
            .contains("No console")
    );

    let mut console = Console::open(&app.desk2).await;
    assert_eq!(app.desk1.send_and_wait(&ask).await["state"], "succeeded");
    let radio = || network.radio(&id("engine7")).unwrap();
    let call = radio().call.unwrap();
    assert_eq!(
        (call.priority.as_deref(), call.answer_mode),
        (Some("mcpttp.9"), Some(simulator::AnswerMode::Forced))
    );
    console.floor("taken").await;
    console.floor("idle").await;
    assert_eq!((radio().heard.frames, network.packets_without_floor()), (0, 0));

    let select = json!({"target": id("ems"), "verify_affiliation": true});
    assert_eq!(
        app.desk1.send_and_wait(&with(kind("selected-group", "desk2"), select)).await["state"],
        "succeeded"
    );
    assert_eq!(app.desk2.get("/board").await.body["selected_group"]["id"], id("ems"));
}

#[tokio::test]
async fn a_position_is_kept_and_a_location_configuration_is_no_fault() {
    let (app, network) = TestApp::simulated("").await;
    let path = format!("/positions?user={}", id("medic4"));
    app.desk1.get(&path).await.expect(404);
    network.control().move_to(&id("medic4"), Position::new(59.33, 18.07).unwrap()).unwrap();
    network.control().report_position(&id("medic4")).unwrap();
    let seen = app.desk1.await_body(&path, |sighting| sighting["position"].is_object()).await;
    assert!((seen["position"]["latitude"].as_f64().unwrap() - 59.33).abs() < 0.0001);
    assert_eq!(app.admin.items("/messages/unmatched").await, [] as [Value; 0]);
    app.desk1.get("/training/radios").await.expect(404);
}

#[tokio::test]
async fn a_key_download_is_refused_and_listed_without_the_key() {
    let (app, mut peer) = TestApp::scripted("").await;
    assert_eq!(peer.request("MESSAGE", "desk1", "application/mikey", "c2VjcmV0").await, 415);
    let listed = app.admin.items("/messages/unmatched").await.remove(0);
    assert_eq!(json!([listed["code"], listed["body"]]), json!(["key_download", ""]));
}
