//! Each user's last position, in `positions`, and their tracks, which are rows of the log that stand
//! outside its chain.

use std::collections::BTreeMap;

use shared::{EventType, McpttId, Position, Sighting, Timestamp};

use super::{
    LoggedEvent, NewEvent, ROWS_PER_STATEMENT, Result, Store, Transaction,
    board::data,
    retention::ENTRIES_PER_STEP,
    sql::{query, to_json, values},
};

impl Store {
    pub(crate) async fn sighting(&self, user: &McpttId) -> Result<Option<Sighting>> {
        let find = query("SELECT data FROM positions WHERE ").push_same_id("user_id", user);
        find.push(" ORDER BY at").optional(&self.lookups, data).await
    }

    /// Reads the last positions of the users who reported most recently.
    pub(crate) async fn latest_sightings(&self, limit: u32) -> Result<Vec<Sighting>> {
        let latest = query("SELECT data FROM positions ORDER BY at DESC LIMIT $1").bind(limit);
        latest.all(&self.readers, data).await
    }

    /// Lists a user's positions since a time, newest first, each with its `seq`.
    pub(crate) async fn track(
        &self,
        user: &McpttId,
        since: Timestamp,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Vec<(i64, Position)>> {
        query("SELECT seq, data FROM events WHERE track = $1 AND at >= $2 AND seq < $3 ORDER BY seq DESC LIMIT $4")
            .bind(user.identity())
            .bind(since.0)
            .bind(before.unwrap_or(i64::MAX))
            .bind(limit)
            .all(&self.readers, |row| Ok((row.get("seq")?, data::<Sighting>(row)?.position)))
            .await
    }
}

impl Transaction {
    /// Logs each report, and keeps each user's last. The order of the reports decides which is
    /// last, not their times, which follow a clock that can be set back.
    pub(crate) async fn save_sightings(&mut self, sightings: &[Sighting]) -> Result<()> {
        let last: BTreeMap<_, _> = sightings.iter().map(|it| (&it.user, it)).collect();
        for last in Vec::from_iter(last.into_values()).chunks(ROWS_PER_STATEMENT) {
            let rows =
                last.iter().map(|it| Ok(values![it.user.as_str(), it.position.at.0, to_json(it)?]));
            query("INSERT INTO positions (user_id, at, data)")
                .push_rows(rows.collect::<Result<Vec<_>>>()?)
                .push(" ON CONFLICT (user_id) DO UPDATE SET at = excluded.at, data = excluded.data")
                .execute(&mut self.sql)
                .await?;
        }
        let event = |it: &Sighting| {
            let logged = NewEvent::new(EventType::PositionReported, None, it).at(it.position.at)?;
            Ok(LoggedEvent { track: Some(it.user.clone()), ..logged })
        };
        self.log_all(sightings.iter().map(event).collect::<Result<_>>()?).await
    }

    /// Removes some old positions from the tracks, and tells whether there were any. The log's last
    /// row stays, since the next one takes its `seq` from it. So do the positions of incidents.
    pub(crate) async fn prune_tracks(&mut self, older_than: Timestamp) -> Result<bool> {
        let removal = query(
            "DELETE FROM events WHERE seq IN (
                 SELECT seq FROM events WHERE track IS NOT NULL AND at < $1 AND type = $2
                     AND seq < (SELECT max(seq) FROM events)
                     AND NOT EXISTS (SELECT 1 FROM incident_radios
                         WHERE user_id = events.track AND from_at <= events.at AND events.at < to_at)
                 ORDER BY at LIMIT $3)",
        );
        let removal = removal.bind(older_than.0).bind(EventType::PositionReported.as_str());
        Ok(removal.bind(ENTRIES_PER_STEP).execute(&mut self.sql).await? > 0)
    }
}
