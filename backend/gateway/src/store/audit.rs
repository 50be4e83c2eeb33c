//! The event log, newest first and filtered, for people to read.

use shared::{AuditFilter, EventType};
use sqlx::{QueryBuilder, Row, sqlite::SqliteRow};

use super::{LoggedEvent, Result, Store, columns::one_of, events::logged_event};

impl Store {
    /// Entries of these types, each with its hash.
    pub(crate) async fn audit_entries(
        &self,
        kinds: &[EventType],
        filter: &AuditFilter,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Vec<(LoggedEvent, Vec<u8>)>> {
        let mut query = QueryBuilder::new("SELECT * FROM events WHERE ");
        one_of(&mut query, "type", kinds.iter().map(|kind| kind.as_str()));
        if !kinds.contains(&EventType::RequestUpdated) {
            // The steps of requests are nearly all of the log, and `events_by_type` skips them.
            query.push(" AND step IS NULL");
        }
        // JSON escapes the quotes in a text, so what users write can match neither pattern.
        query.push(r#" AND (type <> 'account.updated' OR data NOT LIKE '%"routine":true%')"#);
        if let Some(account) = &filter.account {
            let is_by = format!(r#"%"by":"{}"%"#, account.as_str().replace('_', "!_"));
            query.push(" AND (account = ").push_bind(account.as_str());
            query.push(" OR step IS NULL AND data LIKE ").push_bind(is_by).push(" ESCAPE '!')");
        }
        for (test, bound) in [
            ("at >=", filter.from.map(|time| time.0)),
            ("at <", filter.to.map(|time| time.0)),
            ("seq <", before),
        ] {
            if let Some(bound) = bound {
                query.push(format_args!(" AND {test} ")).push_bind(bound);
            }
        }
        query.push(" ORDER BY seq DESC LIMIT ").push_bind(limit);
        let with_hash = |row: SqliteRow| {
            let hash = row.try_get("hash")?;
            Ok((logged_event(row)?, hash))
        };
        query.build().try_map(with_hash).fetch_all(&self.readers).await
    }
}
