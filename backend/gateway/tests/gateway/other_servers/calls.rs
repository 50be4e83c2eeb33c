//! The signalling of calls.

use simulator::CallType;

use super::*;

const ADHOC: &str = "<session-type>adhoc</session-type>";

fn emergency(is_on: bool) -> String {
    format!("<emergency-ind><mcpttBoolean>{is_on}</mcpttBoolean></emergency-ind>")
}

async fn at_desk(settings: &str) -> (TestApp, Peer, Console, FarEnd) {
    let (app, peer) = TestApp::scripted(settings).await;
    let console = Console::open(&app.desk1).await;
    (app, peer, console, FarEnd::open().await)
}

async fn is_taken(headers: &str, respell: impl Fn(&str) -> String, more: &str) {
    let (_app, mut peer, mut console, far) = at_desk("").await;
    invite(&mut peer, &mut Dialog::to("desk1"), headers, &respell(&far.sdp), more).await;
    let call = console.call("active").await;
    assert_eq!(json!([call["kind"], call["caller"]]), json!(["group", id("engine7")]));
}

fn without_rtpmap(sdp: &str) -> String {
    sdp.replace("a=rtpmap:96 AMR-WB/16000\r\n", "")
}

#[tokio::test]
async fn a_call_with_a_space_after_each_sdp_line_is_taken() {
    is_taken("", |sdp| sdp.replace("\r\n", " \r\n"), "").await;
}

#[tokio::test]
async fn a_call_without_an_rtpmap_is_taken() {
    is_taken("", without_rtpmap, "").await;
}

#[tokio::test]
async fn an_adhoc_call_is_taken() {
    is_taken("", str::to_owned, ADHOC).await;
}

#[tokio::test]
async fn a_call_that_requires_100rel_rings_reliably_and_is_taken() {
    let (app, mut peer, mut console, far) = at_desk("").await;
    let (dialog, headers) =
        (&mut Dialog::to("desk1"), "Require: 100rel\r\nAnswer-Mode: Manual\r\n");
    peer.send(dialog, "INVITE", headers, (MULTIPART, &offer(&far.sdp, ""))).await;
    let ringing = peer.response(dialog, 101).await;
    assert_eq!((ringing.status(), ringing.header("Require")), (180, "100rel"));
    peer.send(
        dialog,
        "PRACK",
        &format!("RAck: {} 1 INVITE\r\n", ringing.header("RSeq")),
        (SDP, ""),
    )
    .await;
    assert_eq!(peer.response(dialog, 200).await.status(), 200);
    let call = console.call("ringing").await;
    app.desk1
        .post(&format!("/calls/{}/answer", call["id"].as_str().unwrap()), &json!({}))
        .await
        .expect(204);
    console.call("active").await;
}

#[tokio::test]
async fn a_call_without_an_offer_gets_ours_and_starts_with_the_ack() {
    let (app, mut peer, mut console, far) = at_desk("").await;
    for info in [alert("engine7", ""), String::new()] {
        let dialog = &mut Dialog::to("desk1");
        peer.send(dialog, "INVITE", "", (MCPTT_INFO, &info)).await;
        let answer = peer.response(dialog, 200).await;
        assert!(answer.status() == 200 && answer.text.contains("AMR-WB"), "{}", answer.text);
        peer.send(dialog, "ACK", "", (SDP, &far.sdp)).await;
        console.floor("idle").await;
        let call = console.call("active").await;
        hang_up(&app.desk1, &mut console, &call).await;
    }
}

async fn call_engine7(app: &TestApp, peer: &mut Peer) -> Message {
    app.desk1
        .post("/calls", &json!({"kind": "private", "target": id("engine7")}))
        .await
        .expect(202);
    peer.expect("INVITE").await
}

#[tokio::test]
async fn an_answer_without_an_rtpmap_connects() {
    let (app, mut peer, mut console, far) = at_desk("").await;
    let invite = call_engine7(&app, &mut peer).await;
    peer.pick_up(&invite, &without_rtpmap(&far.sdp)).await;
    console.call("active").await;
}

#[tokio::test]
async fn our_sdp_names_a_floor_ssrc_and_has_no_queueing_if_that_is_off() {
    let (app, mut peer, _console, far) = at_desk("media.queueing = false").await;
    let offered = far.sdp.replace("mc_queueing", "mc_queueing;mc_floor_ssrc=7");
    let answer = invite(&mut peer, &mut Dialog::to("desk1"), "", &offered, "").await;
    for ours in [answer, call_engine7(&app, &mut peer).await] {
        let parameters = ours.between("a=fmtp:MCPTT ", '\r');
        let ssrc = parameters.trim_start_matches("mc_priority=255;").strip_prefix("mc_floor_ssrc=");
        let ssrc = ssrc.and_then(|it| it.parse::<u32>().ok());
        assert!(ssrc.is_some_and(|ssrc| ssrc != 7), "{parameters}");
    }
}

#[tokio::test]
async fn a_server_that_refuses_queueing_is_asked_again_and_then_never_for_it() {
    let (app, mut peer, mut console, far) = at_desk("").await;
    let first = call_engine7(&app, &mut peer).await;
    assert!(first.text.contains("mc_queueing"));
    peer.answer(&first, 488, "").await;
    let second = peer.expect("INVITE").await;
    assert!(!second.text.contains("mc_queueing"));
    peer.pick_up(&second, &far.sdp).await;
    let call = console.call("active").await;
    hang_up(&app.desk1, &mut console, &call).await;
    assert!(!call_engine7(&app, &mut peer).await.text.contains("mc_queueing"));
}

#[tokio::test]
async fn an_alert_ends_in_a_reinvite_only_together_with_the_emergency() {
    let (app, mut peer, _console, far) = at_desk("").await;
    let (dialog, active) =
        (&mut Dialog::to("desk1"), async || app.desk1.items("/alerts?active=true").await);
    assert_eq!(peer.tell("desk1", &alert("medic4", RAISED)).await, 200);
    let of_medic4 = format!("<originated-by><mcpttURI>{}</mcpttURI></originated-by>", id("medic4"));
    for (more, users) in [
        (emergency(true) + RAISED, &["engine7", "medic4"][..]),
        (emergency(true) + CANCELLED, &["engine7", "medic4"]),
        (emergency(false), &["engine7", "medic4"]),
        (emergency(false) + CANCELLED + &of_medic4, &["engine7"]),
        (emergency(false) + CANCELLED, &[]),
    ] {
        invite(&mut peer, dialog, "", &far.sdp, &more).await;
        let alerted: Vec<_> = active().await.iter().map(|alert| alert["user"].clone()).collect();
        assert_eq!(alerted, Vec::from_iter(users.iter().map(|user| json!(id(user)))), "{more}");
    }
}

#[tokio::test]
async fn an_emergency_call_is_known_by_its_priority_alone() {
    let (_app, mut peer, mut console, far) = at_desk("").await;
    let dialog = &mut Dialog::to("desk1");
    for (priority, condition) in [("mcpttp.15", json!("emergency")), ("mcpttp.4", Value::Null)] {
        invite(&mut peer, dialog, &format!("Resource-Priority: {priority}\r\n"), &far.sdp, "")
            .await;
        let view = console.until(|view| view["calls"][0]["call"]["priority"] == priority).await;
        assert_eq!(view["calls"][0]["call"]["condition"], condition);
    }
}

#[tokio::test]
async fn an_unrelated_call_is_not_linked_to_an_unknown_request() {
    let (app, mut peer, mut console, far) = at_desk("mcptt.outcome_timeout_s = 1").await;
    let path = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    peer.accept().await;
    assert_eq!(app.desk1.result(&path).await["state"], "unknown");
    invite(&mut peer, &mut Dialog::to("desk1"), "", &far.sdp, "").await;
    assert_eq!(console.call("active").await["request"], Value::Null);
}

#[tokio::test]
async fn the_desks_own_call_to_a_preconfigured_group_never_leaves() {
    let (app, _network) =
        TestApp::on_network(network_with(ServerHabit::AnySsrc), "xcap.root = 'XCAP'").await;
    let _console = Console::open(&app.desk1).await;
    let entry = format!("/directory/groups/{}/members", id("mutual-aid"));
    app.desk1.await_body(&entry, |page| page["items"].is_array()).await;
    let refusal =
        app.desk1.post("/calls", &json!({"kind": "group", "target": id("mutual-aid")})).await;
    assert_eq!(refusal.expect(403)["code"], "preconfigured_group");
    assert_eq!(app.desk1.items("/calls").await.len(), 0);
}

#[tokio::test]
async fn a_chat_group_is_joined_by_trying_heard_and_rejoined_until_the_dispatcher_leaves() {
    let (app, network) = TestApp::on_network(network_with(ServerHabit::ChatGroups), "").await;
    let (mut console, radios) = (Console::open(&app.desk1).await, network.control());
    app.desk1.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
    let first = console.call("active").await;
    radios.call(&id("medic4"), &id("ems"), CallType::Normal).unwrap();
    console.hears(1000).await;

    radios.hang_up(&id("medic4")).unwrap();
    console.until(|view| view["calls"][0]["call"]["id"] != first["id"]).await;
    let again = console.call("active").await;
    assert_eq!(json!([first["automatic"], again["automatic"]]), json!([false, true]));

    hang_up(&app.desk1, &mut console, &again).await;
    // The outcome takes four seconds, in which the gateway would have joined many times over.
    app.desk1.send_and_wait(&group_call("tanker5", "fire-ops")).await;
    assert_eq!(app.desk1.items("/calls").await.len(), 2);
}
