//! Calls to several users: for the first to answer, and as an ad hoc group.

use serde_json::{Value, json};

use crate::support::*;

fn call_to(kind: &str, [first, second]: [&str; 2]) -> Value {
    json!({"kind": kind, "target": id(first), "also": [id(second)]})
}

#[tokio::test]
async fn the_desk_talks_to_the_first_to_answer_and_a_desk_that_loses_has_missed_nothing() {
    for network in both_networks() {
        let (app, simulator) = with_documents(network, "").await;
        let (mut one, mut two) = (Console::open(&app.desk1).await, Console::open(&app.desk2).await);
        let placed =
            app.desk1.post("/calls", &call_to("private", ["desk2", "engine7"])).await.expect(202);
        assert_eq!(pick(&placed, "target target_name"), json!([null, "Desk 2, Engine 7"]));
        let call = one.call("active").await;
        assert_eq!(pick(&call, "target target_name"), json!([id("engine7"), "Engine 7"]));
        talk(&mut one, &call, &simulator, &id("engine7")).await;
        hang_up(&app.desk1, &mut one, &call).await;
        let lost =
            app.desk2.await_body("/calls", |page| page["items"][0]["ended_at"].is_string()).await;
        assert_eq!(
            json!([lost["items"][0]["state"], lost["items"][0]["cause"]["code"]]),
            json!(["ended", "answered_elsewhere"])
        );
        assert_eq!(app.desk2.get("/board").await.expect(200)["missed_calls"], json!([]));

        // Both desks answer other calls by themselves.
        simulator
            .control()
            .call_first_to_answer(&id("medic4"), &[&id("desk1"), &id("desk2")])
            .unwrap();
        let (_, ringing) = (one.call("ringing").await, two.call("ringing").await);
        app.desk2
            .post(&format!("/calls/{}/answer", ringing["id"].as_str().unwrap()), &json!({}))
            .await
            .expect(204);
        two.hears(RADIO_HZ).await;
        one.falls_quiet().await;
        assert_eq!(app.desk1.get("/board").await.expect(200)["missed_calls"], json!([]));
    }
}

#[tokio::test]
async fn an_ad_hoc_group_joins_radios_of_different_groups_and_another_desk() {
    for network in both_networks() {
        let (app, simulator) = with_documents(network, "").await;
        let (mut one, mut two) = (Console::open(&app.desk1).await, Console::open(&app.desk2).await);
        let new = with(
            call_to("group", ["engine7", "patrol11"]),
            json!({"also": [id("patrol11"), id("desk2")]}),
        );
        app.desk1.post("/calls", &new).await.expect(202);
        assert_eq!(app.desk1.post("/calls", &new).await.expect(409)["code"], "in_call");
        let (call, theirs) = (one.call("active").await, two.call("active").await);
        assert_eq!(
            pick(&theirs, "target target_name to_several"),
            json!([call["target"], "Ad hoc group of Desk 1", true])
        );
        talk(&mut one, &call, &simulator, &id("patrol11")).await;
        two.hears(MICROPHONE_HZ).await;
        assert_eq!(app.desk1.get("/board").await.expect(200)["layout"]["tiles"], json!([]));
    }
}

#[tokio::test]
async fn a_call_to_several_needs_its_right_and_distinct_users() {
    let (app, _peer) = TestApp::scripted("").await;
    let _console = Console::open(&app.desk1).await;
    for kind in ["private", "group"] {
        app.desk2.post("/calls", &call_to(kind, ["engine7", "medic4"])).await.expect(403);
        for users in [["engine7", "engine7"], ["engine7", "desk1"]] {
            assert_eq!(
                app.desk1.post("/calls", &call_to(kind, users)).await.expect(422)["field"],
                "also"
            );
        }
    }
}
