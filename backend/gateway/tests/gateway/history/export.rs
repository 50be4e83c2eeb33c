//! The history as a file.

use serde_json::{Value, json};

use super::download;
use crate::support::*;

#[tokio::test]
async fn a_csv_keeps_accents_and_has_no_formula() {
    let (app, _peer) = TestApp::scripted("").await;
    let notes = [
        ("Fumée, \"épaisse\"", "Fumée, \"épaisse\""),
        ("=1+1", "'=1+1"),
        ("\t@SUM(A1);-2\n+3", "\t'@SUM(A1);'-2\n'+3"),
    ];
    for (user, (note, _)) in ["a", "b", "c"].into_iter().zip(notes) {
        app.desk1.send(&with(group_call(user, "fire-ops"), json!({"note": note}))).await;
    }
    app.desk2.send(&group_call("d", "fire-ops")).await;

    let file = download(&app, "desk1", "/exports/requests.csv?kind=group").await.unwrap();
    let mut reader = csv::Reader::from_reader(file.strip_prefix("\u{FEFF}".as_bytes()).unwrap());
    let column = reader.headers().unwrap().iter().position(|name| name == "note").unwrap();
    let mut cells: Vec<_> = reader.records().map(|row| row.unwrap()[column].to_owned()).collect();
    cells.reverse();
    assert_eq!(cells, notes.map(|(_, cell)| cell));

    let others = download(&app, "desk1", "/exports/requests.jsonl?dispatcher=desk2").await;
    assert_eq!(others.unwrap(), b"");
    app.admin.get("/exports/requests.csv").await.expect(403);
    let logged = app.supervisor.items("/audit?type=export.started").await;
    assert_eq!(logged[1]["message"], "Exported requests.csv, filtered by kind=group.");
}

#[tokio::test]
async fn a_long_export_is_whole_or_visibly_cut_short() {
    let (app, _peer) = TestApp::scripted("").await;
    let mut database = Database::of(&app.installation).await;
    database.add_requests(2000).await;

    let file = download(&app, "supervisor", "/exports/requests.jsonl?limit=1").await.unwrap();
    let lines = serde_json::Deserializer::from_slice(&file).into_iter::<Value>();
    let numbers: Vec<_> = lines.map(|line| line.unwrap()["revision"].as_i64().unwrap()).collect();
    let expected = "SELECT revision FROM requests ORDER BY created_at DESC, number DESC";
    assert_eq!(numbers, database.numbers(expected).await);
    let file = download(&app, "supervisor", "/exports/requests.csv").await.unwrap();
    assert_eq!(csv::Reader::from_reader(&file[..]).records().count(), 2000);

    database.run("UPDATE requests SET id = 'damaged' WHERE number = 1").await;
    download(&app, "supervisor", "/exports/requests.csv").await.map(|file| file.len()).unwrap_err();
}
