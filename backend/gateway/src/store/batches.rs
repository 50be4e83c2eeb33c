//! The `batches` and `batch_members` tables.

use shared::{
    AccountName, EventType, McpttId, Timestamp,
    batch::{Batch, BatchFilter, BatchId, BatchUpdate, Member},
};

use super::{
    Among, NewEvent, Result, Store, Transaction,
    board::data,
    first_id_from,
    sql::{Query, Row, query, to_json, values},
};

/// An `Idempotency-Key`, and a digest of what it came with.
pub(crate) struct Receipt {
    pub(crate) key: String,
    pub(crate) fingerprint: String,
}

impl Store {
    pub(crate) async fn batch(&self, id: BatchId) -> Result<Option<Batch>> {
        let find = query("SELECT data FROM batches WHERE id = $1").bind(id.to_string());
        find.optional(&self.readers, data).await
    }

    /// Lists the roll calls that match the filter, newest first. `among` stands for its `dispatcher`.
    pub(crate) async fn batches(
        &self,
        filter: &BatchFilter,
        among: &Among,
        before: Option<BatchId>,
        limit: u32,
    ) -> Result<Vec<Batch>> {
        let mut find = query("SELECT data FROM batches WHERE TRUE");
        if let Some(user) = &filter.user {
            find = find
                .push(" AND EXISTS (SELECT 1 FROM batch_members WHERE batch_id = batches.id AND ");
            find = find.push_same_id("user_id", user).push(")");
        }
        find.and("state =", filter.state.map(|state| state.as_str()))
            .and_among("dispatcher", among)
            .and_made(filter.from, filter.to)
            .page(before, limit)
            .all(&self.readers, data)
            .await
    }

    /// Finds the roll call that a key has started, with the fingerprint of its [`Receipt`].
    pub(crate) async fn batch_with_key(
        &self,
        dispatcher: &AccountName,
        key: &str,
    ) -> Result<Option<(Batch, String)>> {
        query("SELECT * FROM batches WHERE dispatcher = $1 AND idempotency_key = $2")
            .bind(dispatcher.as_str())
            .bind(key)
            .optional(&self.readers, |row| Ok((row.json("data")?, row.get("fingerprint")?)))
            .await
    }

    /// Lists a roll call with all its repeats, oldest first, given any one of them.
    pub(crate) async fn batch_family(&self, mut first: Batch) -> Result<Vec<Batch>> {
        while let Some(earlier) = first.repeats
            && let Some(earlier) = self.batch(earlier).await?
        {
            first = earlier;
        }
        // JSON escapes the quotes in a text, so what users write cannot match the pattern.
        let repeats = query(
            r#"SELECT data FROM batches WHERE dispatcher = $1 AND data LIKE '%"repeats":"%' ORDER BY id"#,
        );
        let mut repeats: Vec<Batch> =
            repeats.bind(first.dispatcher.as_str()).all(&self.readers, data).await?;
        let mut family = vec![first];
        while let Some(place) =
            repeats.iter().position(|it| family.iter().any(|known| Some(known.id) == it.repeats))
        {
            family.push(repeats.remove(place));
        }
        Ok(family)
    }

    /// Notes a user's first transmission in each roll call that is running or began after `since`.
    pub(crate) async fn note_transmission(
        &self,
        user: &McpttId,
        at: Timestamp,
        since: Timestamp,
    ) -> Result<()> {
        let among_silent = |start: Query| {
            start
                .push(" WHERE transmitted_at IS NULL AND batch_id IN (SELECT id FROM batches WHERE state = 'running'")
                .push(" UNION SELECT id FROM batches WHERE id >= ")
                .push_value(first_id_from(since))
                .push(") AND ")
                .push_same_id("user_id", user)
        };
        // Most transmissions concern no roll call, and those take no write lock.
        let count = among_silent(query("SELECT count(*) FROM batch_members"));
        if count.one(&self.readers, Row::first::<i64>).await? == 0 {
            return Ok(());
        }
        let mut transaction = self.begin().await?;
        let note =
            among_silent(query("UPDATE batch_members SET transmitted_at = ").push_value(at.0));
        note.execute(&mut transaction.sql).await?;
        transaction.commit().await
    }

    pub(crate) async fn members(&self, batch: BatchId) -> Result<Vec<Member>> {
        members_of(batch).push(" ORDER BY position").all(&self.readers, member).await
    }

    pub(crate) async fn member(&self, batch: BatchId, position: u32) -> Result<Option<Member>> {
        members_of(batch).and("position =", Some(position)).optional(&self.readers, member).await
    }

    /// Finds the first member whose turn has not come.
    pub(crate) async fn waiting_member(&self, batch: BatchId) -> Result<Option<Member>> {
        members_of(batch)
            .push(" AND request_id IS NULL AND not_sent IS NULL ORDER BY position LIMIT 1")
            .optional(&self.readers, member)
            .await
    }

    /// Whether any of the dispatcher's batches, running or not, has a request in flight.
    pub(crate) async fn has_batch_request_in_flight(&self, of: &AccountName) -> Result<bool> {
        // Few requests are in flight and a dispatcher has many, so the state alone picks the rows.
        let dispatchers: Vec<String> = query(
            "SELECT dispatcher FROM requests WHERE state IN ('checking', 'sending', 'accepted')
                 AND (SELECT count(*) FROM batch_members WHERE request_id = requests.id) > 0",
        )
        .all(&self.readers, Row::first)
        .await?;
        Ok(dispatchers.iter().any(|dispatcher| dispatcher == of.as_str()))
    }
}

impl Transaction {
    pub(crate) async fn add_batch(
        &mut self,
        batch: &Batch,
        members: &[Member],
        receipt: Option<&Receipt>,
    ) -> Result<()> {
        query(
            "INSERT INTO batches (id, dispatcher, state, idempotency_key, fingerprint, data)
             VALUES ($1, $2, $3, $4, $5, $6)",
        )
        .bind(batch.id.to_string())
        .bind(batch.dispatcher.as_str())
        .bind(batch.state.as_str())
        .bind(receipt.map(|receipt| &receipt.key))
        .bind(receipt.map(|receipt| &receipt.fingerprint))
        .bind(to_json(batch)?)
        .execute(&mut self.sql)
        .await?;
        let rows = members.iter().map(|member| {
            let Member { position, user, name, transmitted_at, .. } = member;
            values![
                batch.id.to_string(),
                *position,
                user.as_str(),
                name,
                transmitted_at.map(|at| at.0)
            ]
        });
        let add =
            query("INSERT INTO batch_members (batch_id, position, user_id, name, transmitted_at)");
        add.push_rows(rows).used_once().execute(&mut self.sql).await.map(drop)
    }

    /// Stores the batch and its member as the update has them, and logs it.
    pub(crate) async fn update_batch(&mut self, update: &BatchUpdate) -> Result<()> {
        let batch = &update.batch;
        query("UPDATE batches SET state = $2, data = $3 WHERE id = $1")
            .bind(batch.id.to_string())
            .bind(batch.state.as_str())
            .bind(to_json(batch)?)
            .execute(&mut self.sql)
            .await?;
        if let Some(member) = &update.member {
            query(
                "UPDATE batch_members
                 SET request_id = coalesce($3, request_id), not_sent = $4, heard_at = $5
                 WHERE batch_id = $1 AND position = $2",
            )
            .bind(batch.id.to_string())
            .bind(member.position)
            .bind(member.request.as_ref().map(|request| request.id.to_string()))
            .bind(member.not_sent.as_ref().map(to_json).transpose()?)
            .bind(member.heard_at.map(|at| at.0))
            .execute(&mut self.sql)
            .await?;
        }
        self.log(NewEvent::new(EventType::BatchUpdated, Some(&batch.dispatcher), update)).await
    }
}

/// Builds the one query that reads all members, each with its request. A request's last event holds
/// the whole of it.
fn members_of(batch: BatchId) -> Query {
    query(
        "SELECT *, (SELECT data FROM events
                    WHERE events.request_id = batch_members.request_id AND type = 'request.updated'
                    ORDER BY seq DESC LIMIT 1) AS request
         FROM batch_members WHERE batch_id = ",
    )
    .push_value(batch.to_string())
}

fn member(row: &Row) -> Result<Member> {
    Ok(Member {
        position: row.count("position")?,
        user: row.parsed("user_id")?,
        name: row.get("name")?,
        request: row.json("request")?,
        not_sent: row.json("not_sent")?,
        heard_at: row.get::<Option<i64>>("heard_at")?.map(Timestamp),
        transmitted_at: row.get::<Option<i64>>("transmitted_at")?.map(Timestamp),
    })
}
