//! Sending requests, against the simulator.

use futures_util::future::join_all;
use reqwest::Method;
use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn every_option_reaches_the_radio_in_each_spelling() {
    for names in ["both", "published", "draft"] {
        let (app, network) = TestApp::simulated(&format!("mcptt.element_names = '{names}'")).await;
        let options = json!({
            "notify": false, "note": "No answer", "priority": "mcpttq.12",
            "commencement": "force-auto",
        });
        let request = with(private_call("engine7", "medic4"), options);
        let result = app.desk1.send_and_wait(&request).await;
        assert_eq!(with(result.clone(), request), result);
        assert_eq!((&result["state"], &result["cause"]), (&json!("succeeded"), &json!(null)));

        let radio = network.radio(&id("engine7")).unwrap();
        assert_eq!((radio.requests, radio.notify), (1, Some(false)));
        assert_eq!(radio.priority.as_deref(), Some("mcpttq.12"));
        assert_eq!(radio.mode.as_deref(), Some("force-auto-mode"));
    }
}

#[tokio::test]
async fn each_habit_of_a_radio_ends_in_its_true_state() {
    let (app, _network) = TestApp::simulated("").await;
    for (user, group, state, sip_status, warning) in [
        ("engine7", "fire-ops", "succeeded", None, None),
        ("engine12", "fire-ops", "succeeded", None, None),
        ("ladder8", "fire-ops", "succeeded", None, None),
        ("engine9", "fire-ops", "failed", None, None),
        ("brush6", "fire-ops", "rejected", Some(480), None),
        ("ladder2", "hazmat", "rejected", Some(403), Some(120)),
    ] {
        let result = app.desk1.send_and_wait(&group_call(user, group)).await;
        let cause = &result["cause"];
        assert_eq!(
            json!([result["state"], cause["sip_status"], cause["warning"]]),
            json!([state, sip_status, warning]),
            "{user}"
        );
    }
    assert_eq!(app.desk1.get("/me").await.body["simulated"], true);
}

#[tokio::test]
async fn of_twenty_clicks_at_once_one_is_sent() {
    let (app, mut peer) = TestApp::scripted("").await;
    let request = group_call("engine7", "fire-ops");
    let mut answers = join_all((0..20).map(|_| app.desk1.post("/requests", &request))).await;
    answers.sort_by_key(|answer| answer.status);
    let mut answers = answers.into_iter();
    let taken = answers.next().unwrap().expect(202);
    for answer in answers {
        assert_eq!(answer.expect(409)["request"]["id"], taken["id"]);
    }

    peer.accept().await;
    app.desk1.send(&group_call("medic4", "ems")).await;
    assert!(peer.receive().await.text.contains("medic4"));
}

#[tokio::test]
async fn a_wrong_field_is_named_and_nothing_is_sent_or_recorded() {
    let (app, mut peer) = TestApp::scripted("").await;
    for (fields, named) in [
        (json!({"kind": "broadcast"}), "kind"),
        (json!({"remote_user": "sip:a@b.example\r\nEvil: 1"}), "remote_user"),
        (json!({"target": "sip:\"><x/>@b.example"}), "target"),
        (json!({"target": null}), "target"),
        (json!({"notify": "no"}), "notify"),
        (json!({"notify": false}), "note"),
        (json!({"priority": "mcpttp.16"}), "priority"),
        (json!({"commencement": "auto"}), "commencement"),
        (json!({"colour": "red"}), "colour"),
    ] {
        let answer = app.desk1.post("/requests", &with(group_call("a", "b"), fields)).await;
        assert_eq!(answer.expect(422)["field"], named);
    }
    let answer = app.desk1.post("/requests", &json!({"kind": "group"})).await;
    assert_eq!(answer.expect(422)["field"], "remote_user");
    let huge = format!("{{\"note\": \"{}\"}}", "x".repeat(70_000));
    for (body, status) in [("", 400), ("[]", 400), ("{\"kind\":", 400), (&huge, 413)] {
        app.desk1.call(Method::POST, "/requests", body).await.expect(status);
    }
    assert_eq!(app.supervisor.items("/requests").await.len(), 0);

    let note = "</mcpttinfo>\r\nEvil: \"1\"";
    let path = app.desk1.send(&with(group_call("a&b", "c"), json!({"note": note}))).await;
    let sent = peer.receive().await.text;
    assert!(sent.contains("sip:a&amp;b@") && !sent.contains("Evil"), "{sent}");
    assert_eq!(app.desk1.get(&path).await.body["note"], note);
}

#[tokio::test]
async fn what_is_not_allowed_is_kept_as_refused_and_never_leaves() {
    let (app, network) = TestApp::simulated("").await;
    let silent = json!({"notify": false, "note": "Checking"});
    for (caller, request) in [
        (&app.desk2, private_call("engine7", "medic4")),
        (&app.desk2, with(group_call("engine7", "fire-ops"), silent)),
        (&app.supervisor, group_call("engine7", "fire-ops")),
        (&app.admin, group_call("engine7", "fire-ops")),
    ] {
        assert_eq!(
            caller.post("/requests", &request).await.expect(403)["request"]["state"],
            "refused"
        );
    }
    assert_eq!(app.supervisor.items("/requests?state=refused").await.len(), 4);
    app.desk2.send_and_wait(&group_call("engine7", "fire-ops")).await;
    assert_eq!(network.radio(&id("engine7")).unwrap().requests, 1);
}

#[tokio::test]
async fn without_a_network_requests_get_503_until_it_is_back() {
    let (app, network) = TestApp::simulated("").await;
    let address = network.local_addr();
    network.shutdown().await;
    assert!(app.desk1.await_registration("retrying").await["registration_error"].is_string());
    let request = group_call("engine7", "fire-ops");
    assert_eq!(app.desk1.post("/requests", &request).await.expect(503)["code"], "no_network");

    let sample = simulator::Network::sample();
    let network = simulator::Simulator::start(address, sample).await.unwrap();
    app.desk1.await_registration("registered").await;
    assert_eq!(app.desk1.send_and_wait(&request).await["state"], "succeeded");
    assert_eq!(network.radio(&id("engine7")).unwrap().requests, 1);
}

#[tokio::test]
async fn a_request_that_waits_for_a_locked_database_is_refused_and_does_not_leave_later() {
    let (app, mut peer) = TestApp::scripted("").await;
    let mut database = Database::of(&app.installation).await;
    database.lock().await;
    // The second is posted while the first holds the gateway's one connection for writing.
    let first = async { app.desk1.post("/requests", &group_call("engine7", "fire-ops")).await };
    let second = async {
        assert_eq!(peer.tell("desk1", &alert("medic4", RAISED)).await, 200);
        app.desk2.post("/requests", &group_call("medic4", "ems")).await
    };
    for answer in <[_; 2]>::from(tokio::join!(first, second)) {
        assert_eq!(answer.expect(503)["code"], "storage_unavailable");
    }
    let log = app.serving.log.borrow().clone();
    assert!(!log.contains("no request is being sent"), "they waited until the database gave up");

    database.run("ROLLBACK").await;
    app.desk1.send(&group_call("ladder2", "fire-ops")).await;
    assert!(peer.receive().await.text.contains("ladder2"), "a request that got 503 was sent");
    assert_eq!(app.supervisor.items("/requests").await.len(), 1);
}
