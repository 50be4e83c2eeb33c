//! Passing private calls on, and following the other party's request to.

use serde_json::{Value, json};
use simulator::{CallType, Network};

use crate::support::*;

async fn pass_on(desk: &Client, call: &Value, target: &str) -> Answer {
    desk.post(
        &format!("/calls/{}/transfer", call["id"].as_str().unwrap()),
        &json!({"target": id(target)}),
    )
    .await
}

async fn await_cause(desk: &Client, call: &Value) -> Value {
    desk.await_body(&format!("/calls/{}", call["id"].as_str().unwrap()), |it| {
        it["cause"].is_object()
    })
    .await["cause"]["code"]
        .take()
}

#[tokio::test]
async fn a_transferred_call_stays_until_the_other_desk_has_it() {
    for network in both_networks() {
        let (app, simulator) = with_documents(network, "").await;
        let mut one = Console::open(&app.desk1).await;
        simulator.control().call(&id("engine7"), &id("desk1"), CallType::Normal).unwrap();
        let call = one.call("active").await;
        assert_eq!(pass_on(&app.desk1, &call, "engine7").await.expect(422)["field"], "target");
        assert_eq!(
            pass_on(&app.desk1, &call, "desk2").await.expect(409)["code"],
            "call_not_placed"
        );
        assert_eq!(
            app.desk1.state(&format!("/calls/{}", call["id"].as_str().unwrap())).await,
            "active"
        );

        let mut two = Console::open(&app.desk2).await;
        pass_on(&app.desk1, &call, "desk2").await.expect(204);
        let theirs = two.call("active").await;
        assert_eq!(pick(&theirs, "caller transferred"), json!([id("engine7"), true]));
        talk(&mut two, &theirs, &simulator, &id("engine7")).await;
        assert_eq!(await_cause(&app.desk1, &call).await, "transferred");
        await_entry(
            &app.supervisor,
            "Asked to transfer the call with Engine 7 to Desk 2. That was done.",
        )
        .await;
    }
}

#[tokio::test]
async fn a_ringing_call_is_forwarded_and_is_no_missed_call() {
    let (app, simulator) = with_documents(Network::sample(), "").await;
    let (mut one, mut two) = (Console::open(&app.desk1).await, Console::open(&app.desk2).await);
    let new = json!({"kind": "private", "target": id("desk1"), "commencement": "manual"});
    let placed = app.desk2.post("/calls", &new).await.expect(202);
    let call = one.call("ringing").await;
    pass_on(&app.desk1, &call, "engine7").await.expect(204);
    let followed =
        two.with("engine7", |live| live["call"]["state"] == "active").await["call"].take();
    assert_eq!(followed["transferred"], true);
    assert_eq!(simulator.radio(&id("engine7")).unwrap().call.unwrap().caller, id("desk2"));
    for (desk, call) in [(&app.desk1, &call), (&app.desk2, &placed)] {
        assert_eq!(await_cause(desk, call).await, "forwarded");
    }
    assert_eq!(app.desk1.get("/board").await.expect(200)["missed_calls"], json!([]));
    await_entry(
        &app.supervisor,
        "Asked to forward the call with Desk 2 to Engine 7. That was done.",
    )
    .await;
}

#[tokio::test]
async fn the_desk_follows_a_radio_that_forwards_or_transfers_its_call() {
    let (app, simulator) = TestApp::simulated("").await;
    let (mut console, control) = (Console::open(&app.desk1).await, simulator.control());
    control.set_forwarding(&id("engine7"), Some(&id("ladder2"))).unwrap();
    app.desk1
        .post("/calls", &json!({"kind": "private", "target": id("engine7")}))
        .await
        .expect(202);
    console.with("ladder2", |live| live["call"]["state"] == "active").await;
    control.transfer(&id("ladder2"), &id("medic4")).unwrap();
    console.with("medic4", |live| live["call"]["state"] == "active").await;
    console.until(|view| view["calls"].as_array().unwrap().len() == 1).await;
    assert_eq!(simulator.radio(&id("medic4")).unwrap().heard.frames, 0);
}

#[tokio::test]
async fn nobody_but_the_other_party_of_a_call_can_make_the_desk_call() {
    let (app, mut peer) = TestApp::scripted("").await;
    let _console = Console::open(&app.desk1).await;
    let request = format!(
        "<mcpttinfo xmlns='urn:3gpp:ns:mcpttInfo:1.0'><mcptt-Params><mcptt-calling-user-id>{}</mcptt-calling-user-id>\
         <mcptt-called-party-id>{}</mcptt-called-party-id>\
         <anyExt><request-type>transfer-private-call-request</request-type></anyExt></mcptt-Params></mcpttinfo>",
        id("stranger"),
        id("engine7")
    );
    assert_eq!(peer.tell("desk1", &request).await, 200);
    assert_eq!(peer.accept().await.between("<transfer-call-outcome>", '<'), "fail");
    assert!(app.desk1.items("/calls").await.is_empty());
}
