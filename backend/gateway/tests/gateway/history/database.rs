//! The gateway's database, as someone with access to its file would use it.

use ring::digest::{Context, SHA256};
use sqlx::{AssertSqlSafe, Connection, Row, SqliteConnection, sqlite::SqliteConnectOptions};

use crate::support::*;

pub(super) struct Database(SqliteConnection);

impl Database {
    pub(super) async fn of(app: &TestApp) -> Self {
        let options = SqliteConnectOptions::new().filename(app.installation.path("dispatch.db"));
        Self(SqliteConnection::connect_with(&options.busy_timeout(PATIENCE)).await.unwrap())
    }

    pub(super) async fn run(&mut self, sql: &str) {
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut self.0).await.unwrap();
    }

    pub(super) async fn numbers(&mut self, sql: &str) -> Vec<i64> {
        sqlx::query_scalar(AssertSqlSafe(sql)).fetch_all(&mut self.0).await.unwrap()
    }

    pub(super) async fn count(&mut self, rows: &str) -> i64 {
        self.numbers(&format!("SELECT count(*) FROM {rows}")).await[0]
    }

    /// Request `n` has the revision `n`. Their times are out of order, and some are the same.
    pub(super) async fn add_requests(&mut self, count: u32) {
        self.run(&format!(
            r#"WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers LIMIT {count})
            INSERT INTO requests (id, dispatcher, created_at, updated_at, revision, kind, remote_user,
                target, notify, verify_affiliation, note, state, cause, outcome_ms)
            SELECT printf('00000000-0000-7000-8000-%012d', n), 'desk' || (n % 2 + 1),
                1700000000000 + (n / 2 - n % 7 * 90) * 60000, 0, n, iif(n % 3, 'group', 'private'),
                'sip:unit' || (n % 101) || '@mcx.example', 'sip:team' || (n % 5) || '@mcx.example',
                n % 11 > 0, 0, iif(n % 13, NULL, 'Fumée à l''étage ' || n),
                CASE n % 17 WHEN 0 THEN 'failed' WHEN 1 THEN 'refused' ELSE 'succeeded' END,
                iif(n % 17 > 1, NULL, '{{"code":"cause' || (n % 3) || '","message":"Why."}}'),
                iif(n % 17 = 1, NULL, n * n % 70000)
            FROM numbers"#
        ))
        .await;
    }

    /// Gives every entry the hash that `docs/history.md` describes.
    pub(super) async fn rewrite_chain(&mut self) {
        let rows = sqlx::query("SELECT * FROM events ORDER BY seq").fetch_all(&mut self.0).await;
        let mut hash = vec![0; 32];
        for row in rows.unwrap() {
            let mut hasher = Context::new(&SHA256);
            hasher.update(&hash);
            for column in ["seq", "at"] {
                hasher.update(&row.get::<i64, _>(column).to_be_bytes());
            }
            for column in ["type", "account", "request_id", "data", "step"] {
                let text: Option<&str> = row.get(column);
                hasher.update(&text.map_or([0xff; 8], |text| (text.len() as u64).to_be_bytes()));
                hasher.update(text.unwrap_or_default().as_bytes());
            }
            hash = hasher.finish().as_ref().to_vec();
            let update = sqlx::query("UPDATE events SET hash = $1 WHERE seq = $2").bind(&hash);
            update.bind(row.get::<i64, _>("seq")).execute(&mut self.0).await.unwrap();
        }
    }
}
