//! Agencies that share a gateway: what each sees, mutual aid, and where a mayday goes.

mod walk;
mod work;

use serde_json::{Value, json};
use shared::{RightsTemplate, Timestamp};

use crate::{
    desks::{attend, first_alert},
    directory::upload,
    support::*,
};

const DIRECTORY: &str = "type,mcptt_id,name,tags,agency
user,sip:engine7@mcx.example,Engine 7,first-due,Redwood
user,sip:engine9@mcx.example,Engine 9,,Redwood
user,sip:medic1@mcx.example,Medic 1,,Redwood
user,sip:desk1@mcx.example,Desk 1,,Redwood
group,sip:fire-ops@mcx.example,Fire Ops,,Redwood
group,sip:ems@mcx.example,EMS,,Redwood
group,sip:command@mcx.example,Command,,Redwood
group,sip:traffic@mcx.example,Traffic,,Redwood
user,sip:patrol11@mcx.example,Patrol 11,,Harbour
";

/// Gives desk1 to Redwood and desk2 to Harbour, and signs in a dispatcher, a supervisor and an
/// admin of each.
async fn divide(app: &TestApp) -> ([Client; 3], [Client; 3]) {
    upload(app, "", DIRECTORY).await;
    let staff = async |agency: &str, desk: &str| {
        let change = json!({"agency": agency, "grant": RightsTemplate::Senior.rights()});
        app.admin.patch(&format!("/accounts/{desk}"), &change).await.expect(200);
        let [chief, boss] = ["chief", "boss"].map(|it| format!("{}-{it}", agency.to_lowercase()));
        for (name, role) in [(&chief, "supervisor"), (&boss, "admin")] {
            let new = json!({"name": name, "role": role, "password": PASSWORD, "agency": agency});
            app.admin.post("/accounts", &new).await.expect(201);
        }
        let stranger = app.stranger();
        [
            stranger.signed_in(desk).await,
            stranger.signed_in(&chief).await,
            stranger.signed_in(&boss).await,
        ]
    };
    tokio::join!(staff("Redwood", "desk1"), staff("Harbour", "desk2"))
}

#[tokio::test]
async fn a_mayday_escalates_within_its_agency_and_beyond_it_once_nobody_is_there() {
    let (app, mut peer) = TestApp::scripted("alerts.escalate_after_s = 3600").await;
    let (_, [harbour, harbour_chief, _]) = divide(&app).await;
    let token = app.installation.add_desk("desk3", "locate").await;
    app.admin.patch("/accounts/desk3", &json!({"agency": "redwood"})).await.expect(200);
    let colleague = Client::with_token(&app.serving.url, &token);
    colleague.await_registration("registered").await;
    let (near, _far) = (attend(&colleague).await, attend(&harbour).await);

    assert_eq!(peer.tell("desk1", &alert("engine7", RAISED)).await, 200);
    let mayday = first_alert(&colleague, Value::is_object).await;
    assert_eq!(json!([mayday["agency"], mayday["desks"]]), json!(["Redwood", ["desk1", "desk3"]]));
    let entry = format!("/directory/entries/{}", id("engine7"));
    harbour.get(&entry).await.expect(404);
    assert_eq!(harbour_chief.items("/alerts").await, [Value::Null; 0]);

    drop(near);
    let mayday = first_alert(&harbour, Value::is_object).await;
    assert_eq!(mayday["desks"], json!(["desk1", "desk3", "desk2"]));
    // The desk that has the mayday has its radio too, for as long as it lasts.
    assert_eq!(harbour.get(&entry).await.expect(200)["name"], "Engine 7");
    assert_eq!(peer.tell("desk1", &alert("engine7", CANCELLED)).await, 200);
    harbour.await_body("/board", |board| board["alerts"] == json!([])).await;
    harbour.get(&entry).await.expect(404);
}

#[tokio::test]
async fn an_alert_that_the_network_sends_to_another_agencys_desk_goes_to_its_own() {
    let (app, mut peer) = TestApp::scripted("alerts.escalate_after_s = 3600").await;
    let ([redwood, ..], [harbour, ..]) = divide(&app).await;
    let _consoles = (attend(&redwood).await, attend(&harbour).await);
    assert_eq!(peer.tell("desk2", &alert("engine7", RAISED)).await, 200);
    assert_eq!(first_alert(&redwood, Value::is_object).await["desks"], json!(["desk1"]));
    assert_eq!(harbour.get("/board").await.expect(200)["alerts"], json!([]));
}

#[tokio::test]
async fn mutual_aid_is_the_owners_to_give_is_audited_and_ends_by_itself() {
    let (app, _simulator) = TestApp::simulated("").await;
    let ([_, chief, _], [desk, borrower, boss]) = divide(&app).await;
    let entry = |name| format!("/directory/entries/{}", id(name));
    let share = async |client: &Client, name, ms: Option<i64>| {
        let until = ms.map(|ms| Timestamp(Timestamp::now().0 + ms));
        let sharing = json!({"agency": "Harbour", "until": until});
        client.put(&format!("{}/sharing", entry(name)), &sharing).await
    };
    let locate = json!({"kind": "locate", "remote_user": id("engine7")});
    desk.post("/requests", &locate).await.expect(403);
    assert_eq!(share(&chief, "engine7", Some(-1)).await.expect(422)["field"], "until");

    for name in ["engine7", "fire-ops"] {
        let shared = share(&chief, name, Some(3_600_000)).await.expect(200);
        assert_eq!(shared["shared_with"][0]["agency"], "Harbour");
    }
    assert_eq!(desk.send_and_wait(&locate).await["state"], "succeeded");
    let joining = json!({"user": id("desk2"), "group": id("fire-ops"), "affiliated": true});
    desk.post("/affiliations", &joining).await.expect(200);
    share(&borrower, "engine7", Some(7_200_000)).await.expect(403);
    boss.delete(&entry("engine7")).await.expect(403);

    let mut events = borrower.events("").await.unwrap();
    share(&chief, "engine7", None).await.expect(200);
    desk.post("/requests", &locate).await.expect(403);
    share(&chief, "fire-ops", Some(1500)).await.expect(200);
    let has_run_out = |page: &Value| page["items"][0]["who"].is_null();
    let log = chief.await_body("/audit?type=directory.updated", has_run_out).await;
    desk.get(&entry("fire-ops")).await.expect(404);
    let (ended, begun) = (&log["items"][0]["message"], &log["items"][4]);
    assert!(
        ended.as_str().unwrap().contains("Fire Ops")
            && ended.as_str().unwrap().ends_with("to none."),
        "{ended}"
    );
    assert_eq!(begun["who"], "redwood-chief");
    assert!(begun["message"].as_str().unwrap().contains("from none to Harbour until"), "{begun}");
    events
        .until(|it| it["type"] == "affiliation.changed" && it["data"]["affiliated"] == false)
        .await;
}
