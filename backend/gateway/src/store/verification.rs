//! Checks the chain, and that the requests and the recordings are what the chain says.

use shared::{AuditFault, EventType, Head, Request, Reviewable, Verification};

use super::{
    Result, Store, chain, recordings,
    reviews::reviewable,
    sql::{Row, Session, query},
};

/// Selects each request, with its last entry and the entry of its review, as [`agrees`] takes them.
macro_rules! requests_with_entries {
    ($rest:literal) => {
        concat!(
            "SELECT requests.*, last.seq AS entry_seq, last.type AS entry_type,
                 last.data AS entry_data,
                 (SELECT data FROM events WHERE request_id = requests.id
                     AND type = 'request.reviewed' ORDER BY seq LIMIT 1) AS entry_of_review
             FROM requests LEFT JOIN events AS last
                 ON last.seq = (SELECT max(seq) FROM events WHERE request_id = requests.id) ",
            $rest
        )
    };
}
pub(super) use requests_with_entries;

impl Store {
    /// Verifies the log. It reads one snapshot, so the gateway may write and prune meanwhile.
    pub(crate) async fn verify(&self, noted: Option<Head>) -> Result<Verification> {
        let mut snapshot = self.readers.snapshot().await?;
        let start = chain::start(&mut snapshot).await?;
        let (mut head, mut entries) = (start, 0);
        let mut fault = walk(&mut snapshot, &mut head, &mut entries, noted).await?;
        if fault.is_none() {
            fault = noted.and_then(|noted| out_of_reach(noted, start, head));
        }
        if fault.is_none() {
            fault = compare_requests(&mut snapshot, start).await?;
        }
        if fault.is_none() {
            fault = recordings::compare(&mut snapshot, start).await?;
        }
        let pruned_through = Some(start.seq).filter(|seq| *seq > 0);
        Ok(Verification { fault, entries, head, pruned_through })
    }
}

/// Whether a row of [`requests_with_entries`] is what the log last said of it.
pub(super) fn agrees(row: &Row) -> bool {
    let compare = || -> Result<bool> {
        let request = match row.parsed("entry_type")? {
            EventType::RequestUpdated => row.json::<Request>("entry_data")?,
            _ => row.json::<Reviewable>("entry_data")?.request,
        };
        let review = row.json::<Option<Reviewable>>("entry_of_review")?.and_then(|it| it.review);
        let request = Request { operator: Some(request.operator().clone()), ..request };
        Ok(reviewable(row)? == Reviewable { request, review })
    };
    compare().unwrap_or(false)
}

/// Moves `head` on, and counts the entries, for as long as the chain holds.
async fn walk(
    sql: &mut Session,
    head: &mut Head,
    entries: &mut u64,
    noted: Option<Head>,
) -> Result<Option<AuditFault>> {
    let rows = query("SELECT * FROM events WHERE seq > $1 ORDER BY seq");
    let mut rows = rows.bind(head.seq).rows(sql);
    let (mut unchecked, mut last_seen) = (noted.filter(|it| it.seq >= head.seq), head.seq);
    loop {
        if let Some(Head { seq, .. }) =
            unchecked.take_if(|it| it.seq <= head.seq).filter(|it| it != head)
        {
            let words =
                format!("Entry {seq} is not the one that was noted: the log was rewritten.");
            return Ok(fault("head_differs", Some(seq), words));
        }
        let Some(row) = rows.next().await? else { return Ok(None) };
        let next = chain::head(&row)?;
        let seq = std::mem::replace(&mut last_seen, next.seq) + 1;
        if chain::follows(&row, *head) {
            (*head, *entries) = (next, *entries + 1);
        } else if !chain::is_outside(&row) || next.hash != head.hash {
            let (code, deed) = if next.seq == seq {
                ("entry_changed", "changed")
            } else {
                ("entry_removed", "removed")
            };
            return Ok(fault(code, Some(seq), format!("Entry {seq} was {deed}.")));
        }
    }
}

fn out_of_reach(Head { seq, .. }: Head, start: Head, end: Head) -> Option<AuditFault> {
    if seq > end.seq {
        let first = end.seq + 1;
        let words = format!("Entry {first} and all after it were removed: entry {seq} was noted.");
        fault("tail_removed", Some(first), words)
    } else if seq < start.seq {
        let words = format!("Entry {seq} has been pruned, so that head cannot be checked.");
        fault("head_pruned", Some(seq), words)
    } else {
        None
    }
}

async fn compare_requests(sql: &mut Session, start: Head) -> Result<Option<AuditFault>> {
    let orphan: Option<(i64, String)> = query(
        "SELECT seq, request_id FROM events WHERE seq > $1 AND request_id IS NOT NULL
             AND NOT EXISTS (SELECT 1 FROM requests WHERE id = events.request_id)
         ORDER BY seq LIMIT 1",
    )
    .bind(start.seq)
    .optional(&mut *sql, |row| Ok((row.get("seq")?, row.get("request_id")?)))
    .await?;
    if let Some((seq, id)) = orphan {
        let words = format!("Request {id}, of entry {seq}, was removed from the history.");
        return Ok(fault("request_removed", Some(seq), words));
    }

    let mut rows = query(requests_with_entries!("ORDER BY number")).rows(sql);
    while let Some(row) = rows.next().await? {
        let id = row.get::<&str>("id")?.escape_debug();
        let Some(seq) = row.get::<Option<i64>>("entry_seq")?.filter(|it| *it > start.seq) else {
            return Ok(fault("request_unlogged", None, format!("Request {id} has no entry.")));
        };
        if !agrees(&row) {
            let words = format!("Request {id} no longer agrees with entry {seq}, its last.");
            return Ok(fault("request_changed", Some(seq), words));
        }
    }
    Ok(None)
}

pub(super) fn fault(code: &str, seq: Option<i64>, message: String) -> Option<AuditFault> {
    Some(AuditFault { code: code.to_owned(), seq, message })
}
