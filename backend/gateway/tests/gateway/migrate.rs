//! From SQLite to PostgreSQL, and back as a backup.

use crate::{support::*, upgrade::Fixture};

/// The history's index is made anew, and each database has its own migrations.
const COPIED_TABLES: &str = "SELECT name FROM sqlite_schema WHERE type = 'table'
    AND name NOT IN ('request_blocks', 'request_facets', '_sqlx_migrations') ORDER BY name";
/// Rows for the tables that are newer than the fixtures.
const LATER_ROWS: [&str; 12] = [
    "INSERT INTO timers VALUES ('t', 1, 'stopped', '{}')",
    "INSERT INTO patches VALUES ('p', 2, 'removed', '{}')",
    r#"INSERT INTO texts VALUES ('t', 1, 'desk1', 'sip:a@b', '{"id": "0193c0de-0000-7000-8000-000000000000", "revision": 1,
        "dispatcher": "desk1", "direction": "incoming", "from": {"id": "sip:a@b"}, "to": {"id": "sip:c@d"}, "to_group": true,
        "content": "text", "text": "Hi", "state": "read", "receipts": [], "created_at": "2026-01-01T00:00:00.000Z",
        "conversation_id": "0193c0de-0000-7000-8000-000000000001", "message_id": "0193c0de-0000-7000-8000-000000000002",
        "wants_read_receipt": false}')"#,
    "INSERT INTO transmissions VALUES ('t', 'sip:a@b', NULL, FALSE, FALSE, '{}')",
    "INSERT INTO hearings VALUES ('t', 'c', 'desk1', 20, NULL, NULL)",
    "INSERT INTO recordings VALUES ('t', 0, x'00ff')",
    "INSERT INTO desk_boards VALUES ('desk2', '{}')",
    "INSERT INTO removed_entries VALUES ('sip:a@b', NULL)",
    "INSERT INTO shifts VALUES ('s', 'desk1', 'desk2', 1, '{}')",
    "INSERT INTO incidents VALUES ('i', 2, '{}')",
    "INSERT INTO incident_radios VALUES ('sip:a@b', 'i', 1, 2)",
    "INSERT INTO desk_keys SELECT name, access_token FROM accounts WHERE name = 'desk1'",
];

#[tokio::test]
async fn an_installation_moves_whole_and_its_backup_is_a_whole_installation() {
    for fixture in Fixture::all() {
        let (old, network) = fixture.install().await;
        let proxy = format!("sip:{};transport=tcp", network.local_addr());
        let (new, copy) = (
            Installation::on(Engine::Postgres, &proxy, ""),
            Installation::on(Engine::Sqlite, &proxy, ""),
        );
        old.run("audit verify").await;
        for row in LATER_ROWS {
            Database::of(&old).await.run(row).await;
        }
        let migrate = format!("migrate --from {}", old.path("dispatch.db").display());
        new.run(&migrate).await;
        assert!(Installation::fail(new.command(&migrate)).await.contains("not empty"));
        new.run(&format!("backup {}", copy.path("dispatch.db").display())).await;

        let (mut before, mut after) = (Database::of(&old).await, Database::of(&copy).await);
        for table in before.texts(COPIED_TABLES).await {
            let rows = rows_of(&mut before, &table).await;
            assert!(!rows.is_empty(), "the fixture has nothing in {table}");
            assert_eq!(rows_of(&mut after, &table).await, rows, "{table}");
        }
        fixture.check(&new).await;
    }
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
