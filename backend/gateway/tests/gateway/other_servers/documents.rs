//! Documents, and the text of a call-back.

use super::*;
use crate::directory::upload;

const GROUP: &str = include_str!("../../../../mcptt/tests/samples/group.xml");

async fn await_documents(app: &TestApp) {
    app.admin.post("/directory/documents/refresh", &json!({})).await.expect(200);
    app.admin.await_body("/directory/documents", |it| it["refreshing"] == false).await;
}

async fn members(app: &TestApp, group: &str) -> Vec<Value> {
    app.desk1.items(&format!("/directory/groups/{}/members", id(group))).await
}

#[tokio::test]
async fn groups_can_have_an_xcap_root_of_their_own() {
    let settings = "xcap.root = 'XCAP'\nxcap.group_root = 'XCAP/groups'";
    let (app, _network) =
        TestApp::on_network(network_with(ServerHabit::SplitDocuments), settings).await;
    await_documents(&app).await;
    assert!(members(&app, "ems").await.len() > 5);
}

#[tokio::test]
async fn a_list_that_is_reduced_to_its_reader_leaves_the_full_one() {
    let (app, _network) =
        TestApp::on_network(network_with(ServerHabit::HidesMembers), "xcap.root = 'XCAP'").await;
    upload(&app, "", GROUP).await;
    await_documents(&app).await;
    assert_eq!(members(&app, "mutual-aid").await.len(), 2);
    let unknown = app.desk1.get(&format!("/directory/groups/{}/members", id("ems"))).await;
    assert_eq!(unknown.expect(404)["code"], "members_unknown");
}

#[tokio::test]
async fn a_profile_without_a_ruleset_takes_no_right_and_check_warns() {
    let (app, _network) =
        TestApp::on_network(network_with(ServerHabit::NoRuleset), "xcap.root = 'XCAP'").await;
    await_documents(&app).await;
    assert_eq!(app.desk1.get("/me").await.expect(200)["rights"].as_array().unwrap().len(), 22);
    let report = app.installation.run("check").await;
    assert!(
        report.contains("warning  rights of desk1: the user profile has no ruleset"),
        "{report}"
    );
    assert!(!report.contains("Everything works"), "{report}");
}

#[tokio::test]
async fn the_time_of_a_call_back_has_no_fraction_and_no_zone() {
    let (app, mut peer) = TestApp::scripted("").await;
    app.desk1.send(&json!({"kind": "call-back", "remote_user": id("engine7")})).await;
    let request = peer.accept().await;
    let shape =
        request.between("<time-of-request>", '<').replace(|it: char| it.is_ascii_digit(), "0");
    assert_eq!(shape, "0000-00-00T00:00:00");
}
