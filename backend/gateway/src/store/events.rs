//! The `events` table: the one ordered log.

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};
use shared::{AccountName, Event, EventType, RequestId, Step, Timestamp};

use super::{
    Result, Store, Transaction,
    sql::{Row, query},
};

pub(crate) struct NewEvent<'a, D> {
    pub(crate) kind: EventType,
    pub(crate) at: Timestamp,
    /// The account that it concerns.
    pub(crate) account: Option<&'a AccountName>,
    pub(crate) data: &'a D,
}

#[derive(Debug)]
pub(crate) struct LoggedEvent {
    pub(crate) event: Event<Box<RawValue>>,
    pub(crate) kind: EventType,
    pub(crate) account: Option<AccountName>,
    pub(crate) request: Option<RequestId>,
}

impl Store {
    pub(crate) async fn last_seq(&self) -> Result<i64> {
        let last = query("SELECT coalesce(max(seq), 0) FROM events");
        last.one(&self.readers, Row::first).await
    }

    pub(crate) async fn events_after(&self, seq: i64, limit: u32) -> Result<Vec<LoggedEvent>> {
        query("SELECT * FROM events WHERE seq > $1 ORDER BY seq LIMIT $2")
            .bind(seq)
            .bind(limit)
            .all(&self.readers, logged_event)
            .await
    }

    pub(crate) async fn timeline(&self, request: RequestId) -> Result<Vec<Step>> {
        query("SELECT step FROM events WHERE request_id = $1 AND step IS NOT NULL ORDER BY seq")
            .bind(request.to_string())
            .all(&self.readers, |row| row.json("step"))
            .await
    }

    /// The `seq` and `data` of the events of one type that belongs to no request, newest first.
    pub(crate) async fn logged<D: serde::de::DeserializeOwned + Send + Unpin>(
        &self,
        kind: EventType,
        dispatcher: Option<&AccountName>,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Vec<(i64, D)>> {
        query(
            "SELECT seq, data FROM events
             WHERE step IS NULL AND type = $1 AND seq < $2 AND ($3 IS NULL OR account = $3)
             ORDER BY seq DESC LIMIT $4",
        )
        .bind(kind.as_str())
        .bind(before.unwrap_or(i64::MAX))
        .bind(dispatcher.map(AccountName::as_str))
        .bind(limit)
        .all(&self.readers, |row| Ok((row.get("seq")?, row.json("data")?)))
        .await
    }
}

impl Transaction {
    pub(crate) async fn log<D: Serialize>(&mut self, event: NewEvent<'_, D>) -> Result<()> {
        self.append(vec![event.about(None, None)?]).await
    }
}

impl<'a, D: Serialize> NewEvent<'a, D> {
    /// One that happens now.
    pub(crate) fn new(kind: EventType, account: Option<&'a AccountName>, data: &'a D) -> Self {
        Self { kind, at: Timestamp::now(), account, data }
    }

    /// Ready to be appended.
    pub(super) fn about(
        self,
        request: Option<RequestId>,
        step: Option<Step>,
    ) -> Result<LoggedEvent> {
        let Self { kind, at, account, data } = self;
        let data = to_raw_value(data).map_err(|error| sqlx::Error::Encode(error.into()))?;
        let event = Event { seq: 0, kind: kind.as_str().to_owned(), at, data, step };
        Ok(LoggedEvent { event, kind, account: account.cloned(), request })
    }
}

pub(super) fn logged_event(row: &Row) -> Result<LoggedEvent> {
    Ok(LoggedEvent {
        event: Event {
            seq: row.get("seq")?,
            kind: row.get("type")?,
            at: Timestamp(row.get("at")?),
            data: row.json("data")?,
            step: row.json("step")?,
        },
        kind: row.parsed("type")?,
        account: row.parsed_if_any("account")?,
        request: row.parsed_if_any("request_id")?,
    })
}
