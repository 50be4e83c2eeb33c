//! User profiles, group documents and the service configuration, from files and over XCAP.

use serde_json::{Value, json};
use simulator::{Network, Rights, Simulator};

use crate::{
    directory::{RADIOS, entry, names, upload},
    support::*,
};

pub(crate) const PROFILE: &str = include_str!("../../../mcptt/tests/samples/user-profile.xml");
const GROUP: &str = include_str!("../../../mcptt/tests/samples/group.xml");
const SERVICE: &str = include_str!("../../../mcptt/tests/samples/service-configuration.xml");

async fn rights(client: &Client) -> Value {
    client.get("/me").await.expect(200)["rights"].take()
}

/// The documents come from a simulator of their own, so that they can fail while SIP works.
pub(crate) async fn with_xcap(network: Network, settings: &str) -> (TestApp, Peer, Simulator) {
    let any_port = "127.0.0.1:0".parse().unwrap();
    let simulator = Simulator::start(any_port, network).await.unwrap();
    let root = simulator.serve_documents(any_port).await.unwrap();
    let (app, peer) = TestApp::scripted(&format!("xcap.root = 'http://{root}'\n{settings}")).await;
    (app, peer, simulator)
}

pub(crate) async fn refresh(app: &TestApp) -> Vec<Value> {
    app.admin.post("/directory/documents/refresh", &json!({})).await.expect(200);
    let mut status =
        app.admin.await_body("/directory/documents", |it| it["refreshing"] == false).await;
    serde_json::from_value(status["items"].take()).unwrap()
}

#[tokio::test]
async fn a_profile_replaces_its_accounts_rights_and_ranks_its_contacts_first() {
    let (app, _peer) = TestApp::scripted("").await;
    upload(&app, "", RADIOS).await;
    let mut events = app.admin.events("").await.unwrap();
    let profile = PROFILE.replace("desk2", "desk1");
    let preview = upload(&app, "dry_run=true", &profile).await;
    assert_eq!(preview["changes"][0]["subject"], "account");
    assert!(rights(&app.desk1).await.as_array().unwrap().contains(&json!("remote-group-call")));

    upload(&app, "", &profile).await;
    assert_eq!(
        rights(&app.desk1).await,
        json!(["remote-private-call", "view-affiliation", "text", "locate", "override", "silent"])
    );
    assert_eq!(rights(&app.desk2).await, json!(["remote-group-call"]));
    assert_eq!(events.next("account.updated").await["data"]["by"], "admin");
    let update = events.next("directory.updated").await.to_string();
    assert!(update.contains("tanker5") && !update.contains("rights"), "{update}");
    assert_eq!(upload(&app, "", &profile).await["changes"], json!([]));

    let (munoz, tanker) = ("Capt. José Muñoz", "tanker5@mcx.example");
    assert_eq!(names(&app.desk1, "/directory/contacts").await, [munoz, "MA", tanker]);
    assert_eq!(names(&app.desk1, "/directory/users").await, [munoz, tanker, "Desk 2", "Engine 7"]);
    assert_eq!(names(&app.desk2, "/directory/users").await, [munoz, "Desk 2", "Engine 7", tanker]);
    assert_eq!(entry(&app.desk1, "munoz").await["tags"], json!(["fire", "command"]));
}

#[tokio::test]
async fn an_account_that_gets_its_id_after_the_import_gets_the_rights_too() {
    let (app, _peer) = TestApp::scripted("").await;
    let mirrored = json!(["remote-private-call", "view-affiliation"]);
    for user in ["desk3", "desk4"] {
        upload(&app, "", &PROFILE.replace("desk2", user)).await;
    }
    let token = app.installation.add_desk("desk3", "remote-group-call").await;
    assert_eq!(rights(&Client::with_token(&app.serving.url, &token)).await, mirrored);

    app.admin.patch("/accounts/desk2", &json!({"mcptt_id": id("desk4")})).await.expect(200);
    app.desk2.await_body("/me", |me| me["rights"] == mirrored).await;
}

#[tokio::test]
async fn a_group_document_gives_members_and_stops_requests_before_they_leave() {
    let (app, simulator) = TestApp::simulated("").await;
    let members = format!("/directory/groups/{}/members", id("mutual-aid"));
    upload(&app, "", PROFILE).await;
    assert_eq!(app.desk1.get(&members).await.expect(404)["code"], "members_unknown");
    upload(&app, "", GROUP).await;
    upload(&app, "", PROFILE).await;
    let group = entry(&app.desk1, "mutual-aid").await;
    let expected = json!({"name": "Mutual Aid", "preconfigured_only": true, "member_count": 2});
    assert_eq!(group, with(group.clone(), expected));

    app.admin.delete(&format!("/directory/entries/{}", id("engine1"))).await.expect(204);
    assert_eq!(names(&app.desk1, &members).await, ["Zoé Lefèvre", "engine1@mcx.example"]);

    let call = group_call("engine1", "mutual-aid");
    assert_eq!(app.desk1.post("/requests", &call).await.expect(403)["code"], "preconfigured_group");
    assert_eq!(app.desk1.items("/requests").await[0]["state"], "refused");
    assert_eq!(simulator.radio(&id("engine1")).unwrap().requests, 0);
    upload(&app, "", &GROUP.replace(">true<", ">false<")).await;
    app.desk1.send(&call).await;
}

#[tokio::test]
async fn the_service_configuration_names_priorities_and_makes_them_valid() {
    let (app, _simulator) = TestApp::simulated("").await;
    let call = with(group_call("engine7", "fire-ops"), json!({"priority": "county.9"}));
    assert_eq!(app.desk1.post("/requests", &call).await.expect(422)["field"], "priority");
    upload(&app, "", SERVICE).await;
    assert_eq!(
        app.desk1.get("/priorities").await.expect(200),
        json!({"normal": "mcpttp.4", "imminent_peril": "mcpttq.12", "emergency": "county.9"})
    );
    app.desk1.send(&call).await;
    app.admin.post("/directory/documents/refresh", &json!({})).await.expect(409);
}

#[tokio::test]
async fn two_documents_that_disagree_are_refused() {
    let installation = Installation::new("sip:127.0.0.1", "");
    let one = installation.write("one", GROUP);
    let other = installation.write("other", GROUP.replace(">true<", ">false<"));
    let error = Installation::fail(installation.command(&format!("import {one} {other}"))).await;
    assert!(error.contains(&format!("disagrees with {one} about sip:mutual-aid")), "{error}");
}

#[tokio::test]
async fn xcap_documents_are_fetched_kept_fresh_and_outlast_a_failure() {
    let (app, _peer, simulator) = with_xcap(Network::sample(), "xcap.refresh_interval_s = 1").await;
    app.desk1.await_body("/priorities", |named| named["emergency"] == "mcpttp.15").await;
    let statuses = refresh(&app).await;
    assert_eq!(statuses.len(), 2 * (2 + 8));
    assert!(statuses.iter().all(|status| status["result"] == "unchanged"), "{statuses:?}");

    simulator
        .set_rights(
            &id("desk1"),
            Rights { request_private_call: false, change_affiliation: false, ..Rights::ALL },
        )
        .unwrap();
    let fewer = json!([
        "remote-group-call",
        "view-affiliation",
        "change-selected-group",
        "call-back",
        "cancel-call-back",
        "cancel-alert",
        "emergency-call",
        "end-emergency",
        "ambient-listening",
        "patch",
        "alias",
        "take-over-alias",
        "first-to-answer",
        "ad-hoc-call",
        "transfer",
        "forward",
        "text",
        "locate",
        "override",
        "silent"
    ]);
    app.desk1.await_body("/me", |me| me["rights"] == fewer).await;

    simulator.shutdown().await;
    let profile = refresh(&app).await.remove(0);
    assert_eq!(profile["result"], "failed");
    assert!(profile["error"].is_string() && profile["succeeded_at"].is_string(), "{profile}");
    assert_eq!(rights(&app.desk1).await, fewer);
    assert_eq!(entry(&app.desk1, "mutual-aid").await["preconfigured_only"], true);
}

#[tokio::test]
async fn a_refused_token_and_a_wrong_document_are_shown_and_spoil_nothing_else() {
    let mut network = Network::sample();
    network.desks[1].access_token = Some("another".into());
    let path = "xcap.service_configuration_path = \
                'org.openmobilealliance.groups/global/byGroupID/sip:ems@mcx.example'";
    let (app, _peer, _simulator) = with_xcap(network, path).await;
    let statuses = refresh(&app).await;
    let error = |account: &str, kind: &str| {
        let status = statuses.iter().find(|it| it["account"] == account && it["kind"] == kind);
        status.unwrap()["error"].as_str().unwrap_or_default()
    };
    assert!(error("desk2", "user-profile").contains("401"));
    assert!(error("desk1", "service-configuration").contains("another document"));
    assert_eq!(rights(&app.desk2).await, json!(["remote-group-call"]));
    assert_eq!(app.desk1.items("/directory/groups").await.len(), 8);
    assert!(!json!(statuses).to_string().contains("-access-token"));
}

#[tokio::test]
async fn a_group_that_the_desk_may_not_read_is_left_to_the_server() {
    use axum::{Router, http::StatusCode, routing::get};
    let documents = Router::new()
        .route("/xcap/profiles/{id}/7", get(async || PROFILE))
        .fallback(async || StatusCode::FORBIDDEN);
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let settings = format!(
        "xcap = {{ root = 'http://{}/xcap/', profile_path = 'profiles/{{id}}/{{index}}', \
         profile_index = 7 }}",
        listener.local_addr().unwrap()
    );
    tokio::spawn(axum::serve(listener, documents).into_future());
    let (app, _simulator) = TestApp::simulated(&settings).await;

    let statuses = refresh(&app).await;
    let results: Vec<_> = statuses.iter().map(|it| it["result"].as_str().unwrap()).collect();
    // Desk 1 was sent Desk 2's profile.
    assert_eq!(results, ["failed", "failed", "fetched", "failed", "forbidden"]);
    let request = app.desk1.send_and_wait(&group_call("engine1", "mutual-aid")).await;
    assert_eq!(
        (&request["state"], &request["cause"]["warning"]),
        (&json!("rejected"), &json!(167))
    );
}

#[tokio::test]
async fn simulate_serves_documents_to_a_gateway() {
    use tokio::io::{AsyncBufReadExt, BufReader};
    let installation = Installation::new("sip:127.0.0.1", "");
    let mut simulate =
        installation.command("simulate --listen 127.0.0.1:0 --documents 127.0.0.1:0");
    let mut simulator = simulate.spawn().unwrap();
    let mut log = BufReader::new(simulator.stderr.take().unwrap()).lines();
    let line = soon("the simulator", log.next_line()).await.unwrap().unwrap();
    let (_, root) = line.split_once("serving documents at ").unwrap();

    let (app, _peer) = TestApp::scripted(&format!("xcap.root = '{root}'")).await;
    app.desk1.await_body("/priorities", |named| named["normal"] == "mcpttp.4").await;
}

#[tokio::test]
async fn a_wrong_xcap_setting_is_named() {
    for (setting, expected) in [
        ("xcap.root = 'http://desk:secret@127.0.0.1/'", "xcap.root: must have no user"),
        ("xcap.group_path = 'groups/all'", "xcap.group_path: must contain {id}"),
        ("xcap = { root = 'https://127.0.0.1/', ca_file = 'config.toml' }", "no PEM certificate"),
    ] {
        let installation = Installation::new("sip:127.0.0.1", setting);
        let error = Installation::fail(installation.command("serve")).await;
        assert!(error.contains(expected) && !error.contains(":secret"), "{error}");
    }
}

#[tokio::test]
async fn a_removed_radio_does_not_return_over_xcap_but_does_from_a_file() {
    let (mut app, _peer, _simulator) = with_xcap(Network::sample(), "").await;
    refresh(&app).await;
    let engine = format!("/directory/entries/{}", id("engine7"));
    app.admin.delete(&engine).await.expect(204);
    let entry = app.admin.items("/audit?type=directory.updated").await.remove(0);
    assert_eq!(
        entry["message"],
        "Edited the directory: removed Engine 7 (sip:engine7@mcx.example)."
    );

    // After a restart, every document is fetched and applied anew.
    app.serving.stop().await;
    app.start_again().await;
    refresh(&app).await;
    app.admin.get(&engine).await.expect(404);
    upload(&app, "", RADIOS).await;
    assert_eq!(app.admin.get(&engine).await.expect(200)["call_sign"], "E7");
}
