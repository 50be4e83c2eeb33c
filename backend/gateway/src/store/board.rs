//! The `alerts`, `call_backs` and `selected_groups` tables.

use serde::de::DeserializeOwned;
use shared::{
    AccountName, Alert, AlertFilter, AlertId, CallBack, CallBackId, CallBackState, McpttId,
};

use super::{
    Among, Result, Store, Transaction,
    sql::{Row, query, to_json, values},
};

impl Store {
    /// Lists the alerts that match the filter, newest first.
    pub(crate) async fn alerts(
        &self,
        desk: Option<&AccountName>,
        filter: &AlertFilter,
        before: Option<AlertId>,
        limit: u32,
    ) -> Result<Vec<Alert>> {
        let mut find = query("SELECT data FROM alerts WHERE TRUE");
        if let Some(desk) = desk {
            find = find.push(" AND replace(desks, ").push_value(format!(" {desk} "));
            find = find.push(", '') <> desks");
        }
        if let Some(user) = &filter.user {
            find = find.push(" AND ").push_same_id("user_id", user);
        }
        find.and("active =", filter.active)
            .and("raised_at >=", filter.from.map(|time| time.0))
            .and("raised_at <", filter.to.map(|time| time.0))
            .page(before, limit)
            .all(&self.readers, data)
            .await
    }

    /// Lists call-backs, newest first.
    pub(crate) async fn call_backs(
        &self,
        among: &Among,
        state: Option<CallBackState>,
        before: Option<CallBackId>,
        limit: u32,
    ) -> Result<Vec<CallBack>> {
        query("SELECT data FROM call_backs WHERE TRUE")
            .and_among("dispatcher", among)
            .and("state =", state.map(CallBackState::as_str))
            .page(before, limit)
            .all(&self.readers, data)
            .await
    }

    pub(crate) async fn selected_groups(&self) -> Result<Vec<(AccountName, McpttId)>> {
        query("SELECT account, group_id FROM selected_groups")
            .all(&self.readers, |row| Ok((row.parsed("account")?, row.parsed("group_id")?)))
            .await
    }
}

impl Transaction {
    /// Stores each of these distinct alerts, unless that revision or a later one is stored. Returns
    /// the IDs of those that it did store.
    pub(super) async fn save_alerts(&mut self, alerts: &[&Alert]) -> Result<Vec<AlertId>> {
        let rows = alerts.iter().map(|alert| {
            Ok(values![
                alert.id.to_string(),
                alert.user.as_ref().map(McpttId::identity),
                alert.raised_at.0,
                alert.revision,
                alert.active,
                alert.desks.iter().map(|desk| format!(" {desk} ")).collect::<String>(),
                to_json(alert)?,
            ])
        });
        query("INSERT INTO alerts (id, user_id, raised_at, revision, active, desks, data)")
            .push_rows(rows.collect::<Result<Vec<_>>>()?)
            .push(
                " ON CONFLICT (id) DO UPDATE SET revision = excluded.revision,
                 active = excluded.active, desks = excluded.desks, data = excluded.data
                 WHERE alerts.revision < excluded.revision AND alerts.active RETURNING id",
            )
            .all(&mut self.sql, |row| row.parsed("id"))
            .await
    }

    /// Stores a call-back, unless this revision or a later one is stored. Returns whether it did.
    pub(super) async fn save_call_back(&mut self, call_back: &CallBack) -> Result<bool> {
        query(
            "INSERT INTO call_backs (id, dispatcher, requested_at, revision, state, data)
             VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (id) DO UPDATE SET revision = $4, state = $5, data = $6
             WHERE call_backs.revision < $4 AND call_backs.state = 'waiting'",
        )
        .bind(call_back.id.to_string())
        .bind(call_back.dispatcher.as_str())
        .bind(call_back.requested_at.0)
        .bind(call_back.revision)
        .bind(call_back.state.as_str())
        .bind(to_json(call_back)?)
        .execute(&mut self.sql)
        .await
        .map(|rows| rows > 0)
    }

    pub(crate) async fn select_group(
        &mut self,
        account: &AccountName,
        group: Option<&McpttId>,
    ) -> Result<()> {
        let forget = query("DELETE FROM selected_groups WHERE account = $1");
        forget.bind(account.as_str()).execute(&mut self.sql).await?;
        if let Some(group) = group {
            let add = query("INSERT INTO selected_groups (account, group_id) VALUES ($1, $2)");
            add.bind(account.as_str()).bind(group.as_str()).execute(&mut self.sql).await?;
        }
        Ok(())
    }
}

pub(super) fn data<T: DeserializeOwned>(row: &Row) -> Result<T> {
    row.json("data")
}
