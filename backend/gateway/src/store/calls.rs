//! The `calls` table.

use shared::{CallFilter, CallId, CallState, Timestamp, VoiceCall};

use super::{
    Among, Result, Store, Transaction,
    board::data,
    sql::{query, to_json},
};

impl Store {
    pub(crate) async fn call(&self, id: CallId) -> Result<Option<VoiceCall>> {
        let find = query("SELECT data FROM calls WHERE id = $1").bind(id.to_string());
        find.optional(&self.lookups, data).await
    }

    /// Lists the calls that match the filter, newest first. `among` stands for its `dispatcher`.
    pub(crate) async fn calls(
        &self,
        filter: &CallFilter,
        among: &Among,
        before: Option<CallId>,
        limit: u32,
    ) -> Result<Vec<VoiceCall>> {
        query("SELECT data FROM calls WHERE TRUE")
            .and("state =", filter.state.map(CallState::as_str))
            .and_among("dispatcher", among)
            .and_made(filter.from, filter.to)
            .and_mentions(filter.user.as_ref())
            .and("request_id =", filter.request.map(|id| id.to_string()))
            .page(before, limit)
            .all(&self.readers, data)
            .await
    }

    /// Reads the calls that belong to the requests which [`Self::open_requests`] lists.
    pub(crate) async fn calls_of_open_requests(
        &self,
        unknown_since: Timestamp,
    ) -> Result<Vec<VoiceCall>> {
        query(
            "SELECT calls.data FROM requests JOIN calls ON request_id = requests.id
             WHERE requests.state IN ('sending', 'accepted')
                 OR (requests.state = 'unknown' AND updated_at >= $1)",
        )
        .bind(unknown_since.0)
        .all(&self.readers, data)
        .await
    }

    pub(crate) async fn live_calls(&self) -> Result<Vec<VoiceCall>> {
        query("SELECT data FROM calls WHERE state IN ($1, $2)")
            .bind(CallState::Ringing.as_str())
            .bind(CallState::Active.as_str())
            .all(&self.readers, data)
            .await
    }
}

impl Transaction {
    /// Stores a call, unless this revision or a later one is stored. Returns whether it did.
    pub(super) async fn save_call(&mut self, call: &VoiceCall) -> Result<bool> {
        let saved = query(
            "INSERT INTO calls (id, dispatcher, created_at, revision, state, request_id, data)
             VALUES ($1, $2, $3, $4, $5, $6, $7)
             ON CONFLICT (id) DO UPDATE SET revision = $4, state = $5, request_id = $6, data = $7
             WHERE calls.revision < $4",
        )
        .bind(call.id.to_string())
        .bind(call.dispatcher.as_str())
        .bind(call.created_at.0)
        .bind(call.revision)
        .bind(call.state.as_str())
        .bind(call.request.map(|id| id.to_string()))
        .bind(to_json(call)?)
        .execute(&mut self.sql)
        .await?;
        Ok(saved > 0)
    }
}
