//! The `alerts`, `call_backs`, `positions` and `selected_groups` tables.

use serde::de::DeserializeOwned;
use shared::{
    AccountName, Alert, AlertFilter, AlertId, CallBack, CallBackId, CallBackState, EventType,
    McpttId, Sighting,
};

use super::{
    NewEvent, Result, Store, Transaction,
    sql::{Row, query, to_json},
};

impl Store {
    /// Newest first.
    pub(crate) async fn alerts(
        &self,
        desk: Option<&AccountName>,
        filter: &AlertFilter,
        before: Option<AlertId>,
        limit: u32,
    ) -> Result<Vec<Alert>> {
        query(
            "SELECT data FROM alerts
             WHERE ($1 IS NULL OR replace(desks, $1, '') <> desks) AND ($2 IS NULL OR active = $2)
                 AND ($3 IS NULL OR user_id = $3) AND ($4 IS NULL OR id < $4)
             ORDER BY id DESC LIMIT $5",
        )
        .bind(desk.map(|desk| format!(" {desk} ")))
        .bind(filter.active)
        .bind(filter.user.as_ref().map(McpttId::as_str))
        .bind(before.map(|id| id.to_string()))
        .bind(limit)
        .all(&self.readers, data)
        .await
    }

    /// Newest first.
    pub(crate) async fn call_backs(
        &self,
        desk: Option<&AccountName>,
        state: Option<CallBackState>,
        before: Option<CallBackId>,
        limit: u32,
    ) -> Result<Vec<CallBack>> {
        query(
            "SELECT data FROM call_backs
             WHERE ($1 IS NULL OR dispatcher = $1) AND ($2 IS NULL OR state = $2)
                 AND ($3 IS NULL OR id < $3)
             ORDER BY id DESC LIMIT $4",
        )
        .bind(desk.map(AccountName::as_str))
        .bind(state.map(CallBackState::as_str))
        .bind(before.map(|id| id.to_string()))
        .bind(limit)
        .all(&self.readers, data)
        .await
    }

    pub(crate) async fn sighting(&self, user: &McpttId) -> Result<Option<Sighting>> {
        let find = query("SELECT data FROM positions WHERE user_id = $1").bind(user.as_str());
        find.optional(&self.readers, data).await
    }

    pub(crate) async fn selected_groups(&self) -> Result<Vec<(AccountName, McpttId)>> {
        query("SELECT account, group_id FROM selected_groups")
            .all(&self.readers, |row| Ok((row.parsed("account")?, row.parsed("group_id")?)))
            .await
    }
}

impl Transaction {
    /// Logs it, and stores it unless a later revision is there already.
    pub(crate) async fn save_alert(&mut self, alert: &Alert) -> Result<()> {
        let desks: String = alert.desks.iter().map(|desk| format!(" {desk} ")).collect();
        query(
            "INSERT INTO alerts (id, user_id, raised_at, revision, active, desks, data)
             VALUES ($1, $2, $3, $4, $5, $6, $7)
             ON CONFLICT (id) DO UPDATE SET revision = $4, active = $5, desks = $6, data = $7
             WHERE alerts.revision < $4",
        )
        .bind(alert.id.to_string())
        .bind(alert.user.as_ref().map(McpttId::as_str))
        .bind(alert.raised_at.0)
        .bind(alert.revision)
        .bind(alert.active)
        .bind(desks)
        .bind(to_json(alert)?)
        .execute(&mut self.sql)
        .await?;
        self.log(NewEvent::new(EventType::AlertUpdated, alert.acknowledged_by.as_ref(), alert))
            .await
    }

    /// Logs it, and stores it unless a later revision is there already.
    pub(crate) async fn save_call_back(&mut self, call_back: &CallBack) -> Result<()> {
        query(
            "INSERT INTO call_backs (id, dispatcher, requested_at, revision, state, data)
             VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (id) DO UPDATE SET revision = $4, state = $5, data = $6
             WHERE call_backs.revision < $4",
        )
        .bind(call_back.id.to_string())
        .bind(call_back.dispatcher.as_str())
        .bind(call_back.requested_at.0)
        .bind(call_back.revision)
        .bind(call_back.state.as_str())
        .bind(to_json(call_back)?)
        .execute(&mut self.sql)
        .await?;
        let desk = Some(&call_back.dispatcher);
        self.log(NewEvent::new(EventType::CallBackUpdated, desk, call_back)).await
    }

    pub(crate) async fn save_sighting(&mut self, sighting: &Sighting) -> Result<()> {
        query(
            "INSERT INTO positions (user_id, at, data) VALUES ($1, $2, $3)
             ON CONFLICT (user_id) DO UPDATE SET at = $2, data = $3 WHERE positions.at <= $2",
        )
        .bind(sighting.user.as_str())
        .bind(sighting.position.at.0)
        .bind(to_json(sighting)?)
        .execute(&mut self.sql)
        .await?;
        self.log(NewEvent::new(EventType::PositionReported, None, sighting)).await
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

fn data<T: DeserializeOwned>(row: &Row) -> Result<T> {
    row.json("data")
}
