//! The `transmissions` and `hearings` tables: the talker log.

use std::collections::HashSet;

use shared::{Hearing, McpttId, Timestamp, Transmission, TransmissionFilter, TransmissionId};

use super::{
    Among, Piece, ROWS_PER_STATEMENT, Result, Store, Transaction, first_id_from,
    retention::ENTRIES_PER_STEP,
    sql::{Pool, Query, Row, query, to_json, values},
};

/// What the database lacks of one transmission.
pub(crate) struct TransmissionUpdate {
    /// The record, without its calls.
    pub(crate) record: Transmission,
    /// Its calls, unless they are stored already.
    pub(crate) hearings: Vec<Hearing>,
    pub(crate) sound: Option<Piece>,
}

impl Store {
    pub(crate) async fn transmission(&self, id: TransmissionId) -> Result<Option<Transmission>> {
        let find = query("SELECT * FROM transmissions WHERE id = $1").bind(id.to_string());
        Ok(with_calls(&self.lookups, find).await?.pop())
    }

    /// Lists the transmissions that match the filter, newest first. `among` stands for its `desk`.
    pub(crate) async fn transmissions(
        &self,
        filter: &TransmissionFilter,
        among: &Among,
        before: Option<TransmissionId>,
        limit: u32,
    ) -> Result<Vec<Transmission>> {
        let TransmissionFilter { talker, target, call, request, .. } = filter;
        let end =
            filter.to.map(first_id_from).into_iter().chain(before.map(|id| id.to_string())).min();
        let within = |find: Query, id: &str| {
            find.and(&format!("{id} >="), filter.from.map(first_id_from))
                .and(&format!("{id} <"), end.as_ref())
        };
        let [talker, target] = [talker, target].map(|id| id.as_ref().map(McpttId::identity));
        let desk = among.as_ref().filter(|desks| desks.len() == 1).map(|desks| desks[0].as_str());
        // The narrowest filter leads the search. `|| ''` keeps the planner off another's index.
        let is_of_call = call.is_some() || request.is_some();
        let mut find = within(query("SELECT * FROM transmissions WHERE TRUE"), "id")
            .and("talker =", talker)
            .and(
                if is_of_call || talker.or(desk).is_some() { "target || '' =" } else { "target =" },
                target,
            );
        if is_of_call {
            find = find.push(" AND id IN (SELECT transmission FROM hearings WHERE TRUE");
            find = find.and("call_id =", call.map(|id| id.to_string()));
            if let Some(request) = request {
                find = find.push(" AND call_id IN (SELECT id FROM calls WHERE request_id = ");
                find = find.push_value(request.to_string()).push(")");
            }
            find = find.and("desk || '' =", desk).push(")");
        } else if desk.is_some() && talker.is_some() {
            find = find
                .push(" AND EXISTS (SELECT 1 FROM hearings WHERE transmission = id")
                .and("desk =", desk)
                .push(")");
        } else if desk.is_some() {
            find = find.push(" AND id IN (SELECT DISTINCT transmission FROM hearings WHERE TRUE");
            find =
                within(find.and("desk =", desk).and("hearings.target =", target), "transmission");
            find = find.push(" ORDER BY transmission DESC LIMIT ").push_value(limit).push(")");
        }
        if among.is_some() && desk.is_none() {
            find = find.push(" AND EXISTS (SELECT 1 FROM hearings WHERE transmission = id");
            find = find.and_among("desk || ''", among).push(")");
        }
        with_calls(&self.readers, find.push(" ORDER BY id DESC LIMIT ").push_value(limit)).await
    }

    /// Lists, without their calls, the transmissions that were under way when they were last stored.
    pub(crate) async fn live_transmissions(&self) -> Result<Vec<Transmission>> {
        query("SELECT * FROM transmissions WHERE live").all(&self.readers, record).await
    }
}

impl Transaction {
    /// Stores updates, and logs the hash of each recording that they complete. A transmission that is
    /// complete takes only further calls, so an update may be repeated after a commit that is in doubt.
    pub(crate) async fn save_transmissions(
        &mut self,
        updates: &[TransmissionUpdate],
    ) -> Result<()> {
        let mut completed = Vec::new();
        for updates in updates.chunks(ROWS_PER_STATEMENT) {
            let changed = self.save_records(updates).await?;
            let updates = updates.iter().filter(|it| changed.contains(&it.record.id));
            self.save_pieces(
                updates.clone().filter_map(|it| Some((it.record.id, it.sound.as_ref()?))),
            )
            .await?;
            completed.extend(
                updates.map(|it| &it.record).filter(|it| it.recorded && !it.live).map(|it| it.id),
            );
        }
        let hearings =
            updates.iter().flat_map(|it| it.hearings.iter().map(|hearing| (&it.record, hearing)));
        for hearings in Vec::from_iter(hearings).chunks(ROWS_PER_STATEMENT) {
            let rows = hearings.iter().map(|(Transmission { id, target, .. }, it)| {
                let target = target.as_ref().map(McpttId::identity);
                values![
                    id.to_string(),
                    it.call.to_string(),
                    it.desk.as_str(),
                    it.from_ms,
                    it.until_ms,
                    target
                ]
            });
            query("INSERT INTO hearings (transmission, call_id, desk, from_ms, until_ms, target)")
                .push_rows(rows)
                .push(" ON CONFLICT (transmission, call_id) DO UPDATE SET until_ms = excluded.until_ms")
                .execute(&mut self.sql)
                .await?;
        }
        self.log_hashes(completed).await
    }

    /// Removes some old transmissions that have no recording, and returns whether there were any.
    pub(crate) async fn prune_transmissions(&mut self, older_than: Timestamp) -> Result<bool> {
        let old = query(
            "DELETE FROM transmissions WHERE id IN
                 (SELECT id FROM transmissions WHERE id < $1 AND NOT recorded ORDER BY id LIMIT $2)
             RETURNING id",
        );
        let ids: Vec<String> = old
            .bind(first_id_from(older_than))
            .bind(ENTRIES_PER_STEP)
            .all(&mut self.sql, Row::first)
            .await?;
        let hearings = query("DELETE FROM hearings WHERE ").push_one_of("transmission", ids.iter());
        hearings.used_once().execute(&mut self.sql).await?;
        Ok(!ids.is_empty())
    }

    /// Stores the records that are not complete yet, and gives their IDs.
    async fn save_records(
        &mut self,
        updates: &[TransmissionUpdate],
    ) -> Result<HashSet<TransmissionId>> {
        let row = |TransmissionUpdate { record: it, .. }: &TransmissionUpdate| {
            let [talker, target] =
                [&it.talker, &it.target].map(|id| id.as_ref().map(McpttId::identity));
            Ok(values![it.id.to_string(), talker, target, it.live, it.recorded, to_json(it)?])
        };
        let save = query("INSERT INTO transmissions (id, talker, target, live, recorded, data)")
            .push_rows(updates.iter().map(row).collect::<Result<Vec<_>>>()?)
            .push(
                " ON CONFLICT (id) DO UPDATE SET live = excluded.live, data = excluded.data
                  WHERE transmissions.live RETURNING id",
            );
        Ok(save.all(&mut self.sql, |row| row.parsed("id")).await?.into_iter().collect())
    }
}

/// Runs a search of `transmissions`, and adds each one's calls.
pub(super) async fn with_calls(pool: &Pool, find: Query) -> Result<Vec<Transmission>> {
    let mut found = find.all(pool, record).await?;
    let hearing = |row: &Row| {
        let until_ms = row.get::<Option<i64>>("until_ms")?.and_then(|ms| ms.try_into().ok());
        let (call, desk, from_ms) =
            (row.parsed("call_id")?, row.parsed("desk")?, row.count("from_ms")?);
        Ok((
            row.parsed::<TransmissionId>("transmission")?,
            Hearing { call, desk, from_ms, until_ms },
        ))
    };
    let hearings = query("SELECT * FROM hearings WHERE ")
        .push_one_of("transmission", found.iter().map(|it| it.id.to_string()))
        .push(" ORDER BY desk, from_ms");
    for (id, hearing) in hearings.used_once().all(pool, hearing).await? {
        if let Ok(place) = found.binary_search_by(|it| id.cmp(&it.id)) {
            found[place].calls.push(hearing);
        }
    }
    Ok(found)
}

/// Reads a record. Its JSON never changes once it is complete, so a column says whether its sound is still kept.
fn record(row: &Row) -> Result<Transmission> {
    Ok(Transmission { recorded: row.get("recorded")?, ..row.json("data")? })
}
