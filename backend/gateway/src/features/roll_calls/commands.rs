//! What a dispatcher does to a batch. Doing any of it twice changes nothing.

use shared::{
    AccountName, Cause, CauseCode, Timestamp,
    batch::{Batch, BatchId, BatchState, Change},
};

use super::{Error, halt, record};
use crate::app::App;

pub(crate) async fn mark(
    app: &App,
    by: &AccountName,
    id: BatchId,
    position: u32,
    is_heard: bool,
) -> Result<Batch, Error> {
    let _lock = app.batches.lock(by).await;
    let mut batch = own(app, by, id).await?;
    let mut member = app.store.member(id, position).await?.ok_or(Error::NotFound("member"))?;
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
    Ok(record(&app.store, batch, change, Some(by), Some(member)).await?)
}

pub(crate) async fn next(
    app: &App,
    by: &AccountName,
    id: BatchId,
    after: u32,
) -> Result<Batch, Error> {
    let _lock = app.batches.lock(by).await;
    let batch = own(app, by, id).await?;
    if batch.current != Some(after) || batch.moving_on {
        return Ok(batch);
    }
    let member = app.store.member(id, after).await?;
    let batch = Batch { moving_on: true, ..batch };
    Ok(record(&app.store, batch, Change::Next, Some(by), member).await?)
}

pub(crate) async fn stop(app: &App, by: &AccountName, id: BatchId) -> Result<Batch, Error> {
    let _lock = app.batches.lock(by).await;
    let batch = own(app, by, id).await?;
    if batch.state != BatchState::Running {
        return Ok(batch);
    }
    let cause = Cause::new(CauseCode::Stopped, "The dispatcher stopped the roll call.");
    Ok(halt(&app.store, batch, Some(by), cause).await?)
}

pub(super) async fn own(app: &App, dispatcher: &AccountName, id: BatchId) -> Result<Batch, Error> {
    let batch = app.store.batch(id).await?.filter(|batch| batch.dispatcher == *dispatcher);
    batch.ok_or(Error::NotFound("roll call"))
}
