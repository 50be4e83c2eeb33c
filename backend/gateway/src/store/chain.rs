//! The event log as a hash chain. `docs/history.md` gives the formula, for independent verifiers.
//!
//! The positions of tracks lie between its entries. Each repeats the hash before it and adds nothing
//! to it, so it can be removed early.

use std::sync::Arc;

use ring::digest::{Context, SHA256};
use shared::{AccountName, EventType, Head, McpttId, Pruning};

use super::{
    LoggedEvent, Result, Store, Transaction,
    sql::{Executor, Row, query, to_json, values},
};

/// A row of `events`, without its `seq` and hash.
struct Entry<'a> {
    at: i64,
    kind: &'a str,
    account: Option<&'a str>,
    request: Option<&'a str>,
    data: &'a str,
    step: Option<&'a str>,
}

impl Store {
    /// The `seq` of the last event that retention has removed, or 0.
    pub(crate) async fn pruned_through(&self) -> Result<i64> {
        Ok(start(&self.lookups).await?.seq)
    }
}

impl Transaction {
    /// Appends events to the chain, and gives each its `seq`.
    pub(super) async fn append(&mut self, mut events: Vec<LoggedEvent>) -> Result<()> {
        let mut head = match self.head {
            Some(head) => head,
            None => {
                let last = query("SELECT seq, hash FROM events ORDER BY seq DESC LIMIT 1");
                let last = last.optional(&mut self.sql, head);
                last.await?.unwrap_or_default()
            }
        };
        let mut rows = Vec::new();
        for LoggedEvent { event, account, request, track, .. } in &mut events {
            let (at, kind, data) = (event.at.0, event.kind.as_str(), event.data.get());
            let (account, request) =
                (account.as_ref().map(AccountName::as_str), request.map(|id| id.to_string()));
            let step = event.step.as_ref().map(to_json).transpose()?;
            let entry = Entry {
                at,
                kind,
                account,
                request: request.as_deref(),
                data,
                step: step.as_deref(),
            };
            let (seq, track) = (head.seq + 1, track.as_ref().map(McpttId::identity));
            head = if track.is_some() { Head { seq, ..head } } else { entry.after(head, seq) };
            rows.push(values![
                head.seq,
                at,
                kind,
                account,
                request,
                data,
                step,
                &head.hash[..],
                track
            ]);
            event.seq = head.seq;
        }
        let add = query(
            "INSERT INTO events (seq, at, type, account, request_id, data, step, hash, track)",
        );
        add.push_rows(rows).execute(&mut self.sql).await?;
        self.head = Some(head);
        self.logged.extend(events.into_iter().map(Arc::new));
        Ok(())
    }
}

impl<'a> Entry<'a> {
    fn read(row: &'a Row) -> Result<Self> {
        Ok(Self {
            at: row.get("at")?,
            kind: row.get("type")?,
            account: row.get("account")?,
            request: row.get("request_id")?,
            data: row.get("data")?,
            step: row.get("step")?,
        })
    }

    fn after(&self, previous: Head, seq: i64) -> Head {
        let mut hasher = Context::new(&SHA256);
        hasher.update(&previous.hash);
        hasher.update(&seq.to_be_bytes());
        hasher.update(&self.at.to_be_bytes());
        for text in [Some(self.kind), self.account, self.request, Some(self.data), self.step] {
            // Each text is hashed with its length, so no part of it can pass for part of the next.
            hasher.update(&text.map_or(-1, |text| text.len() as i64).to_be_bytes());
            hasher.update(text.unwrap_or_default().as_bytes());
        }
        let mut hash = [0; 32];
        hash.copy_from_slice(hasher.finish().as_ref());
        Head { seq, hash }
    }
}

/// Reads a row's stored `seq` and hash. A hash of the wrong length matches nothing, but is no
/// error, so it stops no request.
pub(super) fn head(row: &Row) -> Result<Head> {
    let hash = row.get::<&[u8]>("hash")?.try_into().unwrap_or_default();
    Ok(Head { seq: row.get("seq")?, hash })
}

/// Whether the row is as it was when it was appended to `previous`.
pub(super) fn follows(row: &Row, previous: Head) -> bool {
    Entry::read(row)
        .is_ok_and(|entry| head(row).is_ok_and(|head| head == entry.after(previous, head.seq)))
}

/// Whether the row is a position of a track. No other type of entry can pass for one.
pub(super) fn is_outside(row: &Row) -> bool {
    row.get::<Option<&str>>("track").is_ok_and(|user| user.is_some())
        && row.get::<&str>("type").is_ok_and(|kind| kind == EventType::PositionReported.as_str())
}

/// Reads the head that the chain starts from: the last entry that was pruned, or else zeros.
pub(super) async fn start(sql: impl Into<Executor<'_>>) -> Result<Head> {
    let last =
        query("SELECT data FROM events WHERE step IS NULL AND type = $1 ORDER BY seq DESC LIMIT 1");
    // If the pruning entry cannot be read, the pruned entries count as missing.
    let read = |row: &Row| Ok(row.json::<Pruning>("data").ok());
    let pruning = last.bind(EventType::LogPruned.as_str()).optional(sql, read).await?.flatten();
    Ok(pruning.map(|pruning| pruning.through).unwrap_or_default())
}
