//! The `timers` table.

use shared::Timer;

use super::{
    Result, Store, Transaction,
    board::data,
    sql::{query, to_json},
};

impl Store {
    /// Lists the timers that are not stopped.
    pub(crate) async fn live_timers(&self) -> Result<Vec<Timer>> {
        query("SELECT data FROM timers WHERE state IN ('running', 'overdue')")
            .all(&self.readers, data)
            .await
    }
}

impl Transaction {
    /// Stores a timer, unless this revision or a later one is stored, and returns whether it did. A
    /// stop is final, whichever leader numbered it.
    pub(super) async fn save_timer(&mut self, timer: &Timer) -> Result<bool> {
        query(
            "INSERT INTO timers (id, revision, state, data) VALUES ($1, $2, $3, $4)
             ON CONFLICT (id) DO UPDATE SET revision = $2, state = $3, data = $4
             WHERE timers.state <> 'stopped' AND (timers.revision < $2 OR $3 = 'stopped')",
        )
        .bind(timer.id.to_string())
        .bind(timer.revision)
        .bind(timer.state.as_str())
        .bind(to_json(timer)?)
        .execute(&mut self.sql)
        .await
        .map(|rows| rows > 0)
    }
}
