//! Removes the oldest entries of the log, and the records that only they refer to.

use shared::{EventType, Pruning, ReviewState, Timestamp};

use super::{
    NewEvent, Result, Transaction, chain, first_id_from,
    reviews::reviewable,
    sql::query,
    verification::{agrees, requests_with_entries},
};

/// A step prunes only this many entries, so that no request waits long for the write lock.
pub(super) const ENTRIES_PER_STEP: u32 = 500;

impl Transaction {
    /// Prunes one step, after which the chain still verifies. Returns `None` if nothing is old
    /// enough.
    ///
    /// A request goes with its last entry. Until then its earlier entries stay too, as its
    /// timeline, though the chain starts after them.
    pub(crate) async fn prune(&mut self, older_than: Timestamp) -> Result<Option<Pruning>> {
        let start = chain::start(&mut self.sql).await?;
        let mut pruning = Pruning { through: start, older_than, requests: 0, damaged: None };
        let oldest = query("SELECT * FROM events WHERE seq > $1 ORDER BY seq LIMIT $2");
        for row in oldest.bind(start.seq).bind(ENTRIES_PER_STEP).rows(&mut self.sql).all().await? {
            if row.get::<i64>("at")? >= older_than.0 {
                break;
            }
            if chain::is_outside(&row) {
                pruning.through.seq = row.get("seq")?;
                continue;
            }
            // Pruning must not wipe out the signs of tampering with what it prunes.
            if !chain::follows(&row, pruning.through) {
                pruning.damaged.get_or_insert(pruning.through.seq + 1);
            }
            pruning.through = chain::head(&row)?;
        }
        if pruning.through == start {
            return Ok(None);
        }

        let span = (start.seq, pruning.through.seq);
        let expired = self.expired_requests(span, &mut pruning.damaged).await?;
        pruning.requests = expired.len() as u64;
        // The pruning is logged before the removal, because the chain needs an end to go on from.
        self.log(NewEvent::new(EventType::LogPruned, None, &pruning)).await?;
        self.log_hashes_again(span).await?;
        self.remove_traces(&expired).await?;
        for (table, column) in [("requests", "id"), ("events", "request_id")] {
            let removal = query(format!("DELETE FROM {table} WHERE "));
            removal.push_one_of(column, expired.iter()).used_once().execute(&mut self.sql).await?;
        }
        let rest = query(
            "DELETE FROM events WHERE seq > $1 AND seq <= $2
                 AND NOT EXISTS (SELECT 1 FROM requests WHERE id = events.request_id)",
        );
        rest.bind(span.0).bind(span.1).execute(&mut self.sql).await?;
        self.remove_calls_and_batches(older_than).await?;
        self.clear_board(older_than).await?;
        Ok(Some(pruning))
    }

    /// Lists the requests whose last entry is in the span. One that has to stay gets a new entry.
    async fn expired_requests(
        &mut self,
        (after, through): (i64, i64),
        damaged: &mut Option<i64>,
    ) -> Result<Vec<String>> {
        let ending = query(requests_with_entries!(
            "WHERE requests.id IN (SELECT request_id FROM events WHERE seq > $1 AND seq <= $2)
                 AND last.seq <= $2"
        ));
        let mut expired = Vec::new();
        for row in ending.bind(after).bind(through).rows(&mut self.sql).all().await? {
            if !agrees(&row) {
                damaged.get_or_insert(row.get("entry_seq")?);
            }
            let unfinished = reviewable(&row).ok().filter(|it| {
                it.state() == Some(ReviewState::Waiting) || it.request.state.is_in_flight()
            });
            match unfinished {
                Some(kept) => self.log_reviewable(EventType::RequestKept, &kept).await?,
                None => expired.push(row.get("id")?),
            }
        }
        Ok(expired)
    }

    async fn clear_board(&mut self, older_than: Timestamp) -> Result<()> {
        for removal in [
            "DELETE FROM alerts WHERE id IN
                 (SELECT id FROM alerts WHERE raised_at < $1 AND active = FALSE LIMIT $2)",
            "DELETE FROM call_backs WHERE id IN
                 (SELECT id FROM call_backs WHERE requested_at < $1 AND state <> 'waiting' LIMIT $2)",
            "DELETE FROM shifts WHERE id IN (SELECT id FROM shifts WHERE ended_at < $1 LIMIT $2)",
            "DELETE FROM incidents WHERE id IN (SELECT id FROM incidents WHERE ended_at < $1 LIMIT $2)",
            "DELETE FROM positions WHERE user_id IN
                 (SELECT user_id FROM positions WHERE at < $1 LIMIT $2)",
        ] {
            let removal = query(removal).bind(older_than.0).bind(ENTRIES_PER_STEP);
            removal.execute(&mut self.sql).await?;
        }
        Ok(())
    }

    /// Removes old calls, timers, patches, texts and roll calls. Each has entries, so the same limit a step keeps up.
    async fn remove_calls_and_batches(&mut self, older_than: Timestamp) -> Result<()> {
        let first_to_stay = first_id_from(older_than);
        for removal in [
            "DELETE FROM calls WHERE id IN (
                 SELECT id FROM calls WHERE id < $1 AND state IN ('ended', 'missed')
                     AND NOT EXISTS (SELECT 1 FROM requests WHERE id = calls.request_id)
                 LIMIT $2)",
            "DELETE FROM timers WHERE id IN (
                 SELECT id FROM timers WHERE id < $1 AND state = 'stopped' LIMIT $2)",
            "DELETE FROM patches WHERE id IN (
                 SELECT id FROM patches WHERE id < $1 AND state IN ('refused', 'removed') LIMIT $2)",
            "DELETE FROM texts WHERE id IN (SELECT id FROM texts WHERE id < $1 LIMIT $2)",
            "DELETE FROM batches WHERE id IN (
                 SELECT id FROM batches WHERE id < $1 AND state <> 'running'
                     AND NOT EXISTS (
                         SELECT 1 FROM batch_members JOIN requests ON requests.id = request_id
                         WHERE batch_id = batches.id)
                 LIMIT $2)",
        ] {
            let removal = query(removal).bind(&first_to_stay).bind(ENTRIES_PER_STEP);
            removal.execute(&mut self.sql).await?;
        }
        Ok(())
    }
}
