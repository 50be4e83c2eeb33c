//! An installation's database, as someone with direct access would use it.

use ring::digest::{Context, SHA256};
use sqlx::{
    AssertSqlSafe, Connection, PgConnection, Row, SqliteConnection, sqlite::SqliteConnectOptions,
};

use super::{Installation, PATIENCE};

pub(crate) enum Database {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
}

/// The same expression for either kind of connection.
macro_rules! either {
    ($database:expr, |$connection:ident| $work:expr) => {
        match $database {
            Database::Sqlite($connection) => $work,
            Database::Postgres($connection) => $work,
        }
    };
}

impl Database {
    pub(crate) async fn of(installation: &Installation) -> Self {
        match &installation.schema {
            Some(schema) => Self::Postgres(PgConnection::connect(&schema.url()).await.unwrap()),
            None => {
                let file = SqliteConnectOptions::new().filename(installation.path("dispatch.db"));
                let file = file.busy_timeout(PATIENCE);
                Self::Sqlite(SqliteConnection::connect_with(&file).await.unwrap())
            }
        }
    }

    /// The one of two texts that this database understands.
    pub(crate) fn dialect<'a>(&self, sqlite: &'a str, postgres: &'a str) -> &'a str {
        if matches!(self, Self::Sqlite(_)) { sqlite } else { postgres }
    }

    pub(crate) async fn run(&mut self, sql: &str) {
        either!(self, |it| drop(sqlx::raw_sql(AssertSqlSafe(sql)).execute(it).await.unwrap()));
    }

    pub(crate) async fn numbers(&mut self, sql: &str) -> Vec<i64> {
        either!(self, |it| sqlx::query_scalar(AssertSqlSafe(sql)).fetch_all(it).await.unwrap())
    }

    pub(crate) async fn texts(&mut self, sql: &str) -> Vec<String> {
        either!(self, |it| sqlx::query_scalar(AssertSqlSafe(sql)).fetch_all(it).await.unwrap())
    }

    pub(crate) async fn count(&mut self, rows: &str) -> i64 {
        self.numbers(&format!("SELECT count(*) FROM {rows}")).await[0]
    }

    /// Holds the write lock until a `ROLLBACK`.
    pub(crate) async fn lock(&mut self) {
        self.run(self.dialect("BEGIN IMMEDIATE", "BEGIN; SELECT FROM leader FOR UPDATE")).await;
    }

    /// Appends an event as another process would, with a hash that does not verify.
    pub(crate) async fn add_event(&mut self, kind: &str, account: &str, data: &str) {
        self.run(&format!(
            "INSERT INTO events (seq, at, type, account, data, hash)
             SELECT seq + 1, at, '{kind}', '{account}', '{data}', hash FROM events ORDER BY seq DESC LIMIT 1"
        ))
        .await;
    }

    /// Request `n` has the revision `n`. Their times are out of order, and some are the same.
    pub(crate) async fn add_requests(&mut self, count: u32) {
        self.run(&format!(
            r#"WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count})
            INSERT INTO requests (id, dispatcher, created_at, updated_at, revision, kind, remote_user,
                target, notify, verify_affiliation, note, state, cause, outcome_ms)
            SELECT '00000000-0000-7000-8000-' || substr('' || (1000000000000 + n), 2), 'desk' || (n % 2 + 1),
                1700000000000 + (n / 2 - n % 7 * 90) * 60000, 0, n,
                CASE n % 3 WHEN 0 THEN 'private' ELSE 'group' END,
                'sip:unit' || (n % 101) || '@mcx.example', 'sip:team' || (n % 5) || '@mcx.example',
                n % 11 > 0, FALSE, CASE n % 13 WHEN 0 THEN 'Fumée à l''étage ' || n END,
                CASE n % 17 WHEN 0 THEN 'failed' WHEN 1 THEN 'refused' ELSE 'succeeded' END,
                CASE WHEN n % 17 < 2 THEN '{{"code":"cause' || (n % 3) || '","message":"Why."}}' END,
                CASE WHEN n % 17 <> 1 THEN n * n % 70000 END
            FROM numbers"#
        ))
        .await;
    }

    /// Gives every entry the hash that `docs/history.md` describes.
    pub(crate) async fn rewrite_chain(&mut self) {
        let mut hash = vec![0; 32];
        either!(self, |it| {
            let mut it = it.begin().await.unwrap();
            let rows = sqlx::query("SELECT * FROM events WHERE track IS NULL ORDER BY seq")
                .fetch_all(&mut *it)
                .await;
            for row in rows.unwrap() {
                let mut hasher = Context::new(&SHA256);
                hasher.update(&hash);
                for column in ["seq", "at"] {
                    hasher.update(&row.get::<i64, _>(column).to_be_bytes());
                }
                for column in ["type", "account", "request_id", "data", "step"] {
                    let text: Option<&str> = row.get(column);
                    hasher.update(&text.map_or([0xff; 8], |it| (it.len() as u64).to_be_bytes()));
                    hasher.update(text.unwrap_or_default().as_bytes());
                }
                hash = hasher.finish().as_ref().to_vec();
                let update = sqlx::query("UPDATE events SET hash = $1 WHERE seq = $2").bind(&hash);
                update.bind(row.get::<i64, _>("seq")).execute(&mut *it).await.unwrap();
            }
            it.commit().await.unwrap();
        });
    }
}
