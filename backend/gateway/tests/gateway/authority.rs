//! A dispatcher's authority: emergency calls, a group's state, and broadcasts.

use serde_json::{Value, json};
use simulator::{CallType, Network};

use crate::support::*;

fn path_of(live: &Value, rest: &str) -> String {
    format!("/calls/{}/{rest}", live["call"]["id"].as_str().unwrap())
}

fn is_active(live: &Value) -> bool {
    live["call"]["state"] == "active"
}

async fn await_conditions(client: &Client, expected: Value) {
    client.await_body("/board", |board| board["conditions"] == expected).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_call_is_raised_and_lowered_and_every_radio_and_desk_follows() {
    for network in [Network::sample(), Network::sample().protected()] {
        let (app, simulator) = TestApp::on_network(network, "").await;
        let (mut console, mut other) =
            (Console::open(&app.desk1).await, Console::open(&app.desk2).await);
        let joining = json!({"user": id("desk2"), "group": id("ems"), "affiliated": true});
        app.desk2.post("/affiliations", &joining).await.expect(200);
        app.desk1.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
        let path = path_of(&console.with("ems", is_active).await, "condition");
        other.with("ems", is_active).await;

        for (condition, call_type, priority) in [
            (json!("imminent-peril"), CallType::ImminentPeril, json!("mcpttp.12")),
            (json!("emergency"), CallType::Emergency, json!("mcpttp.15")),
            (Value::Null, CallType::Normal, json!("mcpttp.4")),
        ] {
            app.desk1.put(&path, &json!({"condition": condition})).await.expect(204);
            assert_eq!(simulator.radio(&id("medic1")).unwrap().call.unwrap().call_type, call_type);
            console.with("ems", |live| live["call"]["condition"] == condition).await;
            other
                .with("ems", |live| {
                    live["call"]["condition"] == condition && live["call"]["priority"] == priority
                })
                .await;
        }
        await_conditions(&app.supervisor, json!([])).await;
        let alerts = app.supervisor.items("/alerts").await;
        assert_eq!(
            (alerts.len(), &alerts[0]["desks"], &alerts[0]["user"]),
            (1, &json!(["desk2"]), &json!(id("desk1")))
        );
        let is_recorded =
            |page: &Value| page.to_string().matches("The network agreed.").count() == 3;
        app.supervisor.await_body("/audit?type=desk.acted", is_recorded).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_groups_emergency_outlives_its_call_until_a_desk_clears_it() {
    let (app, simulator) = TestApp::simulated("xcap.root = 'XCAP'").await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1.await_body("/priorities", |it| it["emergency"] == "mcpttp.15").await;
    let (call, clearing) =
        (json!({"kind": "group", "target": id("ems")}), json!({"group": id("ems")}));
    let placed = app
        .desk1
        .post("/calls", &with(call.clone(), json!({"condition": "emergency"})))
        .await
        .expect(202);
    assert_eq!(
        (&placed["condition"], &placed["priority"]),
        (&json!("emergency"), &json!("mcpttp.15"))
    );
    let live = console.with("ems", is_active).await;
    hang_up(&app.desk1, &mut console, &live["call"]).await;
    assert_eq!(simulator.control().group_call_type(&id("ems")), CallType::Emergency);
    await_conditions(&app.desk1, json!([{"group": id("ems"), "condition": "emergency"}])).await;

    assert_eq!(app.desk1.post("/calls", &call).await.expect(202)["priority"], "mcpttp.15");
    let live = console.with("ems", is_active).await;
    hang_up(&app.desk1, &mut console, &live["call"]).await;
    app.desk1.post("/board/conditions/clear", &clearing).await.expect(204);
    assert_eq!(simulator.control().group_call_type(&id("ems")), CallType::Normal);
    assert_eq!(app.desk1.get("/board").await.expect(200)["conditions"], json!([]));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_emergency_stands_while_its_user_talks_and_the_call_stays_up() {
    let (app, simulator) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1.post("/affiliations", &own_change(&id("ems"), true)).await.expect(200);
    simulator.control().call(&id("medic1"), &id("ems"), CallType::Emergency).unwrap();
    console.with("ems", is_active).await;
    simulator.control().hold_floor(&id("medic1")).unwrap();
    let live = console.with("ems", |live| live["floor"]["state"] == "taken").await;

    let refusal =
        app.desk1.post("/board/conditions/clear", &json!({"group": id("ems")})).await.expect(409);
    assert_eq!(refusal["code"], "forbidden");
    let peril = app
        .desk1
        .put(&path_of(&live, "condition"), &json!({"condition": "imminent-peril"}))
        .await
        .expect(409);
    assert!(peril["detail"].as_str().unwrap().contains("outranks"), "{peril}");
    let call = app.desk1.get(path_of(&live, "").trim_end_matches('/')).await.expect(200);
    assert_eq!((&call["state"], &call["condition"]), (&json!("active"), &json!("emergency")));
}

#[tokio::test(flavor = "multi_thread")]
async fn each_act_needs_its_right_and_its_kind_of_call() {
    let (app, simulator) = TestApp::simulated("").await;
    let (_first, mut console) = (Console::open(&app.desk1).await, Console::open(&app.desk2).await);
    let (group, user) = (
        json!({"kind": "group", "target": id("ems")}),
        json!({"kind": "private", "target": id("engine7")}),
    );
    app.desk2
        .post("/calls", &with(group.clone(), json!({"condition": "emergency"})))
        .await
        .expect(403);
    app.desk2.post("/board/conditions/clear", &json!({"group": id("ems")})).await.expect(403);
    app.desk2.post("/calls", &group).await.expect(202);
    let path = path_of(&console.with("ems", is_active).await, "condition");
    for condition in [json!("emergency"), Value::Null] {
        app.desk2.put(&path, &json!({"condition": condition})).await.expect(403);
        app.desk1.put(&path, &json!({"condition": condition})).await.expect(404);
    }
    app.desk1.put(&path, &json!({})).await.expect(422);
    console.say(json!({"type": "press", "groups": [id("ems")], "override": true}));
    let view = console.until(|view| view["refusal"].is_string()).await;
    assert!(view["refusal"].as_str().unwrap().contains("right: override"));
    assert_eq!(simulator.radio(&id("medic1")).unwrap().heard.frames, 0);

    for (field, value) in [("broadcast", json!(true)), ("condition", json!("imminent-peril"))] {
        assert_eq!(
            app.desk1.post("/calls", &with(user.clone(), json!({field: value}))).await.expect(422)
                ["field"],
            field
        );
    }
    app.desk1.post("/calls", &with(user, json!({"condition": "emergency"}))).await.expect(202);
    eventually("the emergency call", async || {
        simulator.radio(&id("engine7"))?.call.filter(|it| it.call_type == CallType::Emergency)
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_broadcast_is_heard_and_ends_with_the_desks_transmission() {
    let (app, simulator) = TestApp::on_network(Network::sample().protected(), "").await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1
        .post("/calls", &json!({"kind": "group", "target": id("ems"), "broadcast": true}))
        .await
        .expect(202);
    let call = console.call("active").await;
    assert!(simulator.radio(&id("medic1")).unwrap().call.unwrap().is_broadcast);
    talk(&mut console, &call, &simulator, &id("medic1")).await;
    console.say(json!({"type": "key_up"}));
    console.falls_quiet().await;
    eventually("the end", async || simulator.radio(&id("medic1"))?.call.is_none().then_some(()))
        .await;
    let stored = app.desk1.items("/calls").await.remove(0);
    assert_eq!(
        (&stored["broadcast"], &stored["cause"]["message"]),
        (&json!(true), &json!("The broadcast is over."))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn the_participants_of_a_group_call_are_counted_and_named_as_they_change() {
    for network in [Network::sample(), Network::sample().protected()] {
        let (app, simulator) = TestApp::on_network(network, "").await;
        let mut console = Console::open(&app.desk1).await;
        app.desk1
            .post("/calls", &json!({"kind": "group", "target": id("traffic")}))
            .await
            .expect(202);
        console.with("traffic", |live| live["participants"] == 3).await;
        simulator.control().switch(&id("motor1"), false).unwrap();
        let live = console.with("traffic", |live| live["participants"] == 2).await;
        let users = app.desk1.items(&path_of(&live, "participants")).await;
        assert_eq!(
            Vec::from_iter(users.iter().map(|it| it["id"].clone())),
            [id("desk1"), id("motor2")]
        );
    }
}
