//! The `recordings` table, and the hashes that tie each recording to the audit chain.

use std::collections::HashSet;

use ring::digest::{Context, SHA256};
use shared::{
    AuditFault, EventType, Head, PrunedRecordings, RecordingHash, StoredRecordings, Timestamp,
    TransmissionId,
};

use super::{
    NewEvent, Result, Sealed, Store, Transaction, first_id_from,
    retention::ENTRIES_PER_STEP,
    sql::{Row, Session, query, values},
    verification::fault,
};

/// A run of a transmission's frames.
pub(crate) struct Piece {
    pub(crate) from_ms: u32,
    pub(crate) sealed: Sealed,
}

const PRUNED_PER_STEP: u32 = 100;

impl Store {
    /// Reads a transmission's sound, in order.
    pub(crate) async fn recording(&self, id: TransmissionId) -> Result<Vec<Piece>> {
        query("SELECT from_ms, sealed FROM recordings WHERE transmission = $1 ORDER BY from_ms")
            .bind(id.to_string())
            .all(&self.readers, |row| {
                Ok(Piece { from_ms: row.count("from_ms")?, sealed: Sealed(row.get("sealed")?) })
            })
            .await
    }

    pub(crate) async fn has_recordings(&self) -> Result<bool> {
        let any =
            query("SELECT from_ms FROM recordings LIMIT 1").optional(&self.lookups, |_| Ok(()));
        Ok(any.await?.is_some())
    }
}

impl Transaction {
    /// Removes the sound of some old transmissions, and returns whether there were any.
    pub(crate) async fn prune_recordings(&mut self, older_than: Timestamp) -> Result<bool> {
        let old = query(
            "UPDATE transmissions SET recorded = FALSE WHERE id IN
                 (SELECT id FROM transmissions WHERE id < $1 AND recorded AND NOT live ORDER BY id LIMIT $2)
             RETURNING id",
        );
        let old = old.bind(first_id_from(older_than)).bind(PRUNED_PER_STEP);
        let ids: Vec<TransmissionId> = old.all(&mut self.sql, |row| row.parsed("id")).await?;
        let Some(&through) = ids.iter().max() else { return Ok(false) };
        let sound = query("DELETE FROM recordings WHERE ")
            .push_one_of("transmission", ids.iter().map(|id| id.to_string()));
        sound.used_once().execute(&mut self.sql).await?;
        let pruned = PrunedRecordings { through, older_than, count: ids.len() as u64 };
        self.log(NewEvent::new(EventType::RecordingPruned, None, &pruned)).await.map(|()| true)
    }

    pub(super) async fn save_pieces(
        &mut self,
        pieces: impl Iterator<Item = (TransmissionId, &Piece)>,
    ) -> Result<()> {
        let rows = Vec::from_iter(
            pieces.map(|(id, it)| values![id.to_string(), it.from_ms, &it.sealed.0[..]]),
        );
        if !rows.is_empty() {
            query("INSERT INTO recordings (transmission, from_ms, sealed)")
                .push_rows(rows)
                .push(" ON CONFLICT (transmission, from_ms) DO UPDATE SET sealed = excluded.sealed")
                .execute(&mut self.sql)
                .await?;
        }
        Ok(())
    }

    /// Logs the hashes of recordings that have just been completed, all in one entry.
    pub(super) async fn log_hashes(&mut self, ids: Vec<TransmissionId>) -> Result<()> {
        let mut recordings = Vec::new();
        for id in ids {
            recordings
                .extend(hash(&mut self.sql, id).await?.map(|hash| RecordingHash { id, hash }));
        }
        self.log_stored(recordings).await
    }

    /// Carries over the hashes of the recordings that outlast a span of the log which is being pruned.
    pub(super) async fn log_hashes_again(&mut self, (after, through): (i64, i64)) -> Result<()> {
        let mut kept = Vec::new();
        for (_, mut recordings) in stored(&mut self.sql, after, through).await? {
            let ids = recordings.iter().map(|it| it.id.to_string());
            let find =
                query("SELECT id FROM transmissions WHERE recorded AND ").push_one_of("id", ids);
            let ids: Vec<TransmissionId> =
                find.used_once().all(&mut self.sql, |row| row.parsed("id")).await?;
            recordings.retain(|it| ids.contains(&it.id));
            kept.append(&mut recordings);
        }
        for recordings in kept.chunks(PRUNED_PER_STEP as usize) {
            self.log_stored(recordings.to_vec()).await?;
        }
        Ok(())
    }

    async fn log_stored(&mut self, recordings: Vec<RecordingHash>) -> Result<()> {
        if recordings.is_empty() {
            return Ok(());
        }
        self.log(NewEvent::new(EventType::RecordingStored, None, &StoredRecordings { recordings }))
            .await
    }
}

/// Finds the first recording that is not what the chain after `start` says. It needs no key.
pub(super) async fn compare(sql: &mut Session, start: Head) -> Result<Option<AuditFault>> {
    let prunings = query("SELECT data FROM events WHERE step IS NULL AND type = $1 AND seq > $2");
    let prunings = prunings.bind(EventType::RecordingPruned.as_str()).bind(start.seq);
    let pruned = prunings
        .all(&mut *sql, |row| Ok(row.json::<PrunedRecordings>("data")?.through))
        .await?
        .into_iter()
        .max();
    let (mut logged, mut after) = (HashSet::new(), start.seq);
    loop {
        let entries = stored(sql, after, i64::MAX).await?;
        let Some((last, _)) = entries.last() else { break };
        after = *last;
        for (seq, recordings) in entries {
            for RecordingHash { id, hash: expected } in recordings {
                let (code, deed) = match hash(sql, id).await? {
                    Some(found) if found != expected => ("recording_changed", "was changed"),
                    None if Some(id) > pruned => ("recording_removed", "was removed"),
                    _ => {
                        logged.insert(id);
                        continue;
                    }
                };
                return Ok(fault(
                    code,
                    Some(seq),
                    format!("The recording {id}, of entry {seq}, {deed}."),
                ));
            }
        }
    }
    let mut rows = query("SELECT id FROM transmissions WHERE recorded AND NOT live").rows(sql);
    while let Some(row) = rows.next().await? {
        let id = row.get::<&str>("id")?;
        if !id.parse().is_ok_and(|id| logged.contains(&id)) {
            return Ok(fault(
                "recording_unlogged",
                None,
                format!("The recording {} has no entry.", id.escape_debug()),
            ));
        }
    }
    Ok(None)
}

/// Reads as many `recording.stored` entries of a span as one step of pruning can take, each with its `seq`.
async fn stored(
    sql: &mut Session,
    after: i64,
    through: i64,
) -> Result<Vec<(i64, Vec<RecordingHash>)>> {
    // An entry that cannot be read breaks the chain, which is reported for what it is.
    let read = |row: &Row| {
        Ok((
            row.get("seq")?,
            row.json::<StoredRecordings>("data").map(|it| it.recordings).unwrap_or_default(),
        ))
    };
    query("SELECT seq, data FROM events WHERE step IS NULL AND type = $1 AND seq > $2 AND seq <= $3 ORDER BY seq LIMIT $4")
        .bind(EventType::RecordingStored.as_str())
        .bind(after)
        .bind(through)
        .bind(ENTRIES_PER_STEP)
        .all(sql, read)
        .await
}

/// Hashes a transmission's record and its sealed sound as they are stored, unless it has no recording.
async fn hash(sql: &mut Session, id: TransmissionId) -> Result<Option<String>> {
    let record = query("SELECT talker, target, data FROM transmissions WHERE id = $1 AND recorded");
    let texts = |row: &Row| {
        (0..3).map(|column| row.get::<Option<String>>(column)).collect::<Result<Vec<_>>>()
    };
    let Some(texts) = record.bind(id.to_string()).optional(&mut *sql, texts).await? else {
        return Ok(None);
    };
    let mut hasher = Context::new(&SHA256);
    // Each part is hashed with its length, so no part of it can pass for part of the next.
    let mut add = |part: &[u8]| {
        [&(part.len() as u64).to_be_bytes()[..], part].into_iter().for_each(|it| hasher.update(it))
    };
    texts.iter().for_each(|text| add(text.as_deref().unwrap_or_default().as_bytes()));
    let pieces =
        query("SELECT from_ms, sealed FROM recordings WHERE transmission = $1 ORDER BY from_ms");
    for piece in pieces.bind(id.to_string()).rows(sql).all().await? {
        add(&piece.get::<i64>("from_ms")?.to_be_bytes());
        add(piece.get("sealed")?);
    }
    Ok(Some(hex::encode(hasher.finish())))
}

#[cfg(test)]
mod tests {
    use shared::TransmissionFilter;

    use super::*;
    use crate::{config::Location, store::TransmissionUpdate};

    /// Makes the update that completes a recording which began in this millisecond.
    fn update(ms: u8, sealed: &[u8]) -> TransmissionUpdate {
        let record = serde_json::json!({
            "id": format!("00000000-00{ms:02x}-7000-8000-000000000000"), "kind": "group", "started_at": Timestamp(ms.into()),
            "duration_ms": 20, "lost_ms": 0, "unrecorded_ms": 0, "calls": [],
            "live": false, "cut_off": false, "emergency": false, "recorded": true,
        });
        let sound = Some(Piece { from_ms: 0, sealed: Sealed(sealed.to_vec()) });
        TransmissionUpdate {
            record: serde_json::from_value(record).unwrap(),
            hearings: Vec::new(),
            sound,
        }
    }

    #[tokio::test]
    async fn the_chain_vouches_for_each_recording_through_a_repeated_commit_and_every_kind_of_pruning()
     {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&Location::Sqlite(folder.path().join("db"))).await.unwrap();
        let commit = async |transaction: Transaction| {
            transaction.commit().await.unwrap();
            let listed =
                store.transmissions(&TransmissionFilter::default(), &None, None, 9).await.unwrap();
            let fault = store.verify(None).await.unwrap().fault.map(|fault| fault.code);
            (Vec::from_iter(listed.iter().map(|it| it.recorded)), fault)
        };
        for sealed in [b"first", b"again"] {
            let mut transaction = store.begin().await.unwrap();
            transaction.save_transmissions(&[update(1, sealed), update(9, sealed)]).await.unwrap();
            assert_eq!(commit(transaction).await, (vec![true, true], None));
        }

        let mut transaction = store.begin().await.unwrap();
        transaction.prune_recordings(Timestamp(5)).await.unwrap();
        assert_eq!(commit(transaction).await, (vec![true, false], None));

        let (mut transaction, far_ahead) = (store.begin().await.unwrap(), Timestamp(1 << 45));
        transaction.prune_transmissions(far_ahead).await.unwrap();
        assert!(transaction.prune(far_ahead).await.unwrap().is_some());
        assert_eq!(commit(transaction).await, (vec![true], None));

        let mut transaction = store.begin().await.unwrap();
        query("DELETE FROM recordings").execute(&mut transaction.sql).await.unwrap();
        assert_eq!(commit(transaction).await.1.as_deref(), Some("recording_changed"));
    }
}
