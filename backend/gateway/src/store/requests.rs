//! The `requests` table: each request as it now stands. Its past is in the event log.

use std::{fmt, num::ParseIntError, str::FromStr, time::Duration};

use mcptt::procedure::{LATE_OUTCOME_WINDOW, Record};
use shared::{
    AccountName, Commencement, EventType, Kind, McpttId, Priority, Request, RequestFilter,
    RequestId, State, Timestamp,
};
use sqlx::{QueryBuilder, Row, sqlite::SqliteRow};

use super::{
    NewEvent, Result, Store, Transaction,
    columns::{Columns, to_json},
};

/// No setting keeps a request open for longer.
const LONGEST_OPEN: Duration = Duration::from_secs(2 * 24 * 3600);
const CALL_AFTER_OUTCOME: Duration = Duration::from_secs(30);

/// A request's place in the history, which new requests do not move.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RequestCursor {
    created_at: i64,
    number: i64,
}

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
        let mut query = QueryBuilder::new("SELECT * FROM requests WHERE TRUE");
        for (column, wanted) in [
            ("state", filter.state.map(State::as_str)),
            ("kind", filter.kind.map(Kind::as_str)),
            ("remote_user", filter.remote_user.as_ref().map(McpttId::as_str)),
            ("target", filter.target.as_ref().map(McpttId::as_str)),
            ("dispatcher", filter.dispatcher.as_ref().map(AccountName::as_str)),
        ] {
            if let Some(wanted) = wanted {
                query.push(format_args!(" AND {column} = ")).push_bind(wanted);
            }
        }
        if let Some(from) = filter.from {
            query.push(" AND created_at >= ").push_bind(from.0);
        }
        if let Some(to) = filter.to {
            query.push(" AND created_at < ").push_bind(to.0);
        }
        if let Some(RequestCursor { created_at, number }) = before {
            query.push(" AND (created_at, number) < (").push_bind(created_at);
            query.push(", ").push_bind(number).push(")");
        }
        query.push(" ORDER BY created_at DESC, number DESC LIMIT ").push_bind(limit);

        let with_cursor = |row: SqliteRow| {
            let (created_at, number) = (row.try_get("created_at")?, row.try_get("number")?);
            Ok((RequestCursor { created_at, number }, request(&row)?))
        };
        query.build().try_map(with_cursor).fetch_all(&self.readers).await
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
    /// Stores the request and logs its step.
    pub(crate) async fn record(&mut self, Record { request, step }: &Record) -> Result<()> {
        sqlx::query(
            "INSERT INTO requests (id, dispatcher, created_at, kind, remote_user, remote_user_name,
                 target, target_name, notify, priority, commencement, verify_affiliation, note,
                 updated_at, revision, state, cause, call_id, idempotency_key, urgency)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17,
                 $18, $19, $20)
             ON CONFLICT (id) DO UPDATE
             SET updated_at = $14, revision = $15, state = $16, cause = $17, call_id = $18",
        )
        .bind(request.id.to_string())
        .bind(request.dispatcher.as_str())
        .bind(request.created_at.0)
        .bind(request.kind.as_str())
        .bind(request.remote_user.as_str())
        .bind(&request.remote_user_name)
        .bind(request.target.as_ref().map(McpttId::as_str))
        .bind(&request.target_name)
        .bind(request.notify)
        .bind(request.priority.as_ref().map(Priority::as_str))
        .bind(request.commencement.map(Commencement::as_str))
        .bind(request.verify_affiliation)
        .bind(&request.note)
        .bind(request.updated_at.0)
        .bind(request.revision)
        .bind(request.state.as_str())
        .bind(request.cause.as_ref().map(to_json).transpose()?)
        .bind(request.call.map(|id| id.to_string()))
        .bind(&request.idempotency_key)
        .bind(request.urgency.map(|urgency| urgency.as_str()))
        .execute(&mut *self.sql)
        .await?;

        self.log(NewEvent {
            kind: EventType::RequestUpdated,
            at: step.at,
            account: Some(&request.dispatcher),
            data: request,
            timeline: Some((request.id, step)),
        })
        .await
    }
}

impl fmt::Display for RequestCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.created_at, self.number)
    }
}

impl FromStr for RequestCursor {
    type Err = ParseIntError;

    fn from_str(text: &str) -> std::result::Result<Self, ParseIntError> {
        let (created_at, number) = text.split_once('_').unwrap_or_default();
        Ok(Self { created_at: created_at.parse()?, number: number.parse()? })
    }
}

fn request(row: &SqliteRow) -> Result<Request> {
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
