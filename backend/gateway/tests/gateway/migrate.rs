//! From SQLite to PostgreSQL, and back as a backup.

use std::collections::BTreeMap;

use crate::{support::*, upgrade::Fixture};

/// The history's index is made anew, and each database has its own migrations.
const COPIED_TABLES: &str = "SELECT name FROM sqlite_schema WHERE type = 'table'
    AND name NOT IN ('request_blocks', 'request_facets', '_sqlx_migrations') ORDER BY name";
/// Rows for the tables in which no fixture has any.
const OTHER_ROWS: [&str; 2] = [
    r#"INSERT INTO dialogs VALUES ('0193c0de-0000-7000-8000-000000000000', '{"desk": "gone", "goodbye": {
        "local_uri": "sip:c@d", "key": {"call_id": "1", "local_tag": "2"},
        "dialog": {"route_set": [], "remote_uri": "sip:a@b", "remote_target": "sip:a@b"}}}')"#,
    "INSERT INTO removed_entries VALUES ('sip:a@b', NULL)",
];

#[tokio::test]
async fn an_installation_moves_whole_and_its_backup_is_a_whole_installation() {
    let mut rows_moved = BTreeMap::<String, usize>::new();
    for fixture in Fixture::all() {
        let (old, network) = fixture.install(Engine::Sqlite).await;
        let proxy = format!("sip:{};transport=tcp", network.local_addr());
        let (new, copy) = (
            Installation::on(Engine::Postgres, &proxy, ""),
            Installation::on(Engine::Sqlite, &proxy, ""),
        );
        old.run("audit verify").await;
        for row in OTHER_ROWS {
            Database::of(&old).await.run(row).await;
        }
        let migrate = format!("migrate --from {}", old.path("dispatch.db").display());
        new.run(&migrate).await;
        assert!(Installation::fail(new.command(&migrate)).await.contains("not empty"));
        new.run(&format!("backup {}", copy.path("dispatch.db").display())).await;

        let (mut before, mut after) = (Database::of(&old).await, Database::of(&copy).await);
        for table in before.texts(COPIED_TABLES).await {
            let rows = rows_of(&mut before, &table).await;
            assert_eq!(rows_of(&mut after, &table).await, rows, "{table}");
            *rows_moved.entry(table).or_default() += rows.len();
        }
        fixture.check(&new).await;
    }
    assert!(rows_moved.values().all(|rows| *rows > 0), "a table is untried: {rows_moved:?}");
}

#[tokio::test]
async fn a_move_that_cannot_be_whole_is_refused() {
    let peer = Peer::start().await;
    let (old, new) = (
        Installation::on(Engine::Sqlite, &peer.uri(), ""),
        Installation::on(Engine::Postgres, &peer.uri(), ""),
    );
    let migrate = format!("migrate --from {}", old.path("dispatch.db").display());
    let failure = async |installation: &Installation| {
        Installation::fail(installation.command(&migrate)).await
    };
    assert!(failure(&new).await.contains("there is no database"));
    old.add_desk("desk1", "silent").await;
    assert!(failure(&old).await.contains("postgres://"));

    let mut serving = old.serve().await;
    assert!(failure(&new).await.contains("stop the gateway first"));
    serving.stop().await;
    new.write("dispatch.key", "ab".repeat(32));
    assert!(failure(&new).await.contains("is the wrong one"));
    assert_eq!(Database::of(&new).await.count("accounts").await, 0);
}

/// Every value of every column, as SQL.
async fn rows_of(sqlite: &mut Database, table: &str) -> Vec<String> {
    let columns = format!("SELECT 'quote(' || name || ')' FROM pragma_table_info('{table}')");
    let row = sqlite.texts(&columns).await.join(" || ',' || ");
    sqlite.texts(&format!("SELECT {row} FROM {table} ORDER BY 1")).await
}
