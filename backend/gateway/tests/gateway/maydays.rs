//! A mayday reaches a person, and a call that nobody took is not forgotten.

use serde_json::{Value, json};
use simulator::{CallType, Urgency};

use crate::{desks::first_alert, support::*};

fn missed(board: &Value) -> Vec<&str> {
    board["missed_calls"]
        .as_array()
        .unwrap()
        .iter()
        .map(|call| call["caller"].as_str().unwrap())
        .collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn an_alert_at_an_empty_desk_goes_to_whoever_is_on_duty_and_the_supervisor_sees_why() {
    let (app, simulator) = TestApp::simulated("alerts.escalate_after_s = 3600").await;
    app.desk1.post("/affiliations", &own_change(&id("ems"), true)).await.expect(200);
    simulator.control().raise_alert(&id("medic1")).unwrap();
    let board = app.supervisor.await_body("/board", |board| board["alerts"][0].is_object()).await;
    assert_eq!(
        (&board["alerts"][0]["desks"], &board["empty_desks"]),
        (&json!(["desk1"]), &json!(["desk1"]))
    );

    // A console without sound shows alerts all the same.
    let mut live = app.desk2.socket("/live").await.unwrap();
    live.say(&json!({"board": true})).await;
    let alert = first_alert(&app.desk2, Value::is_object).await;
    assert_eq!(
        (&alert["desks"], &alert["escalation"]),
        (&json!(["desk1", "desk2"]), &json!("unattended"))
    );
    app.desk2
        .post(&format!("/alerts/{}/acknowledge", alert["id"].as_str().unwrap()), &json!({}))
        .await
        .expect(204);
    assert_eq!(app.supervisor.get("/board").await.expect(200)["empty_desks"], json!(["desk1"]));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_alert_that_nobody_acknowledges_in_time_goes_to_every_attended_desk() {
    let (app, simulator) = TestApp::simulated("alerts.escalate_after_s = 1").await;
    let _consoles = (Console::open(&app.desk1).await, Console::open(&app.desk2).await);
    app.desk1.post("/affiliations", &own_change(&id("ems"), true)).await.expect(200);
    simulator.control().raise_alert(&id("medic1")).unwrap();
    assert_eq!(first_alert(&app.desk2, Value::is_object).await["escalation"], "unacknowledged");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_emergency_call_to_an_empty_desk_alarms_at_another_and_is_flagged_first() {
    let (mut app, simulator) = TestApp::simulated("").await;
    let other = Console::open(&app.desk2).await;
    let calls = [
        ("engine7", CallType::Emergency),
        ("medic4", CallType::Normal),
        ("engine7", CallType::Normal),
        ("ladder2", CallType::Normal),
    ];
    for (count, (radio, call_type)) in (1..).zip(calls) {
        eventually("a free radio", async || {
            simulator.radio(&id(radio))?.call.is_none().then_some(())
        })
        .await;
        simulator.control().call(&id(radio), &id("desk1"), call_type).unwrap();
        app.desk1
            .await_body("/calls?state=missed", |page| {
                page["items"].as_array().unwrap().len() == count
            })
            .await;
    }
    let alert = first_alert(&app.desk2, Value::is_object).await;
    assert_eq!((&alert["user"], &alert["from_call"]), (&json!(id("engine7")), &json!(true)));

    drop(other);
    app.serving.stop().await;
    app.start_again().await;
    let board = app.desk1.get("/board").await.expect(200);
    assert_eq!(missed(&board), ["engine7", "ladder2", "medic4"].map(id));
    assert_eq!(board["missed_calls"][0]["condition"], "emergency");

    let _console = Console::open(&app.desk1).await;
    let dismissal = format!("/calls/{}/dismiss", board["missed_calls"][1]["id"].as_str().unwrap());
    app.desk2.post(&dismissal, &json!({})).await.expect(404);
    app.desk1.post(&dismissal, &json!({})).await.expect(204);
    app.desk1
        .post(
            "/calls",
            &json!({"kind": "private", "target": id("engine7"), "commencement": "auto"}),
        )
        .await
        .expect(202);
    app.desk1.await_body("/board", |board| missed(board) == [id("medic4")]).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_request_whose_call_the_desk_did_not_take_does_not_blame_the_radio() {
    let (app, _simulator) = TestApp::simulated("").await;
    let request = with(private_call("engine7", "desk1"), json!({"commencement": "manual"}));
    let cause = app.desk1.send_and_wait(&request).await["cause"].take();
    let words = "engine7@mcx.example called, but the desk did not take the call. No console was open at the desk.";
    assert_eq!((&cause["code"], &cause["message"]), (&json!("no_console"), &json!(words)));

    let mut console = Console::open(&app.desk1).await;
    let path = app.desk1.send(&request).await;
    let call = console.call("ringing").await;
    let refusal = app
        .desk1
        .post("/requests", &with(request, json!({"priority": "mcpttp.7"})))
        .await
        .expect(409);
    assert!(
        refusal["detail"]
            .as_str()
            .unwrap()
            .starts_with("engine7@mcx.example has yet to answer an earlier"),
        "{refusal}"
    );
    hang_up(&app.desk1, &mut console, &call).await;
    assert_eq!(app.desk1.result(&path).await["cause"]["code"], "declined");
    assert_eq!(app.desk1.items("/messages/unmatched").await, [Value::Null; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn calling_a_user_whom_the_desk_is_talking_to_settles_their_call_back() {
    let (app, simulator) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    let call = json!({"kind": "private", "target": id("engine7"), "commencement": "auto"});
    app.desk1.post("/calls", &call).await.expect(202);
    console.call("active").await;
    simulator.control().ask_for_call_back(&id("engine7"), &id("desk1"), Urgency::High).unwrap();
    app.desk1.await_body("/board", |board| board["call_backs"][0].is_object()).await;
    assert_eq!(app.desk1.post("/calls", &call).await.expect(409)["code"], "in_call");
    assert_eq!(app.desk1.items("/call-backs").await[0]["state"], "called");
}
