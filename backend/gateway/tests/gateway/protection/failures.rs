//! What cannot be trusted or read settles nothing, and people are told of it.

use super::*;

async fn distrusted(client: &Client, count: usize) -> Value {
    client.await_body("/board", |board| board["distrusted"][0]["count"] == count).await["distrusted"][0].take()
}

#[tokio::test]
async fn a_spoilt_outcome_is_refused_settles_nothing_and_is_told_to_the_desk_and_the_supervisor() {
    let (app, simulator) = start(Protection::default(), "").await;
    let faults = [
        (
            Spoil::Signature,
            "engine7",
            "integrity_check_failed",
            "The body cannot be trusted: its signature is wrong.",
        ),
        (
            Spoil::Unsigned,
            "medic4",
            "integrity_check_failed",
            "The body cannot be trusted: it is not signed.",
        ),
        (
            Spoil::Ciphertext,
            "ladder2",
            "cannot_decrypt",
            "The body cannot be decrypted: its ciphertext does not open.",
        ),
    ];
    for (count, (fault, radio, code, message)) in (1..).zip(faults) {
        simulator.spoil_next(fault);
        let path = app.desk1.send(&group_call(radio, "fire-ops")).await;
        let told = distrusted(&app.desk1, count).await;
        assert_eq!(
            json!([told["desk"], told["cause"]["code"], told["cause"]["message"]]),
            json!(["desk1", code, message])
        );
        assert_eq!(distrusted(&app.supervisor, count).await, told);
        let kept = app
            .supervisor
            .await_body("/messages/unmatched", |page| page["items"][count - 1].is_object())
            .await;
        assert_eq!(
            json!([kept["items"][0]["code"], kept["items"][0]["sip_status"]]),
            json!([code, 403])
        );
        assert_eq!(app.desk1.state(&path).await, "accepted");
    }
    assert_eq!(app.desk2.get("/board").await.expect(200)["distrusted"], json!([]));
}

#[tokio::test]
async fn a_call_with_a_spoilt_body_or_key_is_missed_with_its_cause() {
    let (app, simulator) = start(Protection::default(), "").await;
    let mut console = Console::open(&app.desk1).await;
    let faults = [
        (Spoil::KeyMessage, "key_check_failed"),
        (Spoil::Signature, "integrity_check_failed"),
        (Spoil::Ciphertext, "cannot_decrypt"),
    ];
    for (count, (fault, code)) in (1..).zip(faults) {
        simulator.spoil_next(fault);
        simulator.control().call(&id("engine7"), &id("desk1"), CallType::Normal).unwrap();
        app.desk1
            .await_body("/calls", |page| {
                page["items"][0]["cause"]["code"] == code && page["items"][0]["state"] == "missed"
            })
            .await;
        assert_eq!(distrusted(&app.supervisor, count).await["cause"]["code"], code);
        eventually("the radio's call to end", async || {
            simulator.radio(&id("engine7")).unwrap().call.is_none().then_some(())
        })
        .await;
    }
    assert!(!console.has_heard_anything());
    converse(&app, &mut console, &simulator, "engine7").await;
}

/// The peer knows no key, so it stands for anyone who can send SIP to the gateway.
#[tokio::test]
async fn what_a_stranger_sends_in_the_clear_gets_its_warning_and_changes_nothing() {
    let (_, kms) = Installation::on_network(Network::sample().protected(), "").await;
    let root = kms.serve_documents("127.0.0.1:0".parse().unwrap()).await.unwrap();
    let (app, mut peer) = TestApp::scripted(&format!("security.kms_url = 'http://{root}'")).await;
    for (desk, content_type, body, status, warning) in [
        ("desk1", MCPTT_INFO, alert("engine7", RAISED), 403, "139 "),
        ("nobody", MCPTT_INFO, alert("engine7", RAISED), 404, ""),
        ("desk1", "application/mikey", "ARoFAQ==".to_owned(), 488, "136 "),
    ] {
        let mut dialog = Dialog::to(desk);
        peer.send(&mut dialog, "MESSAGE", "", (content_type, &body)).await;
        let response = peer.response(&mut dialog, 200).await;
        assert_eq!(
            (response.status(), response.header("Warning").contains(warning)),
            (status, true),
            "{desk} {content_type}"
        );
    }
    assert_eq!(app.supervisor.get("/board").await.expect(200)["alerts"], json!([]));

    let (desk, path) = (app.desk1.clone(), format!("/affiliations?user={}", id("engine7")));
    let asked = tokio::spawn(async move { desk.get(&path).await.expect(200) });
    let subscribe = peer.expect("SUBSCRIBE").await;
    peer.grant(&subscribe, &format!("<presence entity='{}'/>", id("engine7"))).await;
    let view = asked.await.unwrap().to_string();
    assert!(view.contains("not-known") && view.contains("it is not signed"), "{view}");
    distrusted(&app.desk1, 3).await;
}

#[tokio::test]
async fn a_gateway_without_keys_is_refused_and_check_points_to_the_section() {
    let simulator = Simulator::start("127.0.0.1:0".parse().unwrap(), Network::sample().protected())
        .await
        .unwrap();
    let installation =
        Installation::new(&format!("sip:{};transport=tcp", simulator.local_addr()), "");
    TestApp::add_accounts(&installation).await;
    let error = Installation::fail(installation.command("check")).await;
    assert!(
        error.contains("CSK of desk1: the MCPTT server wants a CSK")
            && error.contains("[security]"),
        "{error}"
    );
}
