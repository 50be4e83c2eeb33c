//! Listing and reading requests, and accounting for them.

mod audit;
mod export;
mod ladder;
mod records;
mod reviews;
mod search;

use serde_json::{Value, json};

use crate::support::*;

fn silent(user: &str) -> Value {
    with(group_call(user, "fire-ops"), json!({"notify": false, "note": "No answer."}))
}

/// A file's bytes, as this account gets them.
async fn download(app: &TestApp, account: &str, path: &str) -> reqwest::Result<Vec<u8>> {
    let token = app.installation.run(&format!("token create {account}")).await;
    let http =
        reqwest::Client::builder().no_proxy().tls_certs_only([]).timeout(PATIENCE).build()?;
    let response = http.get(format!("{}/api/v1{path}", app.serving.url)).bearer_auth(token).send();
    let response = response.await?;
    assert_eq!(response.status(), 200);
    Ok(response.bytes().await?.into())
}

fn users(requests: &[Value]) -> Vec<&str> {
    let ids = requests.iter().map(|request| request["remote_user"].as_str().unwrap());
    ids.map(|id| &id["sip:".len()..id.find('@').unwrap()]).collect()
}

#[tokio::test]
async fn each_filter_narrows_the_list_and_each_role_sees_its_share() {
    let (app, _network) = TestApp::simulated("").await;
    let first = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    app.desk1.result(&first).await;
    let middle = app.desk1.send_and_wait(&private_call("medic4", "engine7")).await;
    app.desk2.send_and_wait(&group_call("engine9", "fire-ops")).await;
    let time = middle["created_at"].as_str().unwrap();

    for (query, expected) in [
        ("state=&kind=&cursor=", &["engine9", "medic4", "engine7"][..]),
        ("state=failed", &["engine9"]),
        ("kind=private", &["medic4"]),
        ("remote_user=SIP:engine7@MCX.example", &["engine7"]),
        ("target=sip:fire-ops@mcx.example&dispatcher=desk1", &["engine7"]),
        (&format!("from={time}"), &["engine9", "medic4"]),
        (&format!("to={time}"), &["engine7"]),
    ] {
        assert_eq!(users(&app.supervisor.items(&format!("/requests?{query}")).await), expected);
    }
    assert_eq!(users(&app.desk2.items("/requests").await), ["engine9"]);
    assert_eq!(app.desk2.items("/requests?dispatcher=desk1").await.len(), 0);
    app.desk2.get(&first).await.expect(404);
    app.desk2.get(&format!("{first}/timeline")).await.expect(404);
    app.admin.get("/requests").await.expect(403);

    let timeline = app.supervisor.items(&format!("{first}/timeline")).await;
    let states: Vec<_> = timeline.iter().map(|step| &step["state"]).collect();
    assert_eq!(states, ["sending", "accepted", "succeeded"]);
}

#[tokio::test]
async fn pages_hold_still_while_requests_arrive() {
    let (app, _peer) = TestApp::scripted("").await;
    for user in ["a", "b", "c"] {
        app.desk1.send(&group_call(user, "fire-ops")).await;
    }
    let first = app.desk1.get("/requests?limit=2").await.body;
    app.desk1.send(&group_call("d", "fire-ops")).await;
    let cursor = first["next_cursor"].as_str().unwrap();
    let second = app.desk1.get(&format!("/requests?limit=2&cursor={cursor}")).await.body;
    assert_eq!(users(first["items"].as_array().unwrap()), ["c", "b"]);
    assert_eq!(users(second["items"].as_array().unwrap()), ["a"]);
    assert_eq!(second["next_cursor"], json!(null));
}

#[tokio::test]
async fn a_wait_that_runs_out_returns_the_request_in_flight() {
    let (app, _peer) = TestApp::scripted("").await;
    let path = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    assert_eq!(app.desk1.state(&format!("{path}?wait=0.05")).await, "sending");
    assert_eq!(app.desk1.get(&format!("{path}?wait=-1")).await.expect(422)["field"], "wait");
}

#[tokio::test]
async fn a_wrong_parameter_is_named() {
    let (app, _peer) = TestApp::scripted("").await;
    for field in ["state", "from", "limit", "cursor", "remote_user", "colour"] {
        let answer = app.desk1.get(&format!("/requests?{field}=wrong")).await;
        assert_eq!(answer.expect(422)["field"], field);
    }
    app.desk1.get("/requests/wrong").await.expect(404);
    app.desk1.get("/nothing").await.expect(404);
    app.desk1.delete("/requests").await.expect(405);
}
