//! What goes into the next commit, and who waits for it.

use std::{collections::HashMap, mem};

use mcptt::procedure::Record;
use shared::{EventType, Request, RequestId, UnmatchedMessage};
use tokio::sync::oneshot;

use super::Error;
use crate::store::{self, NewEvent, Store};

pub(super) type Reply<T> = oneshot::Sender<Result<T, Error>>;

#[derive(Default)]
pub(super) struct Batch {
    pub(super) records: Vec<Record>,
    pub(super) unmatched: Vec<UnmatchedMessage>,
    /// Those who submitted a request that is not yet stored.
    pub(super) submitters: HashMap<RequestId, Reply<Request>>,
    /// Those who hold back their answer to a MESSAGE, each with the request that it settled.
    pub(super) acknowledgers: Vec<(Option<RequestId>, Reply<Option<RequestId>>)>,
    /// Submissions that repeat a request in flight, which may itself be in this batch.
    pub(super) repeats: Vec<(Box<Request>, Reply<Request>)>,
}

impl Batch {
    /// Writes it all in one transaction, and answers those who wait.
    ///
    /// After a failure, new requests and unmatched messages are dropped, since their senders are
    /// told. What happened to stored requests stays for the next try, which bounds the batch.
    pub(super) async fn commit(&mut self, store: &Store) -> Result<(), store::Error> {
        let result = self.write(store).await;
        let outcome = || result.as_ref().map(|_| ()).map_err(|_| Error::NotRecorded);
        self.unmatched.clear();
        for record in mem::take(&mut self.records) {
            match self.submitters.remove(&record.request.id) {
                // A caller that has hung up changes nothing: the request is in the history.
                Some(reply) => drop(reply.send(outcome().map(|()| record.request))),
                None if result.is_err() => self.records.push(record),
                None => {}
            }
        }
        for (settled, reply) in self.acknowledgers.drain(..) {
            drop(reply.send(outcome().map(|()| settled)));
        }
        for (other, reply) in self.repeats.drain(..) {
            drop(reply.send(outcome().and(Err(Error::InFlight(other)))));
        }
        result
    }

    async fn write(&self, store: &Store) -> Result<(), store::Error> {
        if self.records.is_empty() && self.unmatched.is_empty() {
            return Ok(());
        }
        let mut transaction = store.begin().await?;
        transaction.record(&self.records).await?;
        for message in &self.unmatched {
            let to = Some(&message.dispatcher);
            transaction.log(NewEvent::new(EventType::MessageUnmatched, to, message)).await?;
        }
        transaction.commit().await
    }
}
