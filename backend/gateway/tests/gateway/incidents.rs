//! Incidents: their timelines, and their evidence.

use std::{fs, io::Cursor};

use serde_json::{Value, json};
use shared::Timestamp;
use zip::ZipArchive;

use crate::{batches, desks::first_alert, locating::report_from, support::*};

async fn open(client: &Client, new: &Value) -> String {
    format!(
        "/incidents/{}",
        client.post("/incidents", new).await.expect(201)["id"].as_str().unwrap()
    )
}

/// Lists the entries of a timeline that are of one of these types.
async fn entries(client: &Client, incident: &str, types: &str) -> Vec<Value> {
    let mut timeline = client.get(&format!("{incident}/timeline")).await.expect(200);
    assert_eq!(timeline["complete"], true);
    let mut entries: Vec<Value> = serde_json::from_value(timeline["entries"].take()).unwrap();
    entries.retain(|entry| types.split(' ').any(|kind| entry["type"] == kind));
    entries
}

#[tokio::test(flavor = "multi_thread")]
async fn a_timeline_merges_what_concerned_its_parties_and_is_the_same_when_made_afterwards() {
    let (app, simulator) = TestApp::simulated("").await;
    let mut console = Console::open(&app.desk1).await;
    let new = json!({"number": "F26-0412", "groups": [id("ems")], "radios": [id("medic1")]});
    let live = open(&app.desk1, &new).await;
    app.desk1.send_and_wait(&json!({"kind": "locate", "remote_user": id("medic1")})).await;
    app.desk1.send_and_wait(&group_call("patrol11", "police-north")).await;
    report_from(&app, &simulator, "patrol11", 48.2, 16.4).await;
    let heard = hear_medic(&app, &simulator, &mut [&mut console]).await;
    simulator.control().raise_alert(&id("medic1")).unwrap();
    first_alert(&app.desk1, Value::is_object).await;
    batches::start(&app.desk1, &json!({"users": [id("medic1")], "checklist": true})).await;
    app.desk1
        .post("/timers", &json!({"users": [id("medic1")], "interval_s": 600}))
        .await
        .expect(201);
    app.desk1.post(&format!("{live}/notes"), &json!({"text": "Second floor."})).await.expect(204);
    let closed = app.desk1.patch(&live, &json!({"open": false})).await.expect(200);
    app.desk1.send_and_wait(&group_call("medic2", "ems")).await;

    let gathered = "request call transmission alert roll-call timer";
    let all = entries(&app.desk1, &live, &format!("{gathered} note incident")).await;
    let mut types = Vec::from_iter(all.iter().map(|it| it["type"].as_str().unwrap()));
    types.dedup();
    assert_eq!(types.join(" "), format!("incident {gathered} note incident"), "{all:#?}");
    let talk = entries(&app.desk1, &live, "transmission").await;
    assert_eq!(talk[0]["transmission"]["id"], heard["id"]);
    assert_eq!(entries(&app.desk1, &live, "request").await.len(), 1);
    let positions = entries(&app.desk1, &live, "position").await;
    assert!(
        !positions.is_empty() && positions.iter().all(|it| it["sighting"]["user"] == id("medic1"))
    );

    let span = with(new, json!({"from": closed["from"], "to": closed["to"]}));
    let afterwards = open(&app.supervisor, &span).await;
    for types in [gathered, "position"] {
        assert_eq!(
            entries(&app.supervisor, &afterwards, types).await,
            entries(&app.desk1, &live, types).await
        );
    }
    // A colleague's history is not opened by making an incident of it.
    let prying = open(&app.desk2, &with(span, json!({"desks": ["desk1"]}))).await;
    assert_eq!(entries(&app.desk2, &prying, gathered).await, [Value::Null; 0]);
}

#[tokio::test]
async fn desks_that_share_an_incident_see_it_change_and_each_others_requests() {
    let (app, _simulator) = TestApp::simulated("").await;
    let mut events = app.desk2.events("").await.unwrap();
    let incident = open(&app.desk1, &json!({"number": "F26-1", "title": "Café fire"})).await;
    let call =
        with(group_call("engine7", "fire-ops"), json!({"incident": incident.rsplit('/').next()}));
    app.desk2.get(&incident).await.expect(404);
    assert_eq!(app.desk2.post("/requests", &call).await.expect(422)["field"], "incident");

    app.desk1.patch(&incident, &json!({"add_desks": ["desk2"]})).await.expect(200);
    assert_eq!(
        pick(&events.next("incident.updated").await["data"], "by message"),
        json!(["desk1", "Added desk2."])
    );
    let request = app.desk2.send_and_wait(&call).await;
    let listed = entries(&app.desk1, &incident, "request").await;
    assert_eq!(pick(&listed[0], "request desk"), json!([request["id"], "desk2"]));
    for (query, count) in [("q=cafe", 1), ("q=flood", 0), ("open=true", 1), ("open=false", 0)] {
        assert_eq!(app.desk2.items(&format!("/incidents?{query}")).await.len(), count, "{query}");
    }

    let twin = app.desk2.post("/incidents", &json!({"number": "F26-1"})).await.expect(409);
    assert_eq!(twin["code"], "incident_exists");
    let later = Timestamp(Timestamp::now().0 + 3_600_000);
    for (new, field) in [
        (json!({"title": " "}), "number"),
        (json!({"title": "a", "desks": ["admin"]}), "desks"),
        (json!({"title": "a", "from": later}), "from"),
        (json!({"title": "a", "to": Timestamp(0)}), "to"),
    ] {
        assert_eq!(app.desk1.post("/incidents", &new).await.expect(422)["field"], field);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn evidence_verifies_on_another_machine_and_a_changed_byte_is_caught() {
    let (app, simulator) = TestApp::simulated("recording.enabled = true").await;
    let incident = open(&app.desk1, &json!({"title": "<b>Fire</b>", "groups": [id("ems")]})).await;
    let heard = hear_medic(&app, &simulator, &mut [&mut Console::open(&app.desk1).await]).await;
    let bytes = app.supervisor.file(&format!("{incident}/evidence.zip")).await;
    assert_eq!(app.supervisor.items("/audit?type=export.started").await[0]["who"], "supervisor");

    let (key, elsewhere) =
        (app.installation.run("evidence key").await, Installation::on(Engine::Sqlite, "", ""));
    fs::remove_file(elsewhere.path("config.toml")).unwrap();
    let (zip, folder) = (elsewhere.write("evidence.zip", &bytes), elsewhere.path("unpacked"));
    ZipArchive::new(Cursor::new(&bytes)).unwrap().extract(&folder).unwrap();
    let sound = format!("audio/{}.wav", heard["id"].as_str().unwrap());
    assert_eq!(first_pitch(&samples_of(&fs::read(folder.join(&sound)).unwrap())), RADIO_HZ);
    let report = fs::read_to_string(folder.join("report.html")).unwrap();
    assert!(
        report.contains(&sound) && report.contains("&lt;b&gt;Fire") && !report.contains("<b>Fire"),
        "{report}"
    );
    let (of_zip, of_folder) =
        (format!("evidence verify {zip}"), format!("evidence verify {}", folder.display()));
    for verify in [&of_zip, &of_folder] {
        let verdict = elsewhere.run(&format!("{verify} --key {key}")).await;
        assert!(verdict.contains("is intact. Files checked: 4."), "{verdict}");
    }

    let failure = async |command: &str| Installation::fail(elsewhere.command(command)).await;
    assert!(failure(&format!("{of_zip} --key {}", "ab".repeat(32))).await.contains("another key"));
    // These bytes are in a file's time, in the sound, in the archive's directory and in its signature.
    for place in [10, 5000, bytes.len() - 200, bytes.len() - 1] {
        let mut changed = bytes.clone();
        changed[place] ^= 1;
        elsewhere.write("evidence.zip", changed);
        assert!(failure(&of_zip).await.contains("does not verify"), "{place}");
    }
    for name in [&sound, "timeline.csv", "manifest.json"] {
        let whole = fs::read(folder.join(name)).unwrap();
        fs::write(folder.join(name), [&[whole[0] ^ 1], &whole[1..]].concat()).unwrap();
        let error = failure(&of_folder).await;
        assert!(error.contains(name) && error.contains("has been changed"), "{error}");
        fs::write(folder.join(name), whole).unwrap();
    }
    fs::write(folder.join("extra.txt"), "").unwrap();
    assert!(failure(&of_folder).await.contains("is not in the manifest"));
}
