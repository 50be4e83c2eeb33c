//! The `requests` table: each request as it now stands. Its past is in the event log.

use std::time::Duration;

use mcptt::procedure::{LATE_OUTCOME_WINDOW, Record};
use shared::{
    AccountName, Commencement, EventType, Kind, McpttId, Priority, Request, RequestFilter,
    RequestId, State, Timestamp,
};
use sqlx::{QueryBuilder, Row, sqlite::SqliteRow};

use super::{
    RequestCursor, Result, Store, Transaction,
    chain::Entry,
    columns::{Columns, to_json},
};

/// Each statement is a trip to SQLite's thread, and each length of one is prepared and kept.
const ROWS_PER_STATEMENT: usize = 16;
/// No setting keeps a request open for longer.
const LONGEST_OPEN: Duration = Duration::from_secs(2 * 24 * 3600);
const CALL_AFTER_OUTCOME: Duration = Duration::from_secs(30);

impl Store {
    pub(crate) async fn request(&self, id: RequestId) -> Result<Option<Request>> {
        sqlx::query("SELECT * FROM requests WHERE id = $1")
            .bind(id.to_string())
            .try_map(|row| request(&row))
            .fetch_optional(&self.readers)
            .await
    }

    /// Newest first.
    pub(crate) async fn requests(
        &self,
        filter: &RequestFilter,
        before: Option<RequestCursor>,
        limit: u32,
    ) -> Result<Vec<(RequestCursor, Request)>> {
        let page = self.search(filter).await?.page(before, limit).await?;
        Ok(page.into_iter().map(|(place, found)| (place, found.request)).collect())
    }

    pub(crate) async fn request_with_key(
        &self,
        dispatcher: &AccountName,
        key: &str,
    ) -> Result<Option<Request>> {
        sqlx::query("SELECT * FROM requests WHERE dispatcher = $1 AND idempotency_key = $2")
            .bind(dispatcher.as_str())
            .bind(key)
            .try_map(|row| request(&row))
            .fetch_optional(&self.readers)
            .await
    }

    /// The newest request that a call between these parties can be the result of: one that is
    /// unsettled, or whose outcome has just overtaken the call.
    pub(crate) async fn request_expecting_call(
        &self,
        dispatcher: &AccountName,
        kind: Kind,
        remote_user: &McpttId,
        target: &McpttId,
    ) -> Result<Option<RequestId>> {
        let now = Timestamp::now();
        sqlx::query(
            "SELECT id FROM requests
             WHERE remote_user = $1 AND created_at > $2 AND dispatcher = $3 AND kind = $4
                 AND target = $5 AND (
                     state IN ('sending', 'accepted')
                     OR state = 'unknown' AND updated_at > $6
                     OR state = 'succeeded' AND updated_at > $7 AND call_id IS NULL)
             ORDER BY created_at DESC LIMIT 1",
        )
        .bind(remote_user.as_str())
        .bind(now.before(LONGEST_OPEN).0)
        .bind(dispatcher.as_str())
        .bind(kind.as_str())
        .bind(target.as_str())
        .bind(now.before(LATE_OUTCOME_WINDOW).0)
        .bind(now.before(CALL_AFTER_OUTCOME).0)
        .try_map(|row: SqliteRow| row.parsed("id"))
        .fetch_optional(&self.readers)
        .await
    }

    /// Those in flight, and those that became `unknown` since a time. Oldest first.
    pub(crate) async fn open_requests(&self, unknown_since: Timestamp) -> Result<Vec<Request>> {
        sqlx::query(
            "SELECT * FROM requests
             WHERE state IN ('checking', 'sending', 'accepted')
                 OR (state = 'unknown' AND updated_at >= $1)
             ORDER BY number",
        )
        .bind(unknown_since.0)
        .try_map(|row| request(&row))
        .fetch_all(&self.readers)
        .await
    }
}

impl Transaction {
    /// Stores each request and logs its step, in order.
    pub(crate) async fn record(&mut self, records: &[Record]) -> Result<()> {
        for records in records.chunks(ROWS_PER_STATEMENT) {
            self.save_requests(records).await?;
            let texts = records.iter().map(|Record { request, step }| {
                Ok((request.id.to_string(), to_json(request)?, to_json(step)?))
            });
            let texts = texts.collect::<Result<Vec<_>>>()?;
            let entries = records.iter().zip(&texts).map(|(record, (id, data, step))| Entry {
                at: record.step.at.0,
                kind: EventType::RequestUpdated.as_str(),
                account: Some(record.request.dispatcher.as_str()),
                request: Some(id),
                data,
                step: Some(step),
            });
            self.append(&entries.collect::<Vec<_>>()).await?;
        }
        Ok(())
    }

    async fn save_requests(&mut self, records: &[Record]) -> Result<()> {
        let causes = records.iter().map(|it| it.request.cause.as_ref().map(to_json).transpose());
        let rows = records.iter().zip(causes.collect::<Result<Vec<_>>>()?);
        let mut query = QueryBuilder::new(
            "INSERT INTO requests (id, dispatcher, created_at, kind, remote_user, remote_user_name,
                 target, target_name, notify, priority, commencement, urgency, verify_affiliation,
                 note, idempotency_key, updated_at, revision, state, cause, call_id, outcome_ms) ",
        );
        query.push_values(rows, |mut row, (Record { request, .. }, cause)| {
            let has_outcome = matches!(request.state, State::Succeeded | State::Failed);
            let outcome_ms = (request.updated_at.0 - request.created_at.0).max(0);
            row.push_bind(request.id.to_string())
                .push_bind(request.dispatcher.as_str())
                .push_bind(request.created_at.0)
                .push_bind(request.kind.as_str())
                .push_bind(request.remote_user.as_str())
                .push_bind(&request.remote_user_name)
                .push_bind(request.target.as_ref().map(McpttId::as_str))
                .push_bind(&request.target_name)
                .push_bind(request.notify)
                .push_bind(request.priority.as_ref().map(Priority::as_str))
                .push_bind(request.commencement.map(Commencement::as_str))
                .push_bind(request.urgency.map(|urgency| urgency.as_str()))
                .push_bind(request.verify_affiliation)
                .push_bind(&request.note)
                .push_bind(&request.idempotency_key)
                .push_bind(request.updated_at.0)
                .push_bind(request.revision)
                .push_bind(request.state.as_str())
                .push_bind(cause)
                .push_bind(request.call.map(|id| id.to_string()))
                .push_bind(has_outcome.then_some(outcome_ms));
        });
        query.push(
            " ON CONFLICT (id) DO UPDATE
              SET updated_at = excluded.updated_at, revision = excluded.revision,
                  state = excluded.state, cause = excluded.cause, call_id = excluded.call_id,
                  outcome_ms = coalesce(requests.outcome_ms, excluded.outcome_ms)",
        );
        query.build().execute(&mut *self.sql).await.map(drop)
    }
}

pub(super) fn request(row: &SqliteRow) -> Result<Request> {
    Ok(Request {
        id: row.parsed("id")?,
        dispatcher: row.parsed("dispatcher")?,
        created_at: Timestamp(row.try_get("created_at")?),
        updated_at: Timestamp(row.try_get("updated_at")?),
        revision: row.try_get("revision")?,
        kind: row.parsed("kind")?,
        remote_user: row.parsed("remote_user")?,
        remote_user_name: row.try_get("remote_user_name")?,
        target: row.parsed_if_any("target")?,
        target_name: row.try_get("target_name")?,
        notify: row.try_get("notify")?,
        priority: row.parsed_if_any("priority")?,
        commencement: row.parsed_if_any("commencement")?,
        urgency: row.parsed_if_any("urgency")?,
        verify_affiliation: row.try_get("verify_affiliation")?,
        note: row.try_get("note")?,
        state: row.parsed("state")?,
        cause: row.json("cause")?,
        call: row.parsed_if_any("call_id")?,
        idempotency_key: row.try_get("idempotency_key")?,
    })
}
