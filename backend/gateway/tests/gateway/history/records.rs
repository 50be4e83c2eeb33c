//! The overview of the workload, and the filters and exports of calls, alerts, roll calls and the audit log.

use std::collections::HashMap;

use serde_json::{Value, json};
use shared::Timestamp;
use simulator::CallType;

use crate::{batches, desks::first_alert, support::*};

/// Reads one column of an export.
async fn column(client: &Client, path: &str, name: &str) -> Vec<String> {
    let file = client.file(path).await;
    let text = file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&file);
    let rows = csv::Reader::from_reader(text).into_deserialize::<HashMap<String, String>>();
    rows.map(|row| row.unwrap()[name].clone()).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn each_history_is_filtered_by_radio_and_time_and_exports_the_same() {
    let (app, simulator) = TestApp::simulated("").await;
    app.desk1.post("/affiliations", &own_change(&id("ems"), true)).await.expect(200);
    let mut starts = Vec::new();
    for (count, radio) in (1..).zip(["medic1", "medic2"]) {
        starts.push(Timestamp::now());
        let has_it = |page: &Value| page["items"].as_array().unwrap().len() == count;
        let roll_call =
            batches::start(&app.desk1, &json!({"users": [id(radio)], "checklist": true})).await;
        batches::tell(&app.desk1, &roll_call, "stop", json!({})).await;
        simulator.control().call(&id(radio), &id("desk1"), CallType::Normal).unwrap();
        app.desk1.await_body("/calls?state=missed", has_it).await;
        simulator.control().raise_alert(&id(radio)).unwrap();
        app.desk1.await_body("/alerts", has_it).await;
        app.supervisor
            .await_body("/audit?type=alert.updated", |it| it.to_string().contains(radio))
            .await;
    }

    let filters = [
        (format!("user={}", id("medic1")), vec!["medic1"]),
        (format!("user={}", id("medic")), vec![]),
        (format!("from={}", starts[0]), vec!["medic2", "medic1"]),
        (format!("from={}", starts[1]), vec!["medic2"]),
        (format!("to={}", starts[1]), vec!["medic1"]),
        (format!("from={}&user={}", starts[1], id("medic1")), vec![]),
    ];
    for (filter, radios) in &filters {
        for (list, radio) in [("calls", "caller"), ("alerts", "user"), ("batches", "user")] {
            let export = format!("/exports/{list}.csv?{filter}");
            let expected = Vec::from_iter(radios.iter().map(|it| id(it)));
            assert_eq!(column(&app.supervisor, &export, radio).await, expected, "{export}");
            let listed = app.supervisor.items(&format!("/{list}?{filter}")).await;
            let listed = Vec::from_iter(listed.iter().map(|it| it["id"].as_str().unwrap()));
            assert_eq!(column(&app.supervisor, &export, "id").await, listed, "{export}");
            assert_eq!(column(&app.desk2, &export, "id").await, [""; 0], "{export}");
        }
        let export = format!("/exports/audit.csv?type=alert.updated&{filter}");
        let words =
            radios.iter().map(|it| format!("The emergency alert of {it}@mcx.example is active."));
        let mut messages = column(&app.supervisor, &export, "message").await;
        messages.retain(|it| !it.contains("still active"));
        assert_eq!(messages, Vec::from_iter(words), "{export}");
    }
    assert_eq!(column(&app.admin, "/exports/audit.csv?type=alert.updated", "seq").await, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_overview_counts_the_time_to_acknowledge_missed_calls_and_talk() {
    let (app, simulator) = TestApp::simulated("").await;
    simulator.control().call(&id("engine7"), &id("desk1"), CallType::Normal).unwrap();
    app.desk1.await_body("/calls?state=missed", |page| page["items"][0].is_object()).await;
    let heard = hear_medic(&app, &simulator, &mut [&mut Console::open(&app.desk1).await]).await;
    simulator.control().raise_alert(&id("medic1")).unwrap();
    let alert = first_alert(&app.desk1, Value::is_object).await;
    let path = format!("/alerts/{}/acknowledge", alert["id"].as_str().unwrap());
    app.desk1.post(&path, &json!({})).await.expect(204);
    let alert = first_alert(&app.desk1, Value::is_object).await;
    let ms = |field: &str| serde_json::from_value::<Timestamp>(alert[field].clone()).unwrap().0;
    simulator.control().raise_alert(&id("medic2")).unwrap();

    let load = app.supervisor.await_body("/overview", |it| it["alerts"] == 2).await;
    let counts = "alerts unacknowledged_alerts missed_calls transmissions talk_ms desk_talk_ms";
    assert_eq!(pick(&load, counts), json!([2, 1, 1, 1, heard["duration_ms"], 0]));
    assert_eq!(load["time_to_acknowledge"]["max_ms"], ms("acknowledged_at") - ms("raised_at"));
    for (client, query, expected) in [
        (&app.supervisor, format!("user={}", id("engine7")), [0, 0, 1, 0, 0, 0]),
        (&app.supervisor, "dispatcher=desk2".to_owned(), [0; 6]),
        (&app.supervisor, format!("to={}", Timestamp(0)), [0; 6]),
        (&app.desk2, String::new(), [0; 6]),
    ] {
        let load = client.get(&format!("/overview?{query}")).await.expect(200);
        assert_eq!(pick(&load, counts), json!(expected), "{query}");
    }
}
