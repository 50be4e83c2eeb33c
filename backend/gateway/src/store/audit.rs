//! The event log, newest first and filtered, for people to read.

use shared::{AuditFilter, EventType};

use super::{Among, LoggedEvent, Result, Store, events::logged_event, sql::query};

impl Store {
    /// Lists the entries of these types, newest first, each with its hash. `among` leaves in the
    /// types whose account does not tell whose they are.
    pub(crate) async fn audit_entries(
        &self,
        kinds: &[EventType],
        filter: &AuditFilter,
        among: &Among,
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
            let name = account.as_str().replace('_', "!_");
            find = find.push(" AND (account = ").push_value(account.as_str());
            for field in ["by", "operator"] {
                let pattern = format!(r#"%"{field}":"{name}"%"#);
                find = find.push(" OR data LIKE ").push_value(pattern).push(" ESCAPE '!'");
            }
            find = find.push(")");
        }
        if among.is_some() {
            find = find
                .push(" AND (type IN ('alert.updated', 'incident.updated', 'directory.updated')");
            find = find.push(" OR TRUE").and_among("account", among).push(")");
        }
        find.and_mentions(filter.user.as_ref())
            .and("at >=", filter.from.map(|time| time.0))
            .and("at <", filter.to.map(|time| time.0))
            .and("seq <", before)
            .push(" ORDER BY seq DESC LIMIT ")
            .push_value(limit)
            .all(&self.readers, |row| Ok((logged_event(row)?, row.get("hash")?)))
            .await
    }
}
