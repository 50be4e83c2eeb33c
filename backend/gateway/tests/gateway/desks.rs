//! People and programs at desks: taking one, handing it over, shifts, and passing an alert.

use std::time::Duration;

use serde_json::{Value, json};
use simulator::{Network, Position};

use crate::support::*;

/// Adds an account that has no desk of its own, and signs it in.
pub(crate) async fn staff(app: &TestApp, name: &str, fields: Value) -> Client {
    let new = json!({"name": name, "role": "dispatcher", "password": PASSWORD});
    app.admin.post("/accounts", &with(new, fields)).await.expect(201);
    app.stranger().signed_in(name).await
}

/// Opens a console without sound, and returns once its desk is attended.
pub(crate) async fn attend(client: &Client) -> Events {
    let mut live = client.socket("/live").await.unwrap();
    live.say(&json!({"board": true})).await;
    live.next("board").await;
    live
}

pub(crate) async fn first_alert(client: &Client, test: impl Fn(&Value) -> bool) -> Value {
    client.await_body("/board", |board| test(&board["alerts"][0])).await["alerts"][0].take()
}

#[tokio::test]
async fn a_person_takes_a_desk_that_they_were_given_with_the_rights_that_both_have() {
    let (app, _simulator) = TestApp::simulated("").await;
    let given = json!({"desks": ["desk2"], "rights": ["remote-group-call", "locate"]});
    let ana = staff(&app, "ana", given).await;
    let call = group_call("engine7", "fire-ops");
    assert_eq!(ana.post("/requests", &call).await.expect(409)["code"], "no_desk");
    ana.put("/me/desk", &json!({"desk": "desk1"})).await.expect(403);

    let mut earlier = ana.socket("/live").await.unwrap();
    let me = ana.put("/me/desk", &json!({"desk": "desk2"})).await.expect(200);
    assert_eq!(
        pick(&me, "account desk rights registration"),
        json!(["ana", "desk2", ["remote-group-call"], "registered"])
    );
    assert_eq!(earlier.close_code().await, 4409);
    let request = ana.send_and_wait(&call).await;
    assert_eq!(pick(&request, "dispatcher operator state"), json!(["desk2", "ana", "succeeded"]));

    app.admin.patch("/accounts/ana", &json!({"desks": []})).await.expect(200);
    assert_eq!(ana.post("/requests", &call).await.expect(409)["code"], "no_desk");
    assert_eq!(ana.items("/requests").await, [Value::Null; 0]);
}

#[tokio::test]
async fn a_supervisor_dispatches_only_while_at_a_desk_and_never_reviews_that() {
    let (app, _simulator) = TestApp::simulated("").await;
    let given = json!({"role": "supervisor", "desks": ["desk1"], "rights": ["remote-group-call", "silent"]});
    let sam = staff(&app, "sam", given).await;
    let call =
        with(group_call("engine7", "fire-ops"), json!({"notify": false, "note": "No answer."}));
    sam.post("/requests", &call).await.expect(403);
    assert_eq!(
        sam.put("/me/desk", &json!({"desk": "desk1"})).await.expect(200)["role"],
        "dispatcher"
    );
    let review = format!("{}/review", sam.send(&call).await);
    assert_eq!(sam.put("/me/desk", &json!({"desk": null})).await.expect(200)["role"], "supervisor");
    let verdict = json!({"verdict": "justified", "comment": "Mine."});
    assert_eq!(sam.post(&review, &verdict).await.expect(403)["code"], "own_request");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_relief_takes_over_the_open_sockets_the_call_and_the_note() {
    let (app, simulator) = TestApp::simulated("").await;
    staff(&app, "ben", json!({"desks": ["desk1"]})).await;
    let browser = app.stranger().signed_in("desk1").await;
    let (mut console, mut live) = (Console::open(&browser).await, attend(&browser).await);
    browser.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
    let call = console.call("active").await;
    browser.put("/board/note", &json!({"text": " "})).await.expect(422);
    browser.put("/board/note", &json!({"text": "Medic 1 is inside."})).await.expect(204);

    let hand_over = async |client: &Client, name, password| {
        client.post("/session/handover", &json!({"name": name, "password": password})).await
    };
    assert_eq!(
        hand_over(&browser, "ben", "wrong horse").await.expect(403)["code"],
        "wrong_credentials"
    );
    assert_eq!(hand_over(&browser, "desk2", PASSWORD).await.expect(403)["code"], "not_allowed");
    assert_eq!(hand_over(&app.desk1, "ben", PASSWORD).await.expect(403)["code"], "not_allowed");
    let answer = hand_over(&browser, "ben", PASSWORD).await;
    let cookie = answer.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap();
    let ben = browser.with_header("cookie", cookie);
    assert_eq!(pick(&answer.expect(200), "account desk"), json!(["ben", "desk1"]));

    // The old cookie lets requests on their way finish, and must give nothing that lasts.
    assert_eq!(
        browser.post("/accounts/ben/tokens", &json!({})).await.expect(403)["code"],
        "session_required"
    );

    let is_relieved = |page: &Value| page["items"][1]["ended_at"].is_string();
    let shifts = app.supervisor.await_body("/shifts", is_relieved).await["items"].take();
    assert_eq!(pick(&shifts[0], "desk operator ended_at"), json!(["desk1", "ben", null]));
    assert_eq!(pick(&shifts[1], "desk operator"), json!(["desk1", "desk1"]));
    assert_eq!(app.supervisor.items("/shifts?operator=ben").await, [shifts[0].clone()]);
    assert_eq!(app.desk2.items("/shifts").await, [Value::Null; 0]);
    let desks = app.supervisor.items("/desks").await;
    assert_eq!(pick(&desks[0], "name attended on_duty"), json!(["desk1", true, [shifts[0]]]));
    assert_eq!(pick(&desks[1], "name attended on_duty"), json!(["desk2", false, []]));

    talk(&mut console, &call, &simulator, &id("medic1")).await;
    let note = ben.get("/board").await.expect(200)["notes"][0].take();
    assert_eq!(pick(&note, "by text"), json!(["desk1", "Medic 1 is inside."]));
    ben.delete("/board/note").await.expect(204);
    live.until(|it| it["data"]["notes"] == json!([])).await;
    let is_recorded = |page: &Value| page["items"][0]["who"] == "ben";
    let acts = app.supervisor.await_body("/audit?type=desk.acted", is_recorded).await;
    assert_eq!(
        pick(&acts["items"][1], "who message"),
        json!(["desk1", "Handed desk1 over to ben."])
    );

    ben.delete("/session").await.expect(204);
    assert_eq!(live.close_code().await, 4401);
    browser.get("/me").await.expect(401);
}

#[tokio::test]
async fn a_note_and_a_shift_outlast_a_restart() {
    let (mut app, _peer) = TestApp::scripted("").await;
    let _console = attend(&app.desk1).await;
    app.desk1.put("/board/note", &json!({"text": "Mast 3 is down."})).await.expect(204);
    let shifts = app.supervisor.items("/shifts").await;
    app.serving.stop().await;
    app.start_again().await;
    let _console = attend(&app.desk1).await;
    assert_eq!((shifts.len(), app.supervisor.items("/shifts").await), (1, shifts));
    assert_eq!(app.desk1.get("/board").await.expect(200)["notes"][0]["text"], "Mast 3 is down.");
}

#[tokio::test]
async fn a_passed_alert_sounds_again_at_its_new_owner() {
    let (app, mut peer) = TestApp::scripted("alerts.escalate_after_s = 3600").await;
    let _console = attend(&app.desk1).await;
    assert_eq!(peer.tell("desk1", &alert("engine7", RAISED)).await, 200);
    let path = format!(
        "/alerts/{}",
        first_alert(&app.desk1, Value::is_object).await["id"].as_str().unwrap()
    );
    let (acknowledge, pass) = (format!("{path}/acknowledge"), format!("{path}/pass"));
    app.desk1.post(&acknowledge, &json!({})).await.expect(204);
    let to_desk2 = json!({"desk": "desk2"});
    assert_eq!(app.desk1.post(&pass, &to_desk2).await.expect(409)["code"], "no_console");
    let _colleague = attend(&app.desk2).await;
    app.desk2.post(&pass, &to_desk2).await.expect(404);
    app.desk1.post(&pass, &to_desk2).await.expect(204);
    let passed = first_alert(&app.desk2, Value::is_object).await;
    assert_eq!(pick(&passed, "owner acknowledged_by"), json!(["desk2", null]));
    let entry = app.supervisor.items("/audit?type=alert.updated").await.remove(0);
    let words = "The emergency alert of engine7@mcx.example was passed to desk2.";
    assert_eq!(pick(&entry, "who message"), json!(["desk1", words]));
    app.desk2.post(&acknowledge, &json!({})).await.expect(204);
    assert_eq!(first_alert(&app.desk1, Value::is_object).await["acknowledged_by"], "desk2");
}

#[tokio::test]
async fn the_repeat_of_an_acknowledged_alert_is_logged_as_nobodys_deed() {
    let network = Network { alert_repeat: Some(Duration::from_millis(200)), ..Network::sample() };
    let (app, simulator) = TestApp::on_network(network, "").await;
    app.desk1.post("/affiliations", &own_change(&id("ems"), true)).await.expect(200);
    simulator.control().raise_alert(&id("medic1")).unwrap();
    let alert = first_alert(&app.desk1, Value::is_object).await;
    let acknowledge = format!("/alerts/{}/acknowledge", alert["id"].as_str().unwrap());
    app.desk1.post(&acknowledge, &json!({})).await.expect(204);
    simulator.control().move_to(&id("medic1"), Position::new(48.2, 16.4).unwrap()).unwrap();

    let is_repeat = |page: &Value| page["items"][0]["message"].to_string().contains("still active");
    let log = app.supervisor.await_body("/audit?type=alert.updated", is_repeat).await;
    let deeds = log["items"].as_array().unwrap().iter().filter(|it| it["who"] == "desk1");
    let words = "The emergency alert of medic1@mcx.example is active, and acknowledged at desk1.";
    assert_eq!(Vec::from_iter(deeds.map(|it| &it["message"])), [words]);
}

#[tokio::test]
async fn a_service_account_acts_for_its_desks_and_the_record_names_both() {
    let (app, _simulator) = TestApp::simulated("").await;
    let options = "--role dispatcher --desks desk1 --allow remote-group-call";
    let cad =
        Client::with_token(&app.serving.url, &app.installation.add_account("cad", options).await);
    let mut screen = app.desk1.events("").await.unwrap();
    let call =
        with(group_call("engine7", "fire-ops"), json!({"note": "LONE WORKER TIMER EXPIRED"}));
    let from = |desk| with(call.clone(), json!({"desk": desk}));
    assert_eq!(cad.post("/requests", &call).await.expect(409)["code"], "no_desk");
    for desk in ["desk2", "nowhere"] {
        assert_eq!(cad.post("/requests", &from(desk)).await.expect(403)["code"], "not_allowed");
    }
    app.desk2.post("/requests", &from("desk1")).await.expect(403);

    let request = cad.send_and_wait(&from("desk1")).await;
    assert_eq!(pick(&request, "dispatcher operator state"), json!(["desk1", "cad", "succeeded"]));
    let shown = screen.next("request.updated").await;
    assert_eq!(pick(&shown["data"], "operator note"), json!(["cad", call["note"]]));
    let entry =
        app.supervisor.items("/audit?type=request.updated&account=cad").await.pop().unwrap();
    assert_eq!(pick(&entry, "who account"), json!(["cad", "desk1"]));

    let beyond_its_rights = with(private_call("engine7", "medic4"), json!({"desk": "desk1"}));
    let refusal = cad.post("/requests", &beyond_its_rights).await.expect(403);
    assert!(refusal["detail"].as_str().unwrap().contains("cad may not"), "{refusal}");
}
