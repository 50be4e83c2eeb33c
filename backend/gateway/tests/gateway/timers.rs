//! Check-in timers.

use serde_json::{Value, json};

use crate::{listening::listen, support::*};

async fn start(desk: &Client, users: &[&str], interval_s: u32) -> String {
    let new = json!({"users": Vec::from_iter(users.iter().map(|user| id(user))), "interval_s": interval_s});
    format!("/timers/{}", desk.post("/timers", &new).await.expect(201)["id"].as_str().unwrap())
}

async fn alarms(desk: &Client, count: usize) -> Value {
    desk.await_body("/board", |board| board["alerts"].as_array().unwrap().len() == count).await["alerts"].take()
}

#[tokio::test]
async fn a_timer_outlasts_a_crash_alarms_its_crew_escalates_and_sends_nothing() {
    let (mut app, _peer) = TestApp::scripted("alerts.escalate_after_s = 1").await;
    let lasting = start(&app.desk1, &["ladder2"], 3600).await;
    let crew = start(&app.desk1, &["engine7", "medic4"], 1).await;
    app.serving.kill().await;
    app.start_again().await;
    assert_eq!(
        format!("/timers/{}", alarms(&app.desk1, 2).await[0]["timer"].as_str().unwrap()),
        crew
    );
    app.serving.kill().await;
    app.start_again().await;
    assert_eq!(app.desk1.get("/board").await.expect(200)["alerts"].as_array().unwrap().len(), 2);

    // Another desk may answer for a timer only once its alarm has come to that desk.
    app.desk2.delete(&crew).await.expect(404);
    let _console = Console::open(&app.desk2).await;
    assert!(alarms(&app.desk2, 2).await[0]["escalation"].is_string());
    app.desk2.delete(&lasting).await.expect(404);
    app.desk2.delete(&crew).await.expect(204);
    alarms(&app.desk1, 0).await;

    let stop = app.supervisor.items("/audit?type=timer.updated").await.remove(0);
    assert_eq!(stop["who"], "desk2");
    assert_eq!(app.supervisor.items("/timers").await.len(), 1);
    for sent in ["/requests", "/calls"] {
        assert!(app.supervisor.items(sent).await.is_empty());
    }
}

#[tokio::test]
async fn only_a_responders_own_key_or_the_dispatchers_mark_checks_in() {
    let (app, simulator) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    let timer = start(&app.desk1, &["medic1"], 3600).await;
    let revision = async || app.desk1.items("/timers").await[0]["revision"].take();

    app.desk1.post("/calls", &listen("medic1")).await.expect(202);
    let call = console.call("active").await;
    console.hears(RADIO_HZ).await;
    hang_up(&app.desk1, &mut console, &call).await;
    app.desk1
        .send(&with(private_call("medic1", "desk1"), json!({"commencement": "force-auto"})))
        .await;
    let call = console.call("active").await;
    console.hears(RADIO_HZ).await;
    hang_up(&app.desk1, &mut console, &call).await;
    assert_eq!(revision().await, 1, "a microphone that was opened from here is no sign of life");

    hear_medic(&app, &simulator, &mut [&mut console]).await;
    app.desk1.await_body("/timers", |page| page["items"][0]["revision"] == 2).await;
    app.desk1.post(&format!("{timer}/check-in"), &json!({})).await.expect(204);
    assert_eq!(revision().await, 3);
}

#[tokio::test]
async fn a_bad_timer_names_its_field() {
    let (app, _peer) = TestApp::scripted("").await;
    for (users, interval_s, field) in
        [(0, 60, "users"), (13, 60, "users"), (1, 0, "interval_s"), (1, 86_401, "interval_s")]
    {
        let new = json!({"users": Vec::from_iter((0..users).map(|it| id(&format!("u{it}")))), "interval_s": interval_s});
        assert_eq!(app.desk1.post("/timers", &new).await.expect(422)["field"], field);
    }
}
