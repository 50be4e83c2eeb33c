//! Functional aliases: holding them, finding their holders, and calling them.

use serde_json::{Value, json};
use simulator::Network;

use crate::support::*;

const COMMANDER: &str = "incident-commander";

fn duty(fields: Value) -> Value {
    with(json!({"alias": id("duty-officer"), "active": true}), fields)
}

async fn list_role(app: &TestApp, alias: &str, name: &str) {
    let entry = json!({"type": "user", "name": name, "tags": ["functional-alias"]});
    app.admin.put(&format!("/directory/entries/{}", id(alias)), &entry).await.expect(201);
    app.desk1
        .await_body("/directory/users?q=functional-alias", |page| page.to_string().contains(name))
        .await;
}

#[tokio::test]
async fn a_call_to_a_role_reaches_its_holder_and_the_record_has_both() {
    for network in both_networks() {
        let (app, simulator) = with_documents(network, "").await;
        list_role(&app, COMMANDER, "Incident commander").await;
        list_role(&app, "triage-officer", "Triage officer").await;
        let mut console = Console::open(&app.desk1).await;
        app.desk1
            .post("/calls", &json!({"kind": "private", "target": id(COMMANDER)}))
            .await
            .expect(202);
        let call = console.call("active").await;
        assert_eq!(
            json!([call["target"], call["target_alias"]["name"]]),
            json!([id("battalion1"), "Incident commander"])
        );
        talk(&mut console, &call, &simulator, &id("battalion1")).await;
        hang_up(&app.desk1, &mut console, &call).await;
        assert_eq!(finished(&app.desk1, "").await["target"], id("battalion1"));

        app.desk1
            .post("/calls", &json!({"kind": "private", "target": id("triage-officer")}))
            .await
            .expect(202);
        app.desk1
            .await_body("/calls", |page| page["items"][0]["cause"]["code"] == "no_holder")
            .await;
        let wrong = json!({"kind": "private", "target": id("engine7"), "alias": id(COMMANDER)});
        assert_eq!(app.desk1.post("/calls", &wrong).await.expect(409)["code"], "not_the_holder");

        app.desk1
            .post("/calls", &json!({"kind": "group", "target": id("command")}))
            .await
            .expect(202);
        console.floor("idle").await;
        simulator.control().talk(&id("battalion1")).unwrap();
        assert_eq!(console.floor("taken").await["talker_alias"], "Incident commander");
    }
}

#[tokio::test]
async fn a_request_to_a_role_goes_to_its_one_holder_or_to_the_chosen_one() {
    let (app, simulator) = with_documents(Network::sample(), "").await;
    list_role(&app, COMMANDER, "Incident commander").await;
    list_role(&app, "safety-officer", "Safety officer").await;
    let (once, request) =
        (app.desk1.with_header("idempotency-key", "1"), group_call(COMMANDER, "command"));
    let sent = once.send_and_wait(&request).await;
    assert_eq!(
        json!([sent["state"], sent["remote_user"], sent["alias"]["id"]]),
        json!(["succeeded", id("battalion1"), id(COMMANDER)])
    );
    assert_eq!(once.post("/requests", &request).await.expect(202)["id"], sent["id"]);
    await_entry(&app.supervisor, "request that Battalion 1 (Incident commander) call").await;

    let several =
        app.desk1.post("/requests", &group_call("safety-officer", "fire-ops")).await.expect(409);
    assert_eq!(several["code"], "several_holders");
    let chosen = |user| with(group_call(user, "fire-ops"), json!({"alias": id("safety-officer")}));
    assert_eq!(
        app.desk1.post("/requests", &chosen("engine7")).await.expect(409)["code"],
        "not_the_holder"
    );
    assert_eq!(simulator.radio(&id("engine7")).unwrap().requests, 0);
    assert_eq!(app.desk1.send_and_wait(&chosen("munoz")).await["state"], "succeeded");
    assert_eq!(
        app.desk1.post("/requests", &private_call("engine7", COMMANDER)).await.expect(422)["field"],
        "target"
    );
    assert_eq!(app.supervisor.get("/audit/verification").await.expect(200)["fault"], Value::Null);
}

#[tokio::test]
async fn the_holders_of_a_role_are_followed_as_they_change() {
    let (app, simulator) = TestApp::simulated("").await;
    let mut live = app.desk1.socket("/live").await.unwrap();
    live.say(&json!({"holders": [id("triage-officer")]})).await;
    live.until(|it| it["type"] == "holders" && it["data"]["users"] == json!([])).await;
    simulator.control().set_alias(&id("medic4"), &id("triage-officer"), true).unwrap();
    live.until(|it| it["data"]["users"][0]["id"] == id("medic4")).await;
    let holders =
        app.desk1.get(&format!("/aliases/{}/holders", id("triage-officer"))).await.expect(200);
    assert_eq!(holders["users"][0]["id"], id("medic4"));
}

#[tokio::test]
async fn a_desk_takes_a_role_presents_it_keeps_it_over_a_restart_and_loses_it_to_a_take_over() {
    for network in both_networks() {
        let (mut app, _simulator) = with_documents(network, "").await;
        let holds = async |client: &Client, count| {
            client.await_body("/aliases", |it| it["items"].as_array().unwrap().len() == count).await
        };
        let refusal = app
            .desk1
            .post("/aliases", &json!({"alias": id(COMMANDER), "active": true}))
            .await
            .expect(409);
        assert_eq!(refusal["code"], "alias_refused");
        app.desk1.post("/aliases", &duty(json!({}))).await.expect(204);
        app.serving.stop().await;
        app.start_again().await;
        assert_eq!(holds(&app.desk1, 1).await["items"][0]["name"], "Duty officer");

        let (_one, mut two) = (Console::open(&app.desk1).await, Console::open(&app.desk2).await);
        app.desk1
            .post("/calls", &json!({"kind": "private", "target": id("desk2")}))
            .await
            .expect(202);
        assert_eq!(two.call("active").await["caller_alias"]["name"], "Duty officer");

        await_right(&app.desk2, "take-over-alias").await;
        assert_eq!(
            app.desk2.post("/aliases", &duty(json!({}))).await.expect(409)["code"],
            "alias_taken"
        );
        app.desk2.post("/aliases", &duty(json!({"take_over": true}))).await.expect(204);
        holds(&app.desk1, 0).await;
        await_entry(&app.supervisor, "The network has taken the role Duty officer from this desk.")
            .await;
        app.desk2.post("/aliases", &duty(json!({"active": false}))).await.expect(204);
        holds(&app.desk2, 0).await;
    }
}
