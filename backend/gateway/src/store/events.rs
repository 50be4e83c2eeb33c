//! The `events` table: the one ordered log.

use serde::{Serialize, de::DeserializeOwned};
use serde_json::value::{RawValue, to_raw_value};
use shared::{AccountName, Event, EventType, McpttId, RequestId, Step, Timestamp};

use super::{
    Among, ROWS_PER_STATEMENT, Result, Store, Transaction,
    sql::{Row, query},
};

pub(crate) struct NewEvent<'a, D> {
    pub(crate) kind: EventType,
    pub(crate) at: Timestamp,
    /// The account that the event concerns.
    pub(crate) account: Option<&'a AccountName>,
    pub(crate) data: &'a D,
}

#[derive(Debug)]
pub(crate) struct LoggedEvent {
    pub(crate) event: Event<Box<RawValue>>,
    /// The event's type, or `None` if this version cannot read it: a later one may have written it.
    pub(crate) kind: Option<EventType>,
    pub(crate) account: Option<AccountName>,
    pub(crate) request: Option<RequestId>,
    /// The user on whose track a new event lies, which puts it outside the chain.
    pub(crate) track: Option<McpttId>,
}

impl Store {
    pub(crate) async fn last_seq(&self) -> Result<i64> {
        let last = query("SELECT coalesce(max(seq), 0) FROM events");
        last.one(&self.lookups, Row::first).await
    }

    /// Gives the time of the log's last event.
    pub(crate) async fn last_event_at(&self) -> Result<Option<Timestamp>> {
        let last = query("SELECT at FROM events ORDER BY seq DESC LIMIT 1");
        last.optional(&self.lookups, |row| row.first().map(Timestamp)).await
    }

    pub(crate) async fn events_after(&self, seq: i64, limit: u32) -> Result<Vec<LoggedEvent>> {
        query("SELECT * FROM events WHERE seq > $1 ORDER BY seq LIMIT $2")
            .bind(seq)
            .bind(limit)
            .all(&self.lookups, logged_event)
            .await
    }

    pub(crate) async fn timeline(&self, request: RequestId) -> Result<Vec<Step>> {
        query("SELECT step FROM events WHERE request_id = $1 AND step IS NOT NULL ORDER BY seq")
            .bind(request.to_string())
            .all(&self.readers, |row| row.json("step"))
            .await
    }

    /// Lists `seq` and `data` for one type of event that belongs to no request, newest first.
    pub(crate) async fn logged<D: DeserializeOwned + Send + Unpin>(
        &self,
        kind: EventType,
        among: &Among,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Vec<(i64, D)>> {
        query("SELECT seq, data FROM events WHERE step IS NULL AND type = ")
            .push_value(kind.as_str())
            .and("seq <", before)
            .and_among("account", among)
            .push(" ORDER BY seq DESC LIMIT ")
            .push_value(limit)
            .all(&self.readers, |row| Ok((row.get("seq")?, row.json("data")?)))
            .await
    }
}

impl Transaction {
    pub(crate) async fn log<D: Serialize>(&mut self, event: NewEvent<'_, D>) -> Result<()> {
        self.append(vec![event.about(None, None)?]).await
    }

    pub(super) async fn log_all(&mut self, mut events: Vec<LoggedEvent>) -> Result<()> {
        while !events.is_empty() {
            self.append(events.drain(..events.len().min(ROWS_PER_STATEMENT)).collect()).await?;
        }
        Ok(())
    }
}

impl LoggedEvent {
    pub(crate) fn is(&self, kind: EventType) -> bool {
        self.kind == Some(kind)
    }

    /// Reads the event's data, if it fits the type.
    pub(crate) fn data<T: DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_str(self.event.data.get()).ok()
    }
}

impl<'a, D: Serialize> NewEvent<'a, D> {
    /// Makes an event that happens now.
    pub(crate) fn new(kind: EventType, account: Option<&'a AccountName>, data: &'a D) -> Self {
        Self { kind, at: Timestamp::now(), account, data }
    }

    /// Makes the event ready to be appended, as one that happened earlier.
    pub(super) fn at(self, at: Timestamp) -> Result<LoggedEvent> {
        Self { at, ..self }.about(None, None)
    }

    /// Makes the event ready to be appended.
    pub(super) fn about(
        self,
        request: Option<RequestId>,
        step: Option<Step>,
    ) -> Result<LoggedEvent> {
        let Self { kind, at, account, data } = self;
        let data = to_raw_value(data).map_err(|error| sqlx::Error::Encode(error.into()))?;
        let event = Event { seq: 0, kind: kind.as_str().to_owned(), at, data, step };
        Ok(LoggedEvent { event, kind: Some(kind), account: account.cloned(), request, track: None })
    }
}

/// Reads any row of the log: one that cannot be understood must not stop its readers.
pub(super) fn logged_event(row: &Row) -> Result<LoggedEvent> {
    let (seq, at, word) = (row.get("seq")?, Timestamp(row.get("at")?), row.get::<String>("type")?);
    let understood = || -> Result<_> {
        let event =
            Event { seq, kind: word.clone(), at, data: row.json("data")?, step: row.json("step")? };
        let (account, request) = (row.parsed_if_any("account")?, row.parsed_if_any("request_id")?);
        Ok(LoggedEvent { event, kind: word.parse().ok(), account, request, track: None })
    };
    Ok(understood().unwrap_or_else(|_| {
        let event =
            Event { seq, kind: word.clone(), at, data: RawValue::NULL.to_owned(), step: None };
        LoggedEvent { event, kind: None, account: None, request: None, track: None }
    }))
}
