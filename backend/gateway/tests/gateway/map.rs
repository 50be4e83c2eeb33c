//! The streets under the map.

use axum::{Router, http::StatusCode, routing::get};
use serde_json::json;
use sqlx::{ConnectOptions, sqlite::SqliteConnectOptions};

use crate::support::*;

const PICTURE: &[u8] = b"\x89PNG streets";
const CREDIT: &str = r#"<a href="https://survey.example">&copy; County Survey</a>"#;

/// Writes a PMTiles file of version 3, uncompressed, whose one tile is 1/1/0. `kind` 2 is PNG.
fn pmtiles(kind: u8) -> Vec<u8> {
    // One entry: its place on the Hilbert curve, a run of one, its length, and its offset plus one.
    let directory = [1, 4, 1, PICTURE.len() as u8, 1];
    let metadata = json!({"attribution": CREDIT}).to_string();
    let (mut header, mut offset) = (b"PMTiles\x03".to_vec(), 127);
    for length in [directory.len(), metadata.len(), 0, PICTURE.len()] {
        header.extend([offset, length as u64].map(u64::to_le_bytes).concat());
        offset += length as u64;
    }
    header.extend([1_u64; 3].map(u64::to_le_bytes).concat());
    header.extend([1, 1, 1, kind, 1, 1]);
    header.resize(127, 0);
    [&header, &directory[..], metadata.as_bytes(), PICTURE].concat()
}

/// Writes an MBTiles file whose one tile is 1/1/0, which that format counts from the south.
async fn mbtiles(picture: &[u8]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("map");
    let mut file = SqliteConnectOptions::new()
        .filename(&path)
        .create_if_missing(true)
        .connect()
        .await
        .unwrap();
    let sql = "CREATE TABLE tiles AS SELECT 1 AS zoom_level, 1 AS tile_column, 1 AS tile_row, $1 AS tile_data;
               CREATE TABLE metadata AS SELECT 'attribution' AS name, $2 AS value";
    sqlx::query(sql).bind(picture).bind(CREDIT).execute(&mut file).await.unwrap();
    std::fs::read(path).unwrap()
}

async fn serves_the_one_tile(app: &TestApp) {
    let source = app.supervisor.get("/map").await.expect(200);
    assert_eq!(source, json!({"max_zoom": 1, "credit": "© County Survey"}));
    assert_eq!(app.desk1.file("/map/tiles/1/1/0").await, PICTURE);
    for absent in ["1/1/1", "1/2/0", "40/0/0", "1/-1/0"] {
        app.desk1.get(&format!("/map/tiles/{absent}")).await.expect(404);
    }
    app.admin.get("/map/tiles/1/1/0").await.expect(403);
}

#[tokio::test]
async fn a_file_of_either_format_is_served() {
    for file in [pmtiles(2), mbtiles(PICTURE).await] {
        let peer = Peer::start().await;
        let installation = Installation::new(&peer.uri(), "map.file = 'streets'");
        installation.write("streets", file);
        serves_the_one_tile(&TestApp::on(installation).await).await;
    }
}

#[tokio::test]
async fn a_tile_server_is_relayed_and_what_is_no_picture_is_not() {
    let tiles = Router::new()
        .route("/1/1/0.png", get(async || PICTURE))
        .route("/0/0/0.png", get(async || "<script>"))
        .route("/1/0/0.png", get(async || StatusCode::FORBIDDEN));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/{{z}}/{{x}}/{{y}}.png?key=secret", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, tiles).into_future());
    let (app, _peer) = TestApp::scripted(&format!(
        "map = {{url = '{url}', max_zoom = 1, credit = '© County Survey'}}"
    ))
    .await;
    serves_the_one_tile(&app).await;
    for (tile, words) in [("0/0/0", "are not PNG"), ("1/0/0", "answered 403")] {
        let detail =
            app.desk1.get(&format!("/map/tiles/{tile}")).await.expect(503)["detail"].to_string();
        assert!(detail.contains(words) && !detail.contains("secret"), "{detail}");
    }
}

#[tokio::test]
async fn streets_that_cannot_be_used_stop_the_start_and_the_error_says_why() {
    let peer = Peer::start().await;
    let url = "map.url = 'http://127.0.0.1/{z}/{x}/{y}'";
    for (settings, file, words) in [
        ("map.file = 'streets'", pmtiles(1), "are not PNG"),
        ("map.file = 'streets'", mbtiles(b"\x1f\x8b vectors").await, "are not PNG"),
        ("map.file = 'streets'", b"GIF89a".to_vec(), "neither PMTiles nor MBTiles"),
        ("map.file = 'other'", Vec::new(), "map.file: cannot use"),
        ("map.url = 'http://127.0.0.1/tiles'", Vec::new(), "with {z}, {x} and {y}"),
        (url, Vec::new(), "needs map.credit"),
    ] {
        let installation = Installation::new(&peer.uri(), settings);
        installation.write("streets", file);
        let error = Installation::fail(installation.command("serve")).await;
        assert!(error.contains(words), "{error}");
    }
}
