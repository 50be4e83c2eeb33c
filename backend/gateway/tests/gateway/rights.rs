//! Rights that hold, and accounts from a CSV file.

use reqwest::Method;
use serde_json::{Value, json};
use simulator::Network;

use crate::{
    directory::upload,
    documents::{PROFILE, refresh, with_xcap},
    support::*,
};

const STAFF: &str = "name,role,display_name,agency,desks,rights,mcptt_id,sip_uri,password
ana,Dispatcher,Ana Ruiz,Redwood,desk3,call-taker silent,,,correct horse
desk3,dispatcher,Desk 3,Redwood,,senior,desk3@mcx.example,desk3@ims.example,
supervisor,supervisor,Night chief,,,,,,another horse
";

async fn change(app: &TestApp, account: &str, change: Value) -> Value {
    app.admin.patch(&format!("/accounts/{account}"), &change).await.expect(200)
}

async fn import(app: &TestApp, query: &str, file: &str, status: u16) -> Value {
    app.admin.call(Method::POST, &format!("/imports/accounts?{query}"), file).await.expect(status)
}

#[tokio::test]
async fn a_right_that_an_admin_takes_away_stays_away_when_the_profile_changes() {
    let (app, _peer, simulator) = with_xcap(Network::sample(), "").await;
    let has = |account: &Value, field: &str, right| {
        account[field].as_array().unwrap().contains(&json!(right))
    };
    refresh(&app).await;
    change(&app, "desk1", json!({"withhold": ["remote-private-call"]})).await;
    let rights = simulator::Rights { request_group_call: false, ..simulator::Rights::ALL };
    simulator.set_rights(&id("desk1"), rights).unwrap();
    refresh(&app).await;

    let account = app.admin.get("/accounts/desk1").await.expect(200);
    assert!(
        !has(&account, "rights", "remote-group-call"),
        "the profile was not applied: {account}"
    );
    let found =
        ["rights", "withheld", "network_rights"].map(|it| has(&account, it, "remote-private-call"));
    assert_eq!(found, [false, true, true]);
    let account = change(&app, "desk1", json!({"grant": ["remote-private-call"]})).await;
    assert_eq!(
        ["rights", "withheld"].map(|it| has(&account, it, "remote-private-call")),
        [true, false]
    );
}

#[tokio::test]
async fn a_new_account_with_two_rights_holds_two_whatever_its_profile_has() {
    let (app, _peer) = TestApp::scripted("").await;
    upload(&app, "", &PROFILE.replace("desk2", "desk3")).await;
    let new = json!({
        "name": "desk3", "role": "dispatcher", "rights": ["view-affiliation", "locate"],
        "mcptt_id": id("desk3"), "sip_uri": "sip:desk3@ims.example",
    });
    let account = app.admin.post("/accounts", &new).await.expect(201);
    assert_eq!(
        pick(&account, "rights network_rights"),
        json!([new["rights"], ["remote-private-call", "view-affiliation"]])
    );
}

#[tokio::test]
async fn two_admins_changes_both_hold_and_outlast_a_change_of_role() {
    let (app, _peer) = TestApp::scripted("").await;
    change(&app, "desk2", json!({"withhold": ["remote-group-call"]})).await;
    let rights = json!(["locate", "silent"]);
    assert_eq!(change(&app, "desk2", json!({"grant": rights})).await["rights"], rights);
    change(&app, "desk2", json!({"role": "supervisor"})).await;
    app.desk2
        .post("/requests", &json!({"kind": "locate", "remote_user": id("engine7")}))
        .await
        .expect(403);
    assert_eq!(change(&app, "desk2", json!({"role": "dispatcher"})).await["rights"], rights);
}

#[tokio::test]
async fn a_file_of_accounts_is_previewed_and_imported_whole_or_not_at_all() {
    let (app, _peer) = TestApp::scripted("").await;
    let names = async |query: &str| {
        Value::from_iter(
            app.admin
                .items(&format!("/accounts?{query}"))
                .await
                .iter()
                .map(|it| it["display_name"].clone()),
        )
    };
    let before = names("").await;
    let counts = json!({"added": 2, "changed": 1, "removed": 0, "unchanged": 0});
    assert_eq!(import(&app, "dry_run=true", STAFF, 200).await["counts"], counts);
    for (line, words) in [
        ("ben,wizard,,,,,,,correct horse", "wizard"),
        ("ben,dispatcher,,,desk9,,,,correct horse", "desk9"),
        ("ben,dispatcher,,,,,,,short", "password"),
        ("ana,dispatcher,,,,,,,", "also on line 2"),
        ("admin,supervisor,,,,,,,", "last admin"),
    ] {
        let detail = import(&app, "", &format!("{STAFF}{line}\n"), 422).await["detail"].to_string();
        assert!(detail.contains("line 5") && detail.contains(words), "{detail}");
    }
    assert_eq!(names("").await, before);

    assert_eq!(import(&app, "", STAFF, 200).await["counts"], counts);
    assert_eq!(import(&app, "", STAFF, 200).await["counts"]["unchanged"], 3);
    let me = app
        .stranger()
        .signed_in("ana")
        .await
        .put("/me/desk", &json!({"desk": "desk3"}))
        .await
        .expect(200);
    let rights = ["view-affiliation", "call-back", "cancel-call-back", "text", "locate", "silent"];
    assert_eq!(pick(&me, "agency mcptt_id rights"), json!(["Redwood", id("desk3"), rights]));
    assert_eq!(names("q=REDWOOD").await, json!(["Ana Ruiz", "Desk 3"]));
    assert_eq!(names("q=ruiz%20desk3").await, json!(["Ana Ruiz"]));
    let old_password = json!({"name": "supervisor", "password": PASSWORD});
    assert_eq!(
        app.stranger().post("/session", &old_password).await.expect(200)["display_name"],
        "Night chief"
    );
}
