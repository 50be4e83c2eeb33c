//! Ambient listening (TS 24.379 11.1.6).

use serde_json::{Value, json};
use simulator::{Network, Rights};

use crate::support::*;

pub(crate) fn listen(user: &str) -> Value {
    json!({"kind": "private", "target": id(user), "listen": true, "note": "No answer since 14:02."})
}

#[tokio::test]
async fn the_desk_hears_a_protected_radio_cannot_be_heard_and_is_reviewed() {
    let (app, simulator) = with_documents(Network::sample().protected(), "").await;
    let mut console = Console::open(&app.desk1).await;
    let placed = app.desk1.post("/calls", &listen("engine7")).await.expect(202);
    let call = console.call("active").await;
    assert_eq!(
        json!([call["listen"], call["must_stay"], call["protection"]]),
        json!([true, false, "protected"])
    );
    console.press_key(&call);
    console.hears(RADIO_HZ).await;
    assert_eq!(app.desk1.post("/calls", &listen("engine7")).await.expect(409)["code"], "in_call");

    let record = format!("/requests/{}", placed["request"].as_str().unwrap());
    let request = app.desk1.result(&record).await;
    assert_eq!(
        json!([request["kind"], request["state"], request["call"]]),
        json!(["listen", "succeeded", call["id"]])
    );
    assert_eq!(
        app.supervisor.items("/reviews").await[0]["request"]["note"],
        "No answer since 14:02."
    );
    assert_eq!(
        (simulator.radio(&id("engine7")).unwrap().heard.frames, simulator.packets_without_floor()),
        (0, 0)
    );

    // "Call me" ends the listening, and its call is one in which the desk can talk.
    console.say(json!({"type": "key_up"}));
    app.desk1
        .send(&with(private_call("engine7", "desk1"), json!({"commencement": "force-auto"})))
        .await;
    console.until(|view| view["calls"][0]["call"]["listen"] == false).await;
    let call = console.call("active").await;
    talk(&mut console, &call, &simulator, &id("engine7")).await;
}

#[tokio::test]
async fn listening_needs_a_console_a_reason_a_radio_and_the_right_of_account_and_network() {
    let (app, simulator) = TestApp::simulated("").await;
    assert_eq!(
        app.desk1.post("/calls", &listen("engine7")).await.expect(409)["code"],
        "no_console"
    );
    let _consoles = (Console::open(&app.desk1).await, Console::open(&app.desk2).await);
    for (change, field) in [
        (json!({"note": " "}), "note"),
        (json!({"target": id("desk2")}), "target"),
        (json!({"kind": "group"}), "listen"),
        (json!({"condition": "emergency"}), "listen"),
        (json!({"listen": false}), "note"),
    ] {
        assert_eq!(
            app.desk1.post("/calls", &with(listen("engine7"), change)).await.expect(422)["field"],
            field
        );
    }
    let as_request =
        json!({"kind": "listen", "remote_user": id("engine7"), "notify": false, "note": "x"});
    assert_eq!(app.desk1.post("/requests", &as_request).await.expect(422)["field"], "kind");
    assert_eq!(
        app.desk2.post("/calls", &listen("engine7")).await.expect(403)["request"]["state"],
        "refused"
    );
    assert!(app.supervisor.items("/calls").await.is_empty());

    simulator.set_rights(&id("desk1"), Rights { listen: false, ..Rights::ALL }).unwrap();
    let call = app.desk1.post("/calls", &listen("engine7")).await.expect(202);
    let request =
        app.desk1.result(&format!("/requests/{}", call["request"].as_str().unwrap())).await;
    assert_eq!(
        json!([request["state"], request["cause"]["code"]]),
        json!(["failed", "listening_not_allowed"])
    );
}

#[tokio::test]
async fn a_radio_that_opens_its_own_microphone_is_answered_at_a_desk_that_rings_for_others() {
    let (app, simulator) = TestApp::on_network(Network::sample().protected(), "").await;
    app.desk1.put("/calls/settings", &json!({"auto_answer": false})).await.expect(200);
    let mut console = Console::open(&app.desk1).await;
    simulator.control().open_microphone(&id("medic4"), &id("desk1")).unwrap();
    let call = console.call("active").await;
    assert_eq!(
        json!([call["listen"], call["direction"], call["request"]]),
        json!([true, "incoming", null])
    );
    console.hears(RADIO_HZ).await;
    hang_up(&app.desk1, &mut console, &call).await;
}
