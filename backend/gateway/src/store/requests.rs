//! The `requests` table: each request as it now stands. Its past is in the event log.

use std::collections::HashMap;

use mcptt::procedure::Record;
use shared::{
    AccountName, Commencement, EventType, McpttId, Priority, Request, RequestFilter, RequestId,
    State, Timestamp,
};

use super::{
    Among, NewEvent, ROWS_PER_STATEMENT, RequestCursor, Result, Store, Transaction,
    sql::{Row, query, to_json, values},
};

impl Store {
    pub(crate) async fn request(&self, id: RequestId) -> Result<Option<Request>> {
        query("SELECT * FROM requests WHERE id = $1")
            .bind(id.to_string())
            .optional(&self.lookups, request)
            .await
    }

    /// Lists the requests that match the filter, newest first.
    pub(crate) async fn requests(
        &self,
        filter: &RequestFilter,
        among: &Among,
        before: Option<RequestCursor>,
        limit: u32,
    ) -> Result<Vec<(RequestCursor, Request)>> {
        let page = self.search(filter, among).await?.page(before, limit).await?;
        Ok(page.into_iter().map(|(place, found)| (place, found.request)).collect())
    }

    pub(crate) async fn request_with_key(
        &self,
        dispatcher: &AccountName,
        key: &str,
    ) -> Result<Option<Request>> {
        query("SELECT * FROM requests WHERE dispatcher = $1 AND idempotency_key = $2")
            .bind(dispatcher.as_str())
            .bind(key)
            .optional(&self.lookups, request)
            .await
    }

    /// Lists the requests in flight and those that became `unknown` since a time, oldest first.
    pub(crate) async fn open_requests(&self, unknown_since: Timestamp) -> Result<Vec<Request>> {
        query(
            "SELECT * FROM requests
             WHERE state IN ('checking', 'sending', 'accepted')
                 OR (state = 'unknown' AND updated_at >= $1)
             ORDER BY number",
        )
        .bind(unknown_since.0)
        .all(&self.readers, request)
        .await
    }
}

impl Transaction {
    /// Stores each request and logs its step, in order.
    pub(crate) async fn record(&mut self, records: &[Record]) -> Result<()> {
        let (new, changed): (Vec<_>, Vec<_>) =
            records.iter().map(|record| &record.request).partition(|it| it.revision == 1);
        for requests in new.chunks(ROWS_PER_STATEMENT) {
            self.add_requests(requests).await?;
        }
        for requests in changed.chunks(ROWS_PER_STATEMENT) {
            self.update_requests(requests).await?;
        }
        for records in records.chunks(ROWS_PER_STATEMENT) {
            self.log_steps(records).await?;
        }
        Ok(())
    }

    pub(crate) async fn request(&mut self, id: RequestId) -> Result<Option<Request>> {
        let find = query("SELECT * FROM requests WHERE id = $1").bind(id.to_string());
        find.optional(&mut self.sql, request).await
    }

    /// Reads a request's stored revision, which is 0 if the request is not stored.
    pub(crate) async fn revision(&mut self, id: RequestId) -> Result<u32> {
        let find = query("SELECT revision FROM requests WHERE id = $1").bind(id.to_string());
        Ok(find.optional(&mut self.sql, |row| row.count("revision")).await?.unwrap_or(0))
    }

    async fn add_requests(&mut self, requests: &[&Request]) -> Result<()> {
        let rows = requests.iter().map(|request| {
            Ok(values![
                request.id.to_string(),
                request.dispatcher.as_str(),
                request.created_at.0,
                request.kind.as_str(),
                request.remote_user.as_str(),
                &request.remote_user_name,
                request.target.as_ref().map(McpttId::as_str),
                &request.target_name,
                request.notify,
                request.priority.as_ref().map(Priority::as_str),
                request.commencement.map(Commencement::as_str),
                request.urgency.map(|urgency| urgency.as_str()),
                request.verify_affiliation,
                &request.note,
                &request.idempotency_key,
                request.updated_at.0,
                request.revision,
                request.state.as_str(),
                request.cause.as_ref().map(to_json).transpose()?,
                request.operator().as_str(),
                request.incident.map(|id| id.to_string()),
                request.alias.as_ref().map(to_json).transpose()?,
            ])
        });
        let add = query(
            "INSERT INTO requests (id, dispatcher, created_at, kind, remote_user, remote_user_name,
                 target, target_name, notify, priority, commencement, urgency, verify_affiliation,
                 note, idempotency_key, updated_at, revision, state, cause, operator, incident, alias)",
        );
        add.push_rows(rows.collect::<Result<Vec<_>>>()?).execute(&mut self.sql).await.map(drop)
    }

    async fn update_requests(&mut self, revisions: &[&Request]) -> Result<()> {
        // A statement changes a row once: to its last revision, with the time of its first outcome.
        let mut requests = HashMap::<_, (_, Option<i64>)>::new();
        for &request in revisions {
            let has_outcome = matches!(request.state, State::Succeeded | State::Failed);
            let elapsed_ms = (request.updated_at.0 - request.created_at.0).max(0);
            let (last, outcome_ms) = requests.entry(request.id).or_insert((request, None));
            (*last, *outcome_ms) = (request, outcome_ms.or(has_outcome.then_some(elapsed_ms)));
        }
        let rows = requests.into_values().map(|(request, outcome_ms)| {
            Ok(values![
                request.id.to_string(),
                request.updated_at.0,
                request.revision,
                request.state.as_str(),
                request.cause.as_ref().map(to_json).transpose()?,
                request.call.map(|id| id.to_string()),
                outcome_ms,
            ])
        });
        query("WITH changed (id, updated_at, revision, state, cause, call_id, outcome_ms) AS (")
            .push_rows(rows.collect::<Result<Vec<_>>>()?)
            .push(
                ") UPDATE requests
                 SET updated_at = changed.updated_at, revision = changed.revision,
                     state = changed.state, cause = changed.cause, call_id = changed.call_id,
                     outcome_ms = coalesce(requests.outcome_ms, changed.outcome_ms)
                 FROM changed WHERE requests.id = changed.id",
            )
            .execute(&mut self.sql)
            .await
            .map(drop)
    }

    async fn log_steps(&mut self, records: &[Record]) -> Result<()> {
        let events = records.iter().map(|Record { request, step }| {
            let event =
                NewEvent::new(EventType::RequestUpdated, Some(&request.dispatcher), request);
            NewEvent { at: step.at, ..event }.about(Some(request.id), Some(step.clone()))
        });
        self.append(events.collect::<Result<_>>()?).await
    }
}

pub(super) fn request(row: &Row) -> Result<Request> {
    Ok(Request {
        id: row.parsed("id")?,
        dispatcher: row.parsed("dispatcher")?,
        operator: row.parsed_if_any("operator")?.or(Some(row.parsed("dispatcher")?)),
        incident: row.parsed_if_any("incident")?,
        created_at: Timestamp(row.get("created_at")?),
        updated_at: Timestamp(row.get("updated_at")?),
        revision: row.count("revision")?,
        kind: row.parsed("kind")?,
        remote_user: row.parsed("remote_user")?,
        remote_user_name: row.get("remote_user_name")?,
        alias: row.json("alias")?,
        target: row.parsed_if_any("target")?,
        target_name: row.get("target_name")?,
        notify: row.get("notify")?,
        priority: row.parsed_if_any("priority")?,
        commencement: row.parsed_if_any("commencement")?,
        urgency: row.parsed_if_any("urgency")?,
        verify_affiliation: row.get("verify_affiliation")?,
        note: row.get("note")?,
        state: row.parsed("state")?,
        cause: row.json("cause")?,
        call: row.parsed_if_any("call_id")?,
        idempotency_key: row.get("idempotency_key")?,
    })
}
