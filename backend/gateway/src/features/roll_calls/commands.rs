//! What a dispatcher does to a roll call. Doing any of it twice changes nothing.

use shared::{
    AccountName, Cause, CauseCode, Timestamp,
    batch::{Batch, BatchId, BatchState, Change},
};

use super::{Error, RollCalls, halt, record};

impl RollCalls {
    pub(crate) async fn mark(
        &self,
        by: &AccountName,
        id: BatchId,
        position: u32,
        is_heard: bool,
    ) -> Result<Batch, Error> {
        let _lock = self.lock(by).await;
        let mut batch = self.own(by, id).await?;
        let mut member = self.store.member(id, position).await?.ok_or(Error::NotFound("member"))?;
        if member.heard_at.is_some() == is_heard {
            return Ok(batch);
        }
        member.heard_at = is_heard.then(Timestamp::now);
        let change = if is_heard {
            batch.heard_count += 1;
            batch.moving_on |= batch.current == Some(position);
            Change::Heard
        } else {
            batch.heard_count -= 1;
            Change::Unmarked
        };
        Ok(record(&self.store, batch, change, Some(by), Some(member)).await?)
    }

    pub(crate) async fn next(
        &self,
        by: &AccountName,
        id: BatchId,
        after: u32,
    ) -> Result<Batch, Error> {
        let _lock = self.lock(by).await;
        let batch = self.own(by, id).await?;
        if batch.current != Some(after) || batch.moving_on {
            return Ok(batch);
        }
        let member = self.store.member(id, after).await?;
        let batch = Batch { moving_on: true, ..batch };
        Ok(record(&self.store, batch, Change::Next, Some(by), member).await?)
    }

    pub(crate) async fn stop(&self, by: &AccountName, id: BatchId) -> Result<Batch, Error> {
        let _lock = self.lock(by).await;
        let batch = self.own(by, id).await?;
        if batch.state != BatchState::Running {
            return Ok(batch);
        }
        let cause = Cause::new(CauseCode::Stopped, "The dispatcher stopped the roll call.");
        Ok(halt(&self.store, batch, Some(by), cause).await?)
    }

    pub(super) async fn own(&self, dispatcher: &AccountName, id: BatchId) -> Result<Batch, Error> {
        let batch = self.store.batch(id).await?.filter(|batch| batch.dispatcher == *dispatcher);
        batch.ok_or(Error::NotFound("roll call"))
    }
}
