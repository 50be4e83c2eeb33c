//! The event log as a hash chain. `docs/history.md` gives the formula, for checkers of other makes.

use ring::digest::{Context, SHA256};
use shared::{EventType, Head, Pruning};
use sqlx::{QueryBuilder, Row, SqliteExecutor, sqlite::SqliteRow};

use super::{Result, Store, Transaction, columns::Columns};

/// A row of `events`, but for its place in the chain.
pub(super) struct Entry<'a> {
    pub(super) at: i64,
    pub(super) kind: &'a str,
    pub(super) account: Option<&'a str>,
    pub(super) request: Option<&'a str>,
    pub(super) data: &'a str,
    pub(super) step: Option<&'a str>,
}

impl Store {
    /// The `seq` of the last event that retention has removed, or 0.
    pub(crate) async fn pruned_through(&self) -> Result<i64> {
        Ok(start(&self.readers).await?.seq)
    }
}

impl Transaction {
    pub(super) async fn append(&mut self, entries: &[Entry<'_>]) -> Result<()> {
        let mut head = match self.head {
            Some(head) => head,
            None => {
                let last = sqlx::query("SELECT seq, hash FROM events ORDER BY seq DESC LIMIT 1");
                let last = last.try_map(|row| head(&row)).fetch_optional(&mut *self.sql);
                last.await?.unwrap_or_default()
            }
        };
        let mut query = QueryBuilder::new(
            "INSERT INTO events (seq, at, type, account, request_id, data, step, hash) ",
        );
        query.push_values(entries, |mut row, entry| {
            head = entry.after(head);
            row.push_bind(head.seq).push_bind(entry.at).push_bind(entry.kind);
            row.push_bind(entry.account).push_bind(entry.request);
            row.push_bind(entry.data).push_bind(entry.step).push_bind(&head.hash[..]);
        });
        query.build().execute(&mut *self.sql).await?;
        self.head = Some(head);
        Ok(())
    }
}

impl<'a> Entry<'a> {
    fn read(row: &'a SqliteRow) -> Result<Self> {
        Ok(Self {
            at: row.try_get("at")?,
            kind: row.try_get("type")?,
            account: row.try_get("account")?,
            request: row.try_get("request_id")?,
            data: row.try_get("data")?,
            step: row.try_get("step")?,
        })
    }

    fn after(&self, previous: Head) -> Head {
        let seq = previous.seq + 1;
        let mut hasher = Context::new(&SHA256);
        hasher.update(&previous.hash);
        hasher.update(&seq.to_be_bytes());
        hasher.update(&self.at.to_be_bytes());
        for text in [Some(self.kind), self.account, self.request, Some(self.data), self.step] {
            // With its length, no text can lend a part of itself to the next.
            hasher.update(&text.map_or(-1, |text| text.len() as i64).to_be_bytes());
            hasher.update(text.unwrap_or_default().as_bytes());
        }
        let mut hash = [0; 32];
        hash.copy_from_slice(hasher.finish().as_ref());
        Head { seq, hash }
    }
}

/// What the row says of itself. A hash of the wrong length matches nothing, and stops no request.
pub(super) fn head(row: &SqliteRow) -> Result<Head> {
    let hash = row.try_get::<&[u8], _>("hash")?.try_into().unwrap_or_default();
    Ok(Head { seq: row.try_get("seq")?, hash })
}

/// Whether the row is as it was when it was appended to `previous`.
pub(super) fn follows(row: &SqliteRow, previous: Head) -> bool {
    Entry::read(row).is_ok_and(|entry| head(row).is_ok_and(|head| head == entry.after(previous)))
}

/// What the first entry of the chain follows: the last that was pruned, or else zeros.
pub(super) async fn start(sql: impl SqliteExecutor<'_>) -> Result<Head> {
    let last = sqlx::query(
        "SELECT data FROM events WHERE step IS NULL AND type = $1 ORDER BY seq DESC LIMIT 1",
    );
    let last = last.bind(EventType::LogPruned.as_str()).fetch_optional(sql).await?;
    // Without an entry that can be read, what was pruned is simply missing.
    let pruning = last.and_then(|row| row.json::<Pruning>("data").ok());
    Ok(pruning.map(|pruning| pruning.through).unwrap_or_default())
}
