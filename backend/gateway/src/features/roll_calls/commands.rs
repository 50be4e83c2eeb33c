//! What a dispatcher does to a roll call. Doing any of it twice changes nothing.

use shared::{
    AccountName, Act, Cause, CauseCode, Timestamp,
    batch::{Batch, BatchId, BatchState, BatchUpdate, Change, Member},
};

use super::{Error, RollCalls, halt, record, runner::is_in_the_way};
use crate::access::policy::Actor;

impl RollCalls {
    /// Sets a member's mark in a roll call and in all its repeats, which are one account of who is missing.
    pub(crate) async fn mark(
        &self,
        by: &Actor,
        id: BatchId,
        position: u32,
        is_heard: bool,
    ) -> Result<Batch, Error> {
        let _lock = self.lock(&by.desk.name).await;
        let batch = self.own(&by.desk.name, id).await?;
        let user = self.store.member(id, position).await?.ok_or(Error::NotFound("member"))?.user;
        let (heard_at, mut updates) = (is_heard.then(Timestamp::now), Vec::new());
        for mut batch in self.store.batch_family(batch).await? {
            let mut members = self.store.members(batch.id).await?.into_iter();
            let Some(member) =
                members.find(|it| it.user == user && it.heard_at.is_some() != is_heard)
            else {
                continue;
            };
            batch.revision += 1;
            let change = if is_heard {
                batch.heard_count += 1;
                batch.moving_on |= batch.current == Some(member.position);
                Change::Heard
            } else {
                batch.heard_count -= 1;
                Change::Unmarked
            };
            updates.push(BatchUpdate {
                change,
                by: Some(by.name().clone()),
                batch,
                member: Some(Member { heard_at, ..member }),
            });
        }
        let mut transaction = self.store.begin().await?;
        for update in &updates {
            transaction.update_batch(update).await?;
        }
        transaction.commit().await?;
        self.own(&by.desk.name, id).await
    }

    pub(crate) async fn next(&self, by: &Actor, id: BatchId, after: u32) -> Result<Batch, Error> {
        let _lock = self.lock(&by.desk.name).await;
        let batch = self.own(&by.desk.name, id).await?;
        if batch.current != Some(after) || batch.moving_on {
            return Ok(batch);
        }
        let member = self.store.member(id, after).await?;
        let batch = Batch { moving_on: true, ..batch };
        Ok(record(&self.store, batch, Change::Next, Some(by.name()), member).await?)
    }

    pub(crate) async fn stop(&self, by: &Actor, id: BatchId) -> Result<Batch, Error> {
        let _lock = self.lock(&by.desk.name).await;
        let batch = self.own(&by.desk.name, id).await?;
        if batch.state != BatchState::Running {
            return Ok(batch);
        }
        let cause = Cause::new(CauseCode::Stopped, "The dispatcher stopped the roll call.");
        Ok(halt(&self.store, batch, Some(by.name()), cause).await?)
    }

    /// Has a running roll call go on beside the calls that it waits for.
    pub(crate) async fn go_on(&self, by: &Actor, id: BatchId) -> Result<Batch, Error> {
        let _lock = self.lock(&by.desk.name).await;
        let (batch, calls) = (
            self.own(&by.desk.name, id).await?,
            self.calls.line(&by.desk.name).calls(is_in_the_way),
        );
        let is_waiting = self.underway.send_if_modified(|underway| {
            let waiting = underway.get_mut(&by.desk.name).filter(|it| it.shown.batch.id == id);
            let waiting = waiting.filter(|it| {
                it.shown.waiting.is_some() && calls.iter().any(|call| !it.beside.contains(&call.id))
            });
            waiting.map(|it| it.beside = calls.iter().map(|call| call.id).collect()).is_some()
        });
        if is_waiting {
            let peers =
                calls.iter().filter_map(|call| call.peer()).map(|peer| self.directory.named(peer));
            self.acts.record(
                by.names(),
                Act::GoOn,
                peers.collect(),
                "Had a roll call go on beside another call.".to_owned(),
            );
        }
        Ok(batch)
    }

    pub(crate) fn drop_reminder(&self, desk: &AccountName, id: BatchId) {
        self.desk_boards.change(desk, |board| board.reminders.retain(|it| it.batch != id));
    }

    pub(super) async fn own(&self, dispatcher: &AccountName, id: BatchId) -> Result<Batch, Error> {
        let batch = self.store.batch(id).await?.filter(|batch| batch.dispatcher == *dispatcher);
        batch.ok_or(Error::NotFound("roll call"))
    }
}
