//! The event log, newest first and filtered, for people to read.

use shared::{AuditFilter, EventType};

use super::{LoggedEvent, Result, Store, events::logged_event, sql::query};

impl Store {
    /// Lists the entries of these types, newest first, each with its hash.
    pub(crate) async fn audit_entries(
        &self,
        kinds: &[EventType],
        filter: &AuditFilter,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Vec<(LoggedEvent, Vec<u8>)>> {
        let mut find =
            query("SELECT * FROM events WHERE (track IS NULL OR type <> 'position.reported') AND ")
                .push_one_of("type", kinds.iter().map(|kind| kind.as_str()));
        if !kinds.contains(&EventType::RequestUpdated) {
            // The steps of requests are nearly all of the log, and `events_by_type` skips them.
            find = find.push(" AND step IS NULL");
        }
        // JSON escapes the quotes in a text, so what users write can match neither pattern.
        find = find.push(r#" AND (type <> 'account.updated' OR data NOT LIKE '%"routine":true%')"#);
        if let Some(account) = &filter.account {
            let is_by = format!(r#"%"by":"{}"%"#, account.as_str().replace('_', "!_"));
            find = find.push(" AND (account = ").push_value(account.as_str());
            find =
                find.push(" OR step IS NULL AND data LIKE ").push_value(is_by).push(" ESCAPE '!')");
        }
        find.and("at >=", filter.from.map(|time| time.0))
            .and("at <", filter.to.map(|time| time.0))
            .and("seq <", before)
            .push(" ORDER BY seq DESC LIMIT ")
            .push_value(limit)
            .all(&self.readers, |row| Ok((logged_event(row)?, row.get("hash")?)))
            .await
    }
}
