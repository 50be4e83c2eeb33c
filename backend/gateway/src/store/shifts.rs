//! The `shifts` table.

use shared::{AccountName, Shift, ShiftFilter, ShiftId};

use super::{
    Among, Result, Store, Transaction,
    board::data,
    sql::{query, to_json},
};

impl Store {
    /// Lists the shifts that match the filter, newest first. `among` stands for its `dispatcher`.
    pub(crate) async fn shifts(
        &self,
        filter: &ShiftFilter,
        among: &Among,
        before: Option<ShiftId>,
        limit: u32,
    ) -> Result<Vec<Shift>> {
        query("SELECT data FROM shifts WHERE TRUE")
            .and_among("desk", among)
            .and("operator =", filter.operator.as_ref().map(AccountName::as_str))
            .and(&format!("coalesce(ended_at, {}) >=", i64::MAX), filter.from.map(|time| time.0))
            .and_made(None, filter.to)
            .page(before, limit)
            .all(&self.readers, data)
            .await
    }

    pub(crate) async fn open_shifts(&self) -> Result<Vec<Shift>> {
        query("SELECT data FROM shifts WHERE ended_at IS NULL").all(&self.readers, data).await
    }
}

impl Transaction {
    /// Stores a shift's start or its end, unless that is stored, and returns whether it did.
    pub(super) async fn save_shift(&mut self, shift: &Shift) -> Result<bool> {
        query(
            "INSERT INTO shifts (id, desk, operator, ended_at, data) VALUES ($1, $2, $3, $4, $5)
             ON CONFLICT (id) DO UPDATE SET ended_at = $4, data = $5
             WHERE shifts.ended_at IS NULL AND excluded.ended_at IS NOT NULL",
        )
        .bind(shift.id.to_string())
        .bind(shift.desk.as_str())
        .bind(shift.operator.as_str())
        .bind(shift.ended_at.map(|time| time.0))
        .bind(to_json(shift)?)
        .execute(&mut self.sql)
        .await
        .map(|rows| rows > 0)
    }
}
